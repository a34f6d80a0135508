/* Hears DPDK's events about a device that Arcline owns, and repairs it on the monitor's thread. */
#ifndef ARC_DPDK_RECOVERY_H
#define ARC_DPDK_RECOVERY_H

#include <stdint.h>

#include <arcline/status.h>

struct arc_port;

struct arc_recovery_state {
	struct arc_port *port;
	unsigned int requests; /* atomic: causes from enum arc_outage that are yet to be taken */
	unsigned int failures; /* in this outage */
	uint64_t retry_at;
	struct arc_error logged; /* the latest failure */
};

/* Subscribes to the events. arc_recovery_release() follows either way. */
enum arc_status arc_recovery_init(struct arc_recovery_state *recovery, struct arc_port *port,
                                  struct arc_error *error);

/* Returns once no event handler runs any more. */
void arc_recovery_release(struct arc_recovery_state *recovery);

/* Asks for a repair, and wakes the monitor. Any thread. */
void arc_recovery_request(struct arc_recovery_state *recovery, unsigned int cause);

/* Begins the outages that were requested. */
void arc_recovery_take_requests(struct arc_recovery_state *recovery);

/* Makes one attempt to end them, if one is due. */
void arc_recovery_repair(struct arc_recovery_state *recovery);

#endif
