#include "client/nodes.h"

#include "client/deferred.h"
#include "client/event.h"
#include "client/switchover.h"
#include "discovery/discovery.h"

static bool
serves(const struct arc_connection *connection, const struct arc_node *node, unsigned int lane)
{
	return connection->lane == lane && connection->node.endpoint.ip == node->endpoint.ip &&
	       strcmp(connection->node.name, node->name) == 0;
}

static struct arc_connection *
new_connection(struct arc_worker *worker, const struct arc_node *node, unsigned int lane)
{
	struct arc_connection *connection = TAILQ_FIRST(&worker->spare_connections);

	if (connection != NULL)
		TAILQ_REMOVE(&worker->spare_connections, connection, entry);
	else if (worker->connections_touched < worker->options->max_connections)
		connection = arc_connection_place(worker->connection_memory,
		                                  worker->connections_touched++);
	else
		return NULL;
	arc_connection_init(connection, worker, node, lane);
	TAILQ_INSERT_TAIL(&worker->connections, connection, entry);
	return connection;
}

/* A node that returns while it drains gets its connection back, which keeps each key's order. */
static struct arc_connection *
find_draining(struct arc_worker *worker, const struct arc_node *node, unsigned int lane)
{
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &worker->connections, entry)
		if (connection->draining && serves(connection, node, lane))
			return connection;
	return NULL;
}

static void
fill_routes(struct arc_worker *worker)
{
	unsigned int lanes = (unsigned int)worker->options->connections_per_node;

	for (size_t i = 0; i < worker->route_count; i++) {
		const struct arc_node *node = &worker->view->nodes[i / lanes];
		struct arc_connection **route = &worker->routes[i];

		if (*route == NULL)
			*route = find_draining(worker, node, i % lanes);
		if (*route == NULL)
			*route = new_connection(worker, node, i % lanes);
		if (*route != NULL)
			(*route)->draining = false;
	}
	worker->knows_health = false;
}

/* Both views are in name order, so one pass finds the connections that stay. */
static void
carry_routes_over(struct arc_worker *worker, const struct arc_view *view)
{
	size_t lanes = worker->options->connections_per_node;
	size_t count = ARC_MIN(view->node_count * lanes, worker->options->max_connections);
	struct arc_connection **routes = worker->next_routes;
	size_t position = 0;

	memset(routes, 0, count * sizeof(struct arc_connection *));
	for (size_t i = 0; i < worker->route_count; i++) {
		struct arc_connection *connection = worker->routes[i];
		size_t route;

		if (connection == NULL)
			continue;
		while (position < view->node_count &&
		       strcmp(view->nodes[position].name, connection->node.name) < 0)
			position++;
		route = position * lanes + connection->lane;
		if (route < count && serves(connection, &view->nodes[position], connection->lane))
			routes[route] = connection;
		else
			arc_connection_drain(connection);
	}
	worker->next_routes = worker->routes;
	worker->routes = routes;
	worker->route_count = count;
}

void
arc_nodes_recall_queues(struct arc_worker *worker)
{
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &worker->connections, entry) {
		/* A write that it refuses later could no longer be put back in its place. */
		connection->deposed |= connection->switching;
		arc_connection_recall_queue(connection);
	}
}

static void
update_roles(struct arc_worker *worker)
{
	size_t lanes = worker->options->connections_per_node;
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &worker->connections, entry)
		if (connection->draining)
			arc_switchover_follow_view(connection, NULL);
	for (size_t i = 0; i < worker->route_count; i++) {
		const struct arc_node *node = &worker->view->nodes[i / lanes];

		connection = worker->routes[i];
		if (connection == NULL)
			continue;
		arc_switchover_follow_view(connection, node);
		connection->node.is_replica = node->is_replica;
		connection->node.cluster = node->cluster;
		arc_connection_publish(connection);
	}
}

