/*
 * Sets and deletes that arrive while no cluster can be reached. Each completes at once as
 * ARC_DEFERRED, and its slot lives on as a request of the worker's own.
 */
#ifndef ARC_CLIENT_ROUTING_DEFERRED_H
#define ARC_CLIENT_ROUTING_DEFERRED_H

#include "client/connection/connection.h"
#include "client/routing/router.h"

/* Takes the slot if it is to wait. connection is where it would go, or NULL. */
bool arc_deferred_takes(struct arc_router *router, struct arc_slot *slot,
                        const struct arc_connection *connection);

/* Routes them all again, ahead of everything unsent. Those whose node is still down come back. */
void arc_deferred_replay(struct arc_router *router);

#endif
