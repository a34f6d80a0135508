/* Routing: which connection a request goes to, as nodes come, go and fail. */
#ifndef ARC_CLIENT_ROUTING_ROUTER_H
#define ARC_CLIENT_ROUTING_ROUTER_H

#include "client/connection/connections.h"

/* By the connections to its masters. */
enum arc_cluster_health {
	ARC_CLUSTER_DEAD,
	ARC_CLUSTER_CONNECTING, /* none is up, and some have not failed yet */
	ARC_CLUSTER_PARTIAL,
	ARC_CLUSTER_WHOLE,
};

/* See deferred.h. */
struct arc_deferred {
	struct arc_slot_list waiting;
	size_t count; /* with those being replayed */
	size_t replaying;
};

/* Other parts use it only through the functions of this folder. */
struct arc_router {
	struct arc_loop *loop;
	struct arc_requests *requests;
	struct arc_connections *connections;
	struct arc_discovery *discovery;

	/* The connections of each node in the view. NULL where max-connections was reached. */
	struct arc_connection **routes;
	struct arc_connection **next_routes;
	size_t route_count;
	size_t reads_routed;

	enum arc_cluster_health health[ARC_CLUSTERS_MAX];
	uint64_t health_as_of;         /* the count of the connections' changes */
	struct arc_failover *failover; /* with standby clusters */
	struct arc_deferred deferred;
	struct arc_node_info node_info;
};

struct arc_outage_log;

/* outage_log is NULL without standby clusters. False without memory. */
bool arc_router_init(struct arc_router *router, struct arc_connections *connections,
                     struct arc_discovery *discovery, struct arc_outage_log *outage_log);
void arc_router_destroy(struct arc_router *router);

/* Hashes the intake and moves it to the connections' queues. Returns how many slots it moved. */
unsigned int arc_route_intake(struct arc_router *router);

/* The connection to the master that has a key, or NULL. */
struct arc_connection *arc_route_key(const struct arc_router *router, const char *key, size_t len);

/* Whether writes of the worker's own are still on their way. */
static inline bool
arc_router_is_busy(const struct arc_router *router)
{
	return router->deferred.replaying > 0;
}

/* Closes every connection, leaves what was unsent in the intake, and lets go of the view. */
void arc_router_close(struct arc_router *router);

#endif
