/* Hashes a batch of keys and finds their owners on the ring. */
#ifndef ARC_CLIENT_ROUTING_LOOKUP_H
#define ARC_CLIENT_ROUTING_LOOKUP_H

#include "client/routing/router.h"

#define ARC_LOOKUP_BATCH 64

struct arc_lookup {
	size_t count;
	unsigned int cluster; /* whose ring the owners are from */
	struct arc_slot *slots[ARC_LOOKUP_BATCH];
	const char *keys[ARC_LOOKUP_BATCH];
	uint16_t lens[ARC_LOOKUP_BATCH];
	uint32_t hashes[ARC_LOOKUP_BATCH];
	uint32_t owners[ARC_LOOKUP_BATCH];
};

/* Where the ring of a cluster puts a slot's key. */
struct arc_ring_hit {
	unsigned int cluster;
	uint32_t hash;
	uint32_t owner; /* meaningless if the cluster has no nodes */
	size_t ordinal;
};

/* Fills in the cluster, hashes and owners from count, keys and lens. */
void arc_lookup_owners(const struct arc_router *router, struct arc_lookup *batch);

/* The ring goes by the hash's high bits, so a node's connections share out by its low ones. */
static inline size_t
arc_ordinal_of(uint32_t hash, size_t per_node)
{
	return (hash & 0xffff) * per_node >> 16;
}

static inline struct arc_ring_hit
arc_lookup_hit(const struct arc_lookup *batch, size_t i, size_t per_node)
{
	return (struct arc_ring_hit){batch->cluster, batch->hashes[i], batch->owners[i],
	                             arc_ordinal_of(batch->hashes[i], per_node)};
}

#endif
