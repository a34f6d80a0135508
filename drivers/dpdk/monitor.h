/*
 * The thread that looks after a device which Arcline owns, since a worker may not wait for one. It
 * starts the device, follows its link and its drops, runs its driver's timers, and brings it back
 * after a reset or a removal.
 */
#ifndef ARC_DPDK_MONITOR_H
#define ARC_DPDK_MONITOR_H

#include <arcline/status.h>

struct arc_port;

/* Starts port->monitor, and waits until that has started the device and seen its link. */
enum arc_status arc_monitor_start(struct arc_port *port, struct arc_error *error);

#endif
