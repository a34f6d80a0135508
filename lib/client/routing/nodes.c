/* What a worker knows of its nodes, and of each cluster's health. */
#include "client/routing/nodes.h"

#include "client/connection/switchover.h"
#include "client/routing/replication.h"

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

bool
arc_nodes_are_all_silent(struct arc_router *router)
{
	bool all_silent = true;

	for (size_t i = 0; i < router->route_count; i++) {
		struct arc_connection *connection = router->routes[i];

		if (connection == NULL || connection->node.cluster != router->loop->cluster ||
		    connection->node.is_replica)
			continue;
		connection = arc_acting_master(connection);
		arc_connection_probe(connection);
		all_silent &= arc_connection_is_down(connection) ||
		              arc_connection_silence(connection) >= router->requests->timeout / 2;
	}
	return all_silent;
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
