/* Chooses among a master, its replicas, the next node on the ring and a standby. */
#include "client/routing/choose.h"

#include "client/request/complete.h"
#include "client/routing/deferred.h"
#include "client/routing/failover.h"
#include "client/routing/nodes.h"
#include "client/routing/replication.h"

struct search {
	const struct arc_router *router;
	size_t ordinal;
};

static struct arc_connection *
connection_to(const struct arc_router *router, size_t position, size_t ordinal)
{
	return arc_nodes_route(router,
	                       position * router->loop->options->connections_per_node + ordinal);
}

static bool
works(const struct arc_connection *connection)
{
	return connection != NULL && !arc_connection_is_down(connection);
}

static bool
master_works(void *context, uint32_t owner)
{
	const struct search *search = context;

	return works(arc_acting_master(connection_to(search->router, owner, search->ordinal)));
}

/* The nodes of a group take turns. NULL leaves the read to the master. */
static struct arc_connection *
choose_replica(struct arc_router *router, const struct arc_ring_hit *hit, bool master_up)
{
	const struct arc_node *master = &router->loop->view->nodes[hit->owner];
	size_t turns =
		master->replica_count + (router->loop->options->read_from == ARC_READ_FROM_ANY);
	size_t first = router->reads_routed++;

	for (size_t i = 0; i < turns; i++) {
		size_t turn = (first + i) % turns;
		struct arc_connection *replica;

		if (turn == master->replica_count) {
			if (master_up)
				return NULL;
			continue;
		}
		replica = connection_to(router, master->replicas[turn], hit->ordinal);
		if (works(replica))
			return replica;
	}
	return NULL;
}

static struct arc_connection *
choose_connection(struct arc_router *router, const struct arc_slot *slot,
                  const struct arc_ring_hit *hit)
{
	const struct arc_options *options = router->loop->options;
	bool is_aimed = (slot->state & ARC_SLOT_AIMED) != 0;
	struct arc_connection *connection = arc_acting_master(
		connection_to(router, is_aimed ? slot->target : hit->owner, hit->ordinal));
	struct search search = {router, hit->ordinal};
	uint32_t next;

	if (options->read_from != ARC_READ_FROM_MASTER && !(slot->state & ARC_SLOT_WRITES) &&
	    !(is_aimed && works(connection))) {
		struct arc_connection *replica = choose_replica(router, hit, works(connection));

		if (replica != NULL && slot->hops <= 1)
			return replica;
		connection = arc_acting_master(connection_to(router, hit->owner, hit->ordinal));
	}
	/* A purge or a replay that went to a neighbour would leave the stale value where it is. */
	if (!works(connection) && options->failure_mode == ARC_FAILURE_REDISTRIBUTE &&
	    !(slot->state & (ARC_SLOT_PURGES | ARC_SLOT_DEFERRED)) &&
	    arc_ketama_next(router->loop->view->rings[hit->cluster], hit->hash, master_works,
	                    &search, &next)) {
		ARC_COUNT(router->loop->counters, requests_redistributed);
		return arc_acting_master(connection_to(router, next, hit->ordinal));
	}
	return connection;
}

static void
enqueue_or_fail(struct arc_router *router, struct arc_slot *slot, struct arc_connection *connection,
                const char *node)
{
	if (connection == NULL)
		arc_slot_fail(router->requests, slot, ARC_NODE_DOWN, node, ARC_NO_ROUTE_DETAIL);
	else if (connection->state == ARC_CONNECTION_REMOTE && slot->hops >= ARC_HOPS_MAX)
		arc_slot_fail(router->requests, slot, ARC_NODE_DOWN, node,
		              "no worker has a node for the key");
	else if (arc_connection_is_down(connection) &&
	         router->loop->options->failure_mode != ARC_FAILURE_RETRY)
		arc_slot_fail(router->requests, slot, ARC_NODE_DOWN, connection->node.name,
		              connection->detail);
	else
		arc_connection_enqueue(connection, slot);
}

static void
route_to_named_node(struct arc_router *router, struct arc_slot *slot, size_t ordinal)
{
	size_t position;

	if (arc_nodes_find(router->loop->view, slot->key, slot->key_len, &position))
		enqueue_or_fail(router, slot, connection_to(router, position, ordinal),
		                router->loop->view->nodes[position].name);
	else
		arc_slot_fail(router->requests, slot, ARC_NODE_DOWN, "",
		              "the cluster has no such node");
}

void
arc_route_slot(struct arc_router *router, struct arc_slot *slot, struct arc_ring_hit hit)
{
	const struct arc_view *view = router->loop->view;
	struct arc_connection *connection = NULL;
	unsigned int cluster = router->loop->cluster;

	if (arc_slot_is_cancelled(slot)) {
		arc_slot_fail(router->requests, slot, ARC_CANCELLED, "", "");
		return;
	}
	if (slot->state & ARC_SLOT_PURGES)
		cluster = slot->target;
	else if (cluster != 0 && (slot->state & ARC_SLOT_WRITES))
		arc_failover_admit(router, slot);
	if (slot->state & ARC_SLOT_PINNED) {
		route_to_named_node(router, slot,
		                    slot->state & ARC_SLOT_AIMED ? slot->target : hit.ordinal);
		return;
	}
	if (view->rings[cluster] != NULL) {
		if (cluster != hit.cluster)
			arc_ketama_lookup(view->rings[cluster], &hit.hash, 1, &hit.owner);
		hit.cluster = cluster;
		connection = choose_connection(router, slot, &hit);
	}
	slot->state &= (uint16_t)~ARC_SLOT_AIMED;
	if (arc_deferred_takes(router, slot, connection))
		return;
	if (view->rings[cluster] == NULL)
		arc_slot_fail(router->requests, slot, ARC_NO_NODES, "", "");
	else
		enqueue_or_fail(router, slot, connection, view->nodes[hit.owner].name);
}
