/* The /arcline commands of DPDK's telemetry socket. */
#ifndef ARC_TELEMETRY_TELEMETRY_H
#define ARC_TELEMETRY_TELEMETRY_H

#include "stats/published.h"

/* Visits the open clients, oldest first. None may close meanwhile. */
typedef void arc_clients_visit_fn(void (*visit)(const struct arc_published *client, void *context),
                                  void *context);

/*
 * Registers them, once in a process and for good: DPDK has no way to take one back. They find the
 * open clients anew each time. It needs no EAL, and they are served if one ever runs with
 * telemetry.
 */
void arc_telemetry_register(arc_clients_visit_fn *visit);

#endif
