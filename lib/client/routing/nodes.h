/* The nodes of the view, and the connections that serve them. */
#ifndef ARC_CLIENT_ROUTING_NODES_H
#define ARC_CLIENT_ROUTING_NODES_H

#include "client/connection/connection.h"
#include "client/routing/router.h"

#define ARC_NO_ROUTE_DETAIL "the worker has no connection left for it: raise max-connections"

/* The connection for a node's position times connections-per-node, plus an ordinal. May be NULL. */
static inline struct arc_connection *
arc_nodes_route(const struct arc_router *router, size_t route)
{
	return ARC_LIKELY(route < router->route_count) ? router->routes[route] : NULL;
}

/* Finds a node by its name, which is not terminated. */
bool arc_nodes_find(const struct arc_view *view, const char *name, size_t len, size_t *position);

enum arc_cluster_health arc_nodes_cluster_health(struct arc_router *router, size_t cluster);

/*
 * Whether every master of the active cluster is down, or has owed a byte for half of `timeout`.
 * Idle ones prove nothing either way, so they are probed.
 */
bool arc_nodes_are_all_silent(struct arc_router *router);

/* Its connections count as healthy again only once each has answered a new greeting. */
void arc_nodes_doubt_cluster(struct arc_router *router, size_t cluster);

/* Has everything that was not sent routed again, ahead of newer requests. */
void arc_nodes_recall_queues(struct arc_router *router);

/* arc_worker_node(). */
const struct arc_node_info *arc_nodes_describe(struct arc_router *router, size_t index);

#endif
