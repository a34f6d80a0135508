/* From the intake to a connection's queue: hash a batch, look it up, append. */
#include "client/request/complete.h"
#include "client/routing/choose.h"
#include "client/routing/nodes.h"
#include "client/routing/replication.h"
#include "proto/key.h"

#define BATCH 64

struct batch {
	size_t count;
	unsigned int cluster; /* whose ring the owners are from */
	struct arc_slot *slots[BATCH];
	const char *keys[BATCH];
	uint16_t lens[BATCH];
	uint32_t hashes[BATCH];
	uint32_t owners[BATCH];
};

/* Returns the first slot that did not fit. */
static struct arc_slot *
fill_batch(struct arc_router *router, struct arc_slot *slot, struct batch *batch)
{
	uint64_t earliest = ARC_NEVER;
	uint64_t now = router->loop->now;
	size_t count = 0;

	do {
		if (ARC_LIKELY(!(slot->state & ARC_SLOT_DEADLINE_SET))) {
			slot->deadline += now;
			slot->state |= ARC_SLOT_DEADLINE_SET;
		}
		__builtin_prefetch(slot->bytes);
		earliest = ARC_MIN(earliest, slot->deadline);
		batch->slots[count] = slot;
		batch->keys[count] = slot->key;
		batch->lens[count] = slot->key_len;
		slot = TAILQ_NEXT(slot, entry);
	} while (++count < BATCH && slot != NULL);
	batch->count = count;
	arc_loop_wake_by(router->loop, earliest);
	return slot;
}

static void
keep_shards(struct batch *batch)
{
	for (size_t i = 0; i < batch->count; i++) {
		struct arc_key shard = arc_key_shard(batch->keys[i], batch->lens[i]);

		batch->keys[i] = shard.data;
		batch->lens[i] = (uint16_t)shard.len;
	}
}

static void
find_owners(const struct arc_router *router, struct batch *batch)
{
	const struct arc_view *view = router->loop->view;
	const struct arc_ketama *ring;

	/* All rings hash alike, and a slot may be meant for another cluster than the active one. */
	batch->cluster = router->loop->cluster;
	for (unsigned int i = 0; view->rings[batch->cluster] == NULL && i < view->cluster_count;
	     i++)
		batch->cluster = i;
	ring = view->rings[batch->cluster];

	/* With at most one connection to go to, no hash is needed. */
	if (ring == NULL ||
	    router->loop->view->node_count * router->loop->options->connections_per_node <= 1) {
		memset(batch->hashes, 0, batch->count * sizeof(batch->hashes[0]));
		memset(batch->owners, 0, batch->count * sizeof(batch->owners[0]));
		return;
	}
	if (router->loop->options->shard_keys)
		keep_shards(batch);
	arc_ketama_hash(ring, batch->keys, batch->lens, batch->count, batch->hashes);
	arc_ketama_lookup(ring, batch->hashes, batch->count, batch->owners);
}

/* The ring goes by the hash's high bits, so the choice among a node's connections goes by its low.
 */
static inline size_t
ordinal_of(uint32_t hash, size_t per_node)
{
	return (hash & 0xffff) * per_node >> 16;
}

static void
dispatch(struct arc_router *router, const struct batch *batch)
{
	size_t per_node = router->loop->options->connections_per_node;
	struct arc_connection *const *routes = router->routes;
	bool is_plain = router->loop->cluster == 0 && router->loop->view->rings[0] != NULL &&
	                router->loop->options->read_from == ARC_READ_FROM_MASTER;
	size_t plain_routes = is_plain ? router->route_count : 0;

	for (size_t i = 0, count = batch->count; i < count; i++) {
		/* NOLINTNEXTLINE(clang-analyzer-core.Undefined*): the ring wrote the hashes. */
		size_t ordinal = ordinal_of(batch->hashes[i], per_node);
		size_t route = batch->owners[i] * per_node + ordinal;
		struct arc_connection *connection = route < plain_routes ? routes[route] : NULL;
		struct arc_slot *slot = batch->slots[i];

		if (ARC_LIKELY(connection != NULL && !arc_connection_is_down(connection) &&
		               connection->successor == NULL &&
		               !(slot->state & ARC_SLOT_NOT_PLAIN)))
			arc_connection_enqueue(connection, slot);
		else
			arc_route_slot(router, slot,
			               (struct arc_ring_hit){batch->cluster, batch->hashes[i],
			                                     batch->owners[i], ordinal});
	}
}

unsigned int
arc_route_intake(struct arc_router *router)
{
	struct arc_slot *next = TAILQ_FIRST(&router->requests->intake);
	unsigned int routed = 0;
	struct batch batch;

	/* What a failure's callback submits waits for the next poll, so that this one ends. */
	TAILQ_INIT(&router->requests->intake);
	while (next != NULL) {
		next = fill_batch(router, next, &batch);
		find_owners(router, &batch);
		dispatch(router, &batch);
		routed += (unsigned int)batch.count;
	}
	return routed;
}

struct arc_connection *
arc_route_key(const struct arc_router *router, const char *key, size_t len)
{
	size_t per_node = router->loop->options->connections_per_node;
	const struct arc_view *view = router->loop->view;
	struct batch batch;

	if (view == NULL || view->rings[router->loop->cluster] == NULL)
		return NULL;
	batch.count = 1;
	batch.keys[0] = key;
	batch.lens[0] = (uint16_t)len;
	find_owners(router, &batch);
	return arc_acting_master(arc_nodes_route(
		router, batch.owners[0] * per_node + ordinal_of(batch.hashes[0], per_node)));
}