bool
arc_nodes_follow_view(struct arc_worker *worker)
{
	const struct arc_view *old = worker->view;
	const struct arc_view *view =
		arc_discovery_acquire(worker->client->discovery, worker->id, old);

	if (ARC_LIKELY(view == NULL))
		return false;
	if (old != NULL && view->nodes == old->nodes) { /* Only the live regions differ. */
		worker->view = view;
		arc_view_release(old);
		return true;
	}
	arc_nodes_recall_queues(worker);
	arc_deferred_replay(worker);
	carry_routes_over(worker, view);
	worker->view = view;
	fill_routes(worker);
	update_roles(worker);
	arc_worker_wake_by(worker, 0);
	ARC_COUNT(worker->counters, views_adopted);
	if (old != NULL) {
		arc_raise_view_change(worker, old);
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
judge_clusters(struct arc_worker *worker)
{
	size_t lanes = worker->options->connections_per_node;
	bool has_gap[ARC_CLUSTERS_MAX] = {false};

	memset(worker->health, 0, sizeof(worker->health));
	for (size_t i = 0; i < worker->view->node_count * lanes; i++) {
		const struct arc_node *node = &worker->view->nodes[i / lanes];
		const struct arc_connection *connection =
			arc_acting_master(arc_nodes_route(worker, i));
		enum arc_cluster_health *health = &worker->health[node->cluster];

		if (node->is_replica)
			continue;
		if (connection != NULL && arc_connection_is_up(connection) && !connection->doubted)
			*health = ARC_CLUSTER_PARTIAL;
		else
			has_gap[node->cluster] = true;
		if (connection != NULL && !connection->failing && *health == ARC_CLUSTER_DEAD)
			*health = ARC_CLUSTER_CONNECTING;
	}
	for (size_t i = 0; i < ARC_CLUSTERS_MAX; i++)
		if (worker->health[i] == ARC_CLUSTER_PARTIAL && !has_gap[i])
			worker->health[i] = ARC_CLUSTER_WHOLE;
	worker->knows_health = true;
}

enum arc_cluster_health
arc_nodes_cluster_health(struct arc_worker *worker, size_t cluster)
{
	if (!worker->knows_health)
		judge_clusters(worker);
	return worker->health[cluster];
}

void
arc_nodes_doubt_cluster(struct arc_worker *worker, size_t cluster)
{
	struct arc_connection *connection;

	TAILQ_FOREACH (connection, &worker->connections, entry)
		connection->doubted |= connection->node.cluster == cluster;
	worker->knows_health = false;
	arc_worker_wake_by(worker, 0);
}

bool
arc_nodes_reap(struct arc_worker *worker, struct arc_connection *connection)
{
	bool was_full = TAILQ_EMPTY(&worker->spare_connections) &&
	                worker->connections_touched == worker->options->max_connections;

	if (!connection->draining || !TAILQ_EMPTY(&connection->wire))
		return false;
	arc_connection_close(connection);
	arc_node_table_leave(connection->record, connection->published);
	TAILQ_REMOVE(&worker->connections, connection, entry);
	TAILQ_INSERT_HEAD(&worker->spare_connections, connection, entry);
	if (was_full)
		fill_routes(worker);
	return true;
}

void
arc_nodes_close(struct arc_worker *worker)
{
	struct arc_connection *next;

	worker->route_count = 0;
	for (struct arc_connection *at = TAILQ_FIRST(&worker->connections); at; at = next) {
		next = TAILQ_NEXT(at, entry);
		at->draining = true;
		arc_connection_close(at);
		arc_nodes_reap(worker, at);
	}
	arc_view_release(worker->view);
	worker->view = NULL;
}

const struct arc_node_info *
arc_worker_node(struct arc_worker *worker, size_t index)
{
	size_t lanes = worker->options->connections_per_node;
	struct arc_node_info *info = &worker->node_info;

	if (worker->view == NULL || index >= worker->view->node_count)
		return NULL;
	*info = (struct arc_node_info){worker->view->nodes[index].name,
	                               ARC_NODE_STATE_UP,
	                               "",
	                               "",
	                               worker->view->nodes[index].cluster,
	                               worker->view->nodes[index].is_replica};
	for (size_t lane = 0; lane < lanes && info->state != ARC_NODE_STATE_DOWN; lane++) {
		const struct arc_connection *connection =
			arc_nodes_route(worker, index * lanes + lane);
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

const char *
arc_node_state_name(enum arc_node_state state)
{
	static const char *const names[] = {
		[ARC_NODE_STATE_CONNECTING] = "connecting",
		[ARC_NODE_STATE_UP] = "up",
		[ARC_NODE_STATE_DOWN] = "down",
		[ARC_NODE_STATE_REMOTE] = "remote",
	};

	return (size_t)state < ARC_DIM(names) ? names[state] : "unknown";
}
