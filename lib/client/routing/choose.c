/* Chooses among a master, its replicas, the next node on the ring and a standby. */
#include "client/routing/choose.h"

#include "client/request/complete.h"
#include "client/request/submit.h"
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
	return connection != NULL && arc_connection_takes_requests(connection);
}

static bool
master_works(void *context, uint32_t owner)
{
	const struct search *search = context;

	return works(arc_acting_master(connection_to(search->router, owner, search->ordinal)));
}

/* The nodes of a group take turns or, when room is scarce, the least loaded one serves. */
static struct arc_connection *
choose_reader(const struct arc_router *router, const struct arc_ring_hit *hit,
              struct arc_connection *master, bool by_load)
{
	const struct arc_node *group = &router->loop->view->nodes[hit->owner];
	size_t turns =
		group->replica_count + (router->loop->options->read_from == ARC_READ_FROM_ANY);
	struct arc_connection *best = NULL;

	for (size_t i = 0; i < turns && (best == NULL || by_load); i++) {
		size_t turn = (router->reads_routed + i) % turns;
		struct arc_connection *reader =
			turn < group->replica_count
				? connection_to(router, group->replicas[turn], hit->ordinal)
				: master;

		if (works(reader) && (best == NULL || arc_connection_load(reader).slots <
		                                              arc_connection_load(best).slots))
			best = reader;
	}
	return best != NULL ? best : master;
}

static struct arc_connection *
choose_in_group(const struct arc_router *router, const struct arc_slot *slot,
                const struct arc_ring_hit *hit, bool by_load)
{
	bool is_aimed = (slot->state & ARC_SLOT_AIMED) != 0;
	struct arc_connection *connection = arc_acting_master(
		connection_to(router, is_aimed ? slot->target : hit->owner, hit->ordinal));
	struct arc_connection *master;

	if (router->loop->options->read_from == ARC_READ_FROM_MASTER ||
	    (slot->state & ARC_SLOT_WRITES) || (is_aimed && works(connection)))
		return connection;
	master = arc_acting_master(connection_to(router, hit->owner, hit->ordinal));
	return slot->hops <= 1 ? choose_reader(router, hit, master, by_load) : master;
}

/* The next node on the ring that works, if `failure-mode` asks for that; otherwise NULL. */
static struct arc_connection *
choose_neighbour(const struct arc_router *router, const struct arc_slot *slot,
                 const struct arc_ring_hit *hit)
{
	struct search search = {router, hit->ordinal};
	uint32_t next;

	/* A purge or a replay that went to a neighbour would leave the stale value where it is. */
	if (router->loop->options->failure_mode != ARC_FAILURE_REDISTRIBUTE ||
	    (slot->state & (ARC_SLOT_PURGES | ARC_SLOT_DEFERRED)) ||
	    !arc_ketama_next(router->loop->view->rings[hit->cluster], hit->hash, master_works,
	                     &search, &next))
		return NULL;
	return arc_acting_master(connection_to(router, next, hit->ordinal));
}

static struct arc_connection *
choose_connection(struct arc_router *router, struct arc_slot *slot, const struct arc_ring_hit *hit)
{
	struct arc_connection *connection =
		choose_in_group(router, slot, hit, !arc_has_plenty(router->requests, 0, 0));
	struct arc_connection *neighbour;

	router->reads_routed += !(slot->state & ARC_SLOT_WRITES);
	if (connection != NULL && !works(connection))
		arc_connection_recheck(connection);
	if (works(connection) || (neighbour = choose_neighbour(router, slot, hit)) == NULL)
		return connection;
	ARC_COUNT(router->loop->counters, requests_redistributed);
	if ((slot->state & (ARC_SLOT_WRITES | ARC_SLOT_REDISTRIBUTED)) == ARC_SLOT_WRITES) {
		slot->state |= ARC_SLOT_REDISTRIBUTED;
		slot->target = router->connections->returns;
	}
	return neighbour;
}

static struct arc_connection *
named_connection(const struct arc_router *router, const struct arc_slot *slot, size_t ordinal)
{
	size_t position;

	if (!arc_nodes_find(router->loop->view, slot->key, slot->key_len, &position))
		return NULL;
	return connection_to(router, position, ordinal);
}

