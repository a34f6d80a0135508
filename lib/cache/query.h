/* What a request or a load is for. */
#ifndef ARC_CACHE_QUERY_H
#define ARC_CACHE_QUERY_H

#include "cache/local_region.h"
#include "proto/text.h"

struct arc_query {
	struct arc_local_region *region;
	struct arc_key key;        /* the application's */
	struct arc_store_key name; /* the server's */
	struct arc_key argument;
	uint32_t lifetime;
	uint32_t party;    /* the node that it counts against; not set for a front-cache hit */
	uint64_t replaces; /* of a refresh: the metadata of the value that is too old */
	bool offline;      /* a read has just failed, so asking for a lease would only cost time */
	bool bypass;       /* the region is disabled: neither shared nor stored */
};

static inline size_t
arc_query_size(const struct arc_query *query)
{
	return query->argument.len + query->key.len + query->name.len;
}

/* Copies the query's bytes too, the argument first, and returns where they end. */
static inline char *
arc_query_copy(struct arc_query *copy, const struct arc_query *query, char *bytes)
{
	*copy = *query;
	copy->argument.data = bytes;
	if (query->argument.len > 0)
		bytes = arc_put_bytes(bytes, query->argument.data, query->argument.len);
	copy->key.data = bytes;
	if (query->key.len > 0)
		bytes = arc_put_key(bytes, (const char *)query->key.data, query->key.len);
	copy->name.data = bytes;
	return arc_put_key(bytes, query->name.data, query->name.len);
}

#endif
