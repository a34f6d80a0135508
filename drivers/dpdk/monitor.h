/* A thread that asks a device for its link and its drops, which a worker may not wait for. */
#ifndef ARC_DPDK_MONITOR_H
#define ARC_DPDK_MONITOR_H

#include <arcline/status.h>

struct arc_port;

/* Waits up to `link-timeout` for the link, then starts port->monitor. */
enum arc_status arc_monitor_start(struct arc_port *port, struct arc_error *error);

#endif
