/* Follows the view: keeps, adds and drains connections, and judges each cluster's health. */
#include "client/routing/nodes.h"

#include "client/connection/switchover.h"
#include "client/loop/event.h"
#include "client/routing/deferred.h"
#include "client/routing/replication.h"
#include "discovery/discovery.h"

static bool
serves(const struct arc_connection *connection, const struct arc_node *node, unsigned int ordinal)
{
	return connection->ordinal == ordinal &&
	       connection->node.endpoint.ip == node->endpoint.ip &&
	       strcmp(connection->node.name, node->name) == 0;
}

/* Under sharding=owner, the worker that connects to the node. The other nodes play no part. */
static unsigned int
owner_of(const struct arc_loop *loop, const struct arc_node *node)
{
	if (loop->options->sharding != ARC_SHARDING_OWNER)
		return loop->worker_id;
	/* Nodes tend to have consecutive addresses or ports, which this deals out evenly. */
	return (unsigned int)((node->endpoint.ip + node->endpoint.port) % loop->options->workers);
}

/* A node that returns while it drains gets its connection back, which keeps each key's order. */
static struct arc_connection *
find_draining(struct arc_router *router, const struct arc_node *node, unsigned int ordinal)
{
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &router->connections->all, entry)
		if (arc_connection_is_draining(connection) && serves(connection, node, ordinal))
			return connection;
	return NULL;
}

void
arc_nodes_fill_routes(struct arc_router *router)
{
	unsigned int per_node = (unsigned int)router->loop->options->connections_per_node;

	for (size_t i = 0; i < router->route_count; i++) {
		const struct arc_node *node = &router->loop->view->nodes[i / per_node];
		struct arc_connection **route = &router->routes[i];

		if (*route == NULL)
			*route = find_draining(router, node, i % per_node);
		if (*route == NULL)
			*route = arc_connections_add(router->connections, node, i % per_node,
			                             owner_of(router->loop, node));
		if (*route != NULL)
			arc_connection_undrain(*route);
	}
	router->connections->changes++;
}

/* Both views are in name order, so one pass finds the connections that stay. */
static void
carry_routes_over(struct arc_router *router, const struct arc_view *view)
{
	size_t per_node = router->loop->options->connections_per_node;
	size_t count = ARC_MIN(view->node_count * per_node, router->loop->options->max_connections);
	struct arc_connection **routes = router->next_routes;
	size_t position = 0;

	memset(routes, 0, count * sizeof(struct arc_connection *));
	for (size_t i = 0; i < router->route_count; i++) {
		struct arc_connection *connection = router->routes[i];
		size_t route;

		if (connection == NULL)
			continue;
		while (position < view->node_count &&
		       strcmp(view->nodes[position].name, connection->node.name) < 0)
			position++;
		route = position * per_node + connection->ordinal;
		if (route < count &&
		    serves(connection, &view->nodes[position], connection->ordinal))
			routes[route] = connection;
		else
			arc_connection_drain(connection);
	}
	router->next_routes = router->routes;
	router->routes = routes;
	router->connections->route_count = router->route_count = count;
}

void
arc_nodes_recall_queues(struct arc_router *router)
{
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &router->connections->all, entry) {
		/* A write that it refuses later could no longer be put back in its order. */
		if (arc_connection_is_switching(connection))
			arc_switchover_depose(connection);
		arc_connection_recall_queue(connection);
	}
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
		connection->node.is_replica = node->is_replica;
		connection->node.cluster = node->cluster;
		arc_connection_publish(connection);
	}
}

