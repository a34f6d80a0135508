/* Routing for everything but a plain request to a master that works. */
#ifndef ARC_CLIENT_ROUTING_CHOOSE_H
#define ARC_CLIENT_ROUTING_CHOOSE_H

#include "client/routing/router.h"

/* Where the ring of a cluster puts a slot's key. */
struct arc_ring_hit {
	unsigned int cluster;
	uint32_t hash;
	uint32_t owner; /* meaningless if the cluster has no nodes */
	size_t ordinal;
};

/* Queues the slot on a connection, defers it, or fails it. */
void arc_route_slot(struct arc_router *router, struct arc_slot *slot, struct arc_ring_hit hit);

#endif
