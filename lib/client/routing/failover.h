/*
 * Standby clusters. One cluster is active for the whole client, and any worker may lead a switch.
 *
 * Keys written away from the primary are logged. Before a cluster becomes active the leader deletes
 * those keys there, so that it cannot serve what they replaced. Back on the primary it deletes them
 * from the standbys too, which would otherwise hold old values at the next outage. That waits for
 * every worker's last write to them, and the log is kept until each one that was used is clean.
 */
#ifndef ARC_CLIENT_ROUTING_FAILOVER_H
#define ARC_CLIENT_ROUTING_FAILOVER_H

#include "client/routing/router.h"

/* Does nothing, successfully, without a log. */
bool arc_failover_create(struct arc_router *router, struct arc_outage_log *log);

/*
 * In place of arc_route_intake(): follows the shared state, leads a switch when one is due, and
 * routes the intake unless a switch needs it held back.
 */
unsigned int arc_failover_route(struct arc_router *router);

/* For a worker whose connections have been closed. */
void arc_failover_close(struct arc_router *router);

/* Logs the key of a write that is being routed while the worker is on a standby. */
void arc_failover_admit(struct arc_router *router, const struct arc_slot *slot);

#endif
