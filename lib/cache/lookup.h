/* From a region request to the worker's part of its region, the server's key and the front cache's
 * answer. */
#ifndef ARC_CACHE_LOOKUP_H
#define ARC_CACHE_LOOKUP_H

#include "cache/local_cache.h"
#include "proto/key.h"

static inline bool
arc_region_request_is_sound(const struct arc_region_request *request)
{
	uint32_t reserved = 0;

	for (size_t i = 0; i < ARC_DIM(request->reserved); i++)
		reserved |= request->reserved[i];
	if (request->op == ARC_REGION_GET_OR_LOAD)
		return reserved == 0 && request->region->config.hooks.loader != NULL &&
		       (request->argument != NULL || request->argument_len == 0);
	if (request->op == ARC_REGION_SET)
		return reserved == 0 && (request->value != NULL || request->value_len == 0);
	return reserved == 0 && (unsigned int)request->op <= ARC_REGION_DELETE;
}

static ARC_INLINE enum arc_status
arc_find_region(struct arc_worker *worker, const struct arc_region_request *request,
                struct arc_local_region **region)
{
	struct arc_local_cache *local = arc_upstream_local_of(worker);

	if (local == NULL || request == NULL || request->region == NULL ||
	    request->region->cache != local->cache || !arc_region_request_is_sound(request))
		return ARC_INVALID_ARGUMENT;
	if (!arc_upstream_accepts(worker))
		return ARC_CLOSED;
	*region = &local->regions[request->region->index];
	if ((*region)->options->target[0] != '\0')
		arc_local_region_follow_target(*region);
	return ARC_OK;
}

static inline bool
arc_region_keeps_keys(const struct arc_local_region *region)
{
	return region->prefix[0] == '\0' && region->format.digest == ARC_DIGEST_NONE;
}

/* The server's key: the application's own, or one built in the ARC_KEY_MAX bytes at room. */
static ARC_INLINE enum arc_status
arc_name_key(const struct arc_local_region *region, struct arc_key key, char *room,
             struct arc_store_key *name)
{
	const char *text = key.data;
	enum arc_status status;
	size_t len = key.len;

	if (arc_region_keeps_keys(region)) {
		status = arc_key_status(text, len);
	} else {
		size_t built = 0;

		status = arc_key_build(&region->format, text, len, room, ARC_KEY_MAX, &built);
		text = room;
		len = built;
	}
	if (status != ARC_OK)
		return status;
	if (arc_key_is_own(text, len))
		return ARC_BAD_PREFIX;
	*name = arc_hashed_key(text, len);
	return ARC_OK;
}

static inline struct arc_query
arc_query_of(struct arc_local_region *region, const struct arc_region_request *request,
             struct arc_key key, const struct arc_store_key *name)
{
	bool loads = request->op == ARC_REGION_GET_OR_LOAD;

	return (struct arc_query){
		.region = region,
		.key = key,
		.name = *name,
		.argument = {request->argument, loads ? request->argument_len : 0},
		.lifetime = request->lifetime != 0 ? request->lifetime : region->lifetime,
		.bypass = !region->enabled,
	};
}

static inline bool
arc_front_may_answer(const struct arc_local_region *region,
                     const struct arc_region_request *request)
{
	return request->op <= ARC_REGION_GET_OR_LOAD && region->front.store != NULL &&
	       region->enabled;
}

/* Lends the key's value if the front cache has it, and begins its refresh if that is due. */
static ARC_INLINE bool
arc_front_answer(struct arc_local_region *region, const struct arc_region_request *request,
                 struct arc_key key, const struct arc_store_key *name, uint64_t now,
                 struct arc_value *value)
{
	const struct arc_record *record = arc_front_find(&region->front, name, now, &value->len);

	if (record == NULL)
		return false;
	value->data = record + 1;
	value->flags = record->flags;
	if (request->op == ARC_REGION_GET_OR_LOAD && record->lead != 0 &&
	    arc_refresh_is_due(region->upstream, record->lead, record->fresh_until - now)) {
		struct arc_query query = arc_query_of(region, request, key, name);

		query.replaces = record->metadata;
		arc_load_refresh(&query);
	}
	return true;
}

static ARC_INLINE bool
arc_front_try(struct arc_local_region *region, const struct arc_region_request *request,
              const struct arc_store_key *name, struct arc_value *value)
{
	const struct arc_key key = {request->key, request->key_len};

	if (!arc_front_may_answer(region, request))
		return false;
	arc_front_prefetch(&region->front, name);
	if (!arc_front_answer(region, request, key, name, arc_upstream_now(region->upstream),
	                      value))
		return false;
	ARC_REGION_COUNT(region, front_hits);
	return true;
}

/* The region and the server's key of a request for one key. That lasts until the next request. */
static ARC_INLINE enum arc_status
arc_resolve(struct arc_worker *worker, const struct arc_region_request *request,
            struct arc_local_region **region, struct arc_store_key *name)
{
	enum arc_status status = arc_find_region(worker, request, region);

	if (status != ARC_OK)
		return status;
	return arc_name_key(*region, (struct arc_key){request->key, request->key_len},
	                    arc_upstream_local_of(worker)->names, name);
}

#endif
