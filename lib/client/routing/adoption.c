/* The three phases of taking up a view: finding connections, switching, and raising events. */
#include "client/routing/adoption.h"

#include "client/loop/event.h"
#include "client/routing/deferred.h"
#include "client/routing/nodes.h"
#include "client/routing/replication.h"

/* To hash a node's name and follow it to its connection, which is not in the cache. */
#define PRICE_OF_FINDING 200

/* Under sharding=owner, the worker that connects to the node. The other nodes play no part. */
static unsigned int
owner_of(const struct arc_loop *loop, const struct arc_node *node)
{
	if (loop->options->sharding != ARC_SHARDING_OWNER)
		return loop->worker_id;
	/* Nodes tend to have consecutive addresses or ports, which this deals out evenly. */
	return (unsigned int)((node->endpoint.ip + node->endpoint.port) % loop->options->workers);
}

static size_t
count_routes(const struct arc_loop *loop, const struct arc_view *view)
{
	return ARC_MIN(view->node_count * loop->options->connections_per_node,
	               loop->options->max_connections);
}

static struct arc_connection *
add_connection(struct arc_router *router, const struct arc_view *view, size_t route)
{
	size_t per_node = router->loop->options->connections_per_node;
	const struct arc_node *node = &view->nodes[route / per_node];

	return arc_connections_add(router->connections, node, (unsigned int)(route % per_node),
	                           owner_of(router->loop, node));
}

/* A node that returns while it drains gets its connection back, which keeps each key's order. */
static bool
find_connections(struct arc_router *router)
{
	struct arc_adoption *adoption = &router->adoption;
	size_t per_node = router->loop->options->connections_per_node;

	for (; adoption->next < count_routes(router->loop, adoption->other); adoption->next++) {
		size_t route = adoption->next;
		struct arc_connection *connection;

		if (arc_budget_is_spent(&router->loop->budget))
			return false;
		arc_budget_spend(&router->loop->budget, PRICE_OF_FINDING);
		connection = arc_connections_find(router->connections,
		                                  &adoption->other->nodes[route / per_node],
		                                  (unsigned int)(route % per_node));
		if (connection == NULL)
			connection = add_connection(router, adoption->other, route);
		if (connection != NULL)
			connection->listed_in = adoption->count;
		router->next_routes[route] = connection;
	}
	return true;
}

static void
update_roles(struct arc_router *router)
{
	size_t per_node = router->loop->options->connections_per_node;
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &router->connections->all, entry)
		if (arc_connection_is_draining(connection))
			arc_replication_follow_view(connection, NULL);
	for (size_t i = 0; i < router->route_count; i++) {
		const struct arc_node *node = &router->loop->view->nodes[i / per_node];

		connection = router->routes[i];
		if (connection == NULL)
			continue;
		arc_replication_follow_view(connection, node);
		if (connection->node.is_replica == node->is_replica &&
		    connection->node.cluster == node->cluster)
			continue;
		connection->node.is_replica = node->is_replica;
		connection->node.cluster = node->cluster;
		arc_connection_publish(connection);
	}
}

/* In one step, so that no key's requests are split between its old owner and its new one. */
static void
switch_routes(struct arc_router *router)
{
	struct arc_adoption *adoption = &router->adoption;
	struct arc_connection **routes = router->next_routes;
	const struct arc_view *view = adoption->other;
	struct arc_connection *connection;

	arc_nodes_recall_queues(router);
	arc_deferred_replay(router);
	TAILQ_FOREACH (connection, &router->connections->all, entry) {
		if (connection->listed_in == adoption->count)
			arc_connection_undrain(connection);
		else if (!arc_connection_is_draining(connection))
			arc_connection_drain(connection);
		arc_budget_spend(&router->loop->budget, ARC_PRICE_REQUEST);
	}
	router->next_routes = router->routes;
	router->routes = routes;
	router->route_count = count_routes(router->loop, view);
	adoption->other = router->loop->view;
	router->loop->view = view;
	router->requests->judged_until = NULL;
	update_roles(router);
	router->connections->changes++;
	ARC_COUNT(router->loop->counters, views_adopted);
}

/* Both views are in name order, so one pass finds what differs. */
static bool
announce(struct arc_router *router)
{
	struct arc_adoption *adoption = &router->adoption;
	struct arc_loop *loop = router->loop;
	const struct arc_view *old = adoption->other;
	const struct arc_view *view = loop->view;

	while (loop->on_event != NULL &&
	       (adoption->next_old < old->node_count || adoption->next < view->node_count)) {
		int order = adoption->next_old == old->node_count ? 1 : -1;

		if (arc_budget_is_spent(&loop->budget))
			return false;
		arc_budget_spend(&loop->budget, ARC_PRICE_REQUEST);
		if (adoption->next_old < old->node_count && adoption->next < view->node_count)
			order = strcmp(old->nodes[adoption->next_old].name,
			               view->nodes[adoption->next].name);
		if (order < 0)
			arc_raise(loop, ARC_EVENT_NODE_REMOVED, &old->nodes[adoption->next_old],
			          "");
		else if (order > 0)
			arc_raise(loop, ARC_EVENT_NODE_ADDED, &view->nodes[adoption->next], "");
		adoption->next_old += order <= 0;
		adoption->next += order >= 0;
	}
	arc_raise(loop, ARC_EVENT_RING_CHANGED, NULL, "");
	return true;
}

static void
enter(struct arc_adoption *adoption, enum arc_adoption_phase phase)
{
	adoption->phase = phase;
	adoption->next = 0;
	adoption->next_old = 0;
}

void
arc_adoption_end(struct arc_router *router)
{
	if (router->adoption.other != NULL)
		arc_view_release(router->adoption.other);
	router->adoption.other = NULL;
	enter(&router->adoption, ARC_ADOPTION_NONE);
}

void
arc_adoption_advance(struct arc_router *router, const struct arc_view *view)
{
	struct arc_adoption *adoption = &router->adoption;
	const struct arc_view *old = router->loop->view;

	if (view != NULL && old != NULL &&
	    view->nodes == old->nodes) { /* Only the live regions differ. */
		router->loop->view = view;
		arc_view_release(old);
		return;
	}
	if (view != NULL) {
		adoption->other = view;
		adoption->count++;
		enter(adoption, ARC_ADOPTION_FINDING);
	}
	if (adoption->phase == ARC_ADOPTION_FINDING) {
		if (!find_connections(router))
			return;
		switch_routes(router);
		enter(adoption, ARC_ADOPTION_ANNOUNCING);
	}
	if (adoption->other == NULL || announce(router))
		arc_adoption_end(router);
}

void
arc_adoption_fill_gaps(struct arc_router *router)
{
	arc_budget_spend(&router->loop->budget, router->route_count);
	for (size_t i = 0; i < router->route_count; i++) {
		if (router->routes[i] != NULL)
			continue;
		router->routes[i] = add_connection(router, router->loop->view, i);
		if (router->routes[i] == NULL)
			break;
		router->connections->changes++;
	}
}