bool
arc_nodes_follow_view(struct arc_router *router)
{
	const struct arc_view *old = router->loop->view;
	const struct arc_view *view =
		arc_discovery_acquire(router->discovery, router->loop->worker_id, old);

	if (ARC_LIKELY(view == NULL))
		return false;
	if (old != NULL && view->nodes == old->nodes) { /* Only the live regions differ. */
		router->loop->view = view;
		arc_view_release(old);
		return true;
	}
	arc_nodes_recall_queues(router);
	arc_deferred_replay(router);
	carry_routes_over(router, view);
	router->loop->view = view;
	arc_nodes_fill_routes(router);
	update_roles(router);
	arc_loop_wake_by(router->loop, 0);
	ARC_COUNT(router->loop->counters, views_adopted);
	if (old != NULL) {
		arc_raise_view_change(router->loop, old);
		arc_view_release(old);
	}
	return true;
}

bool
arc_nodes_find(const struct arc_view *view, const char *name, size_t len, size_t *position)
{
	size_t low = 0;
	size_t high = view->node_count;

	while (low < high) {
		const char *other = view->nodes[ *position = (low + high) / 2].name;
		int order = arc_bytes_compare(name, len, other, strlen(other));

		if (order == 0)
			return true;
		if (order < 0)
			high = *position;
		else
			low = *position + 1;
	}
	return false;
}

static void
judge_clusters(struct arc_router *router)
{
	size_t per_node = router->loop->options->connections_per_node;
	bool has_gap[ARC_CLUSTERS_MAX] = {false};

	memset(router->health, 0, sizeof(router->health));
	for (size_t i = 0; i < router->loop->view->node_count * per_node; i++) {
		const struct arc_node *node = &router->loop->view->nodes[i / per_node];
		const struct arc_connection *connection =
			arc_acting_master(arc_nodes_route(router, i));
		enum arc_cluster_health *health = &router->health[node->cluster];

		if (node->is_replica)
			continue;
		if (connection != NULL && arc_connection_is_up(connection) &&
		    connection->availability != ARC_NODE_SUSPECT)
			*health = ARC_CLUSTER_PARTIAL;
		else
			has_gap[node->cluster] = true;
		if (connection != NULL && !arc_connection_is_down(connection) &&
		    *health == ARC_CLUSTER_DEAD)
			*health = ARC_CLUSTER_CONNECTING;
	}
	for (size_t i = 0; i < ARC_CLUSTERS_MAX; i++)
		if (router->health[i] == ARC_CLUSTER_PARTIAL && !has_gap[i])
			router->health[i] = ARC_CLUSTER_WHOLE;
	router->health_as_of = router->connections->changes;
}

enum arc_cluster_health
arc_nodes_cluster_health(struct arc_router *router, size_t cluster)
{
	if (router->health_as_of != router->connections->changes)
		judge_clusters(router);
	return router->health[cluster];
}

void
arc_nodes_doubt_cluster(struct arc_router *router, size_t cluster)
{
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &router->connections->all, entry)
		if (connection->node.cluster == cluster)
			arc_connection_suspect(connection);
}

const struct arc_node_info *
arc_nodes_describe(struct arc_router *router, size_t index)
{
	size_t per_node = router->loop->options->connections_per_node;
	struct arc_node_info *info = &router->node_info;

	if (router->loop->view == NULL || index >= router->loop->view->node_count)
		return NULL;
	*info = (struct arc_node_info){router->loop->view->nodes[index].name,
	                               ARC_NODE_STATE_UP,
	                               "",
	                               "",
	                               router->loop->view->nodes[index].cluster,
	                               router->loop->view->nodes[index].is_replica};
	for (size_t ordinal = 0; ordinal < per_node && info->state != ARC_NODE_STATE_DOWN;
	     ordinal++) {
		const struct arc_connection *connection =
			arc_nodes_route(router, index * per_node + ordinal);
		enum arc_node_state state = connection != NULL
		                                    ? arc_connection_node_state(connection)
		                                    : ARC_NODE_STATE_DOWN;

		if (state == ARC_NODE_STATE_UP)
			info->version = connection->version;
		else
			info->state = state;
		if (state == ARC_NODE_STATE_DOWN)
			info->detail =
				connection != NULL ? connection->detail : ARC_NO_ROUTE_DETAIL;
	}
	return info;
}
