/* The ring's answer for a batch of keys, or for one. */
#include "client/routing/lookup.h"

#include "client/routing/nodes.h"
#include "client/routing/replication.h"
#include "proto/key.h"

static void
keep_shards(struct arc_lookup *batch)
{
	for (size_t i = 0; i < batch->count; i++) {
		struct arc_key shard = arc_key_shard(batch->keys[i], batch->lens[i]);

		batch->keys[i] = shard.data;
		batch->lens[i] = (uint16_t)shard.len;
	}
}

void
arc_lookup_owners(const struct arc_router *router, struct arc_lookup *batch)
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

struct arc_connection *
arc_route_key(const struct arc_router *router, const char *key, size_t len)
{
	size_t per_node = router->loop->options->connections_per_node;
	const struct arc_view *view = router->loop->view;
	struct arc_lookup batch;

	if (view == NULL || view->rings[router->loop->cluster] == NULL)
		return NULL;
	batch.count = 1;
	batch.hashes[0] = batch.owners[0] = 0;
	batch.keys[0] = key;
	batch.lens[0] = (uint16_t)len;
	arc_lookup_owners(router, &batch);
	return arc_acting_master(arc_nodes_route(
		router, batch.owners[0] * per_node + arc_ordinal_of(batch.hashes[0], per_node)));
}