struct arc_connection *
arc_route_predict(const struct arc_router *router, const struct arc_slot *slot,
                  struct arc_ring_hit hit)
{
	struct arc_connection *connection;

	if (router->loop->view->rings[router->loop->cluster] == NULL)
		return NULL;
	connection = slot->state & ARC_SLOT_PINNED ? named_connection(router, slot, hit.ordinal)
	                                           : choose_in_group(router, slot, &hit, true);
	if (works(connection) || router->loop->options->failure_mode == ARC_FAILURE_RETRY)
		return connection;
	return slot->state & ARC_SLOT_PINNED ? NULL : choose_neighbour(router, slot, &hit);
}

/* Why the slot cannot wait for this connection, or NULL. */
static const char *
objection(const struct arc_router *router, const struct arc_slot *slot,
          const struct arc_connection *connection)
{
	if (connection == NULL)
		return ARC_NO_ROUTE_DETAIL;
	if (slot->state & ARC_SLOT_SHED)
		return "the node has fallen behind, and other nodes need the room in the queue";
	/* Later writes to its key may have gone straight to the node that returned. */
	if ((slot->state & ARC_SLOT_REDISTRIBUTED) && slot->target != router->connections->returns)
		return "it was redistributed, and could now undo a later write";
	if (connection->state == ARC_CONNECTION_REMOTE && slot->hops >= ARC_HOPS_MAX)
		return "no worker has a node for the key";
	if (router->loop->options->failure_mode == ARC_FAILURE_RETRY)
		return NULL;
	if (arc_connections_are_cut_off(router->connections))
		return router->connections->outage;
	return works(connection) ? NULL : connection->detail;
}

static void
enqueue_or_fail(struct arc_router *router, struct arc_slot *slot, struct arc_connection *connection,
                const char *node)
{
	const char *detail = objection(router, slot, connection);

	if (detail == NULL) {
		arc_connection_charge_and_enqueue(connection, slot);
		return;
	}
	ARC_COUNT_N(router->loop->counters, requests_shed, (slot->state & ARC_SLOT_SHED) != 0);
	arc_budget_spend(&router->loop->budget,
	                 ARC_PRICE_REQUEST + arc_slot_chunks(slot) * ARC_PRICE_VISIT);
	arc_slot_fail(router->requests, slot, ARC_NODE_DOWN,
	              connection != NULL ? connection->node.name : node, detail);
}

static void
route_to_named_node(struct arc_router *router, struct arc_slot *slot, size_t ordinal)
{
	struct arc_connection *connection;
	size_t position;

	if (!arc_nodes_find(router->loop->view, slot->key, slot->key_len, &position)) {
		arc_slot_fail(router->requests, slot, ARC_NODE_DOWN, "",
		              "the cluster has no such node");
		return;
	}
	connection = connection_to(router, position, ordinal);
	if (connection != NULL)
		arc_connection_recheck(connection);
	enqueue_or_fail(router, slot, connection, router->loop->view->nodes[position].name);
}

void
arc_route_slot(struct arc_router *router, struct arc_slot *slot, struct arc_ring_hit hit)
{
	const struct arc_view *view = router->loop->view;
	struct arc_connection *connection = NULL;
	unsigned int cluster = router->loop->cluster;

	if (arc_slot_is_cancelled(slot)) {
		arc_budget_spend(&router->loop->budget,
		                 ARC_PRICE_REQUEST + arc_slot_chunks(slot) * ARC_PRICE_VISIT);
		arc_slot_fail(router->requests, slot, ARC_CANCELLED, "", "");
		return;
	}
	/* The ring may have changed since, and its key's new node is not to blame. */
	if (slot->state & ARC_SLOT_SHED) {
		enqueue_or_fail(router, slot, arc_connections_at(router->connections, slot->target),
		                "");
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
	slot->state &= ~ARC_SLOT_AIMED;
	if (arc_deferred_takes(router, slot, connection))
		return;
	if (view->rings[cluster] == NULL)
		arc_slot_fail(router->requests, slot, ARC_NO_NODES, "", "");
	else
		enqueue_or_fail(router, slot, connection, view->nodes[hit.owner].name);
}
