/* Routing for everything but a plain request to a master that works. */
#ifndef ARC_CLIENT_ROUTING_CHOOSE_H
#define ARC_CLIENT_ROUTING_CHOOSE_H

#include "client/routing/lookup.h"

/* The connection that the slot would wait for if it were routed now, or NULL. */
struct arc_connection *arc_route_predict(const struct arc_router *router,
                                         const struct arc_slot *slot, struct arc_ring_hit hit);

/* Queues the slot on a connection, defers it, or fails it. */
void arc_route_slot(struct arc_router *router, struct arc_slot *slot, struct arc_ring_hit hit);

#endif
