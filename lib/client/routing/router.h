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
	bool is_due; /* a connection has opened since the last replay */
};

enum arc_adoption_phase {
	ARC_ADOPTION_NONE,
	ARC_ADOPTION_FINDING,    /* `other` is the new view */
	ARC_ADOPTION_ANNOUNCING, /* `other` is the old one, if there was one */
};

/* See adoption.h. */
struct arc_adoption {
	enum arc_adoption_phase phase;
	const struct arc_view *other;
	size_t next; /* a route or a node of the new view */
	size_t next_old;
	uint64_t count;
};

/* See admission.h. */
struct arc_admission {
	uint64_t pass; /* counts the times that the intake was counted afresh */
	size_t shed;   /* slots in the intake */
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
	struct arc_adoption adoption;
	struct arc_admission admission;
	struct arc_node_info node_info;
};

struct arc_outage_log;

/* outage_log is NULL without standby clusters. False without memory. */
bool arc_router_init(struct arc_router *router, struct arc_connections *connections,
                     struct arc_discovery *discovery, struct arc_outage_log *outage_log);
void arc_router_destroy(struct arc_router *router);

/* Moves slots from a list to the connections' queues while the budget lasts. Returns how many. */
unsigned int arc_route_list(struct arc_router *router, struct arc_slot_list *list);

/* That for the backlog and the intake, as a stage. What is left goes to the backlog. */
unsigned int arc_route_intake(struct arc_router *router);

/* The connection to the master that has a key, or NULL. */
struct arc_connection *arc_route_key(const struct arc_router *router, const char *key, size_t len);

/* Whether writes of the worker's own are still on their way. */
static inline bool
arc_router_is_busy(const struct arc_router *router)
{
	return router->deferred.replaying > 0;
}

/* Closes every connection, leaves what was unsent in the backlog, and lets go of the view. */
void arc_router_close(struct arc_router *router);

#endif
