/*
 * Why a port carries nothing, and keeping its workers out of the device meanwhile.
 *
 * A worker brackets each use of the device with arc_channel_enter_device() and its counterpart,
 * which cost two plain stores and a load. The thread that bars the device pays for the memory
 * barrier, and waits only for workers that are inside the bracket at that moment.
 */
#ifndef ARC_DPDK_OUTAGE_H
#define ARC_DPDK_OUTAGE_H

struct arc_port;

/* Several may hold at once. The later in this list is the one reported. */
enum arc_outage {
	ARC_OUTAGE_LINK_DOWN = 1 << 0, /* the only one that leaves the device in use */
	ARC_OUTAGE_SUSPENDED = 1 << 1,
	ARC_OUTAGE_DRIVER_RECOVERING = 1 << 2,
	ARC_OUTAGE_RESET = 1 << 3,
	ARC_OUTAGE_FAILED = 1 << 4,
	ARC_OUTAGE_REMOVED = 1 << 5,
	ARC_OUTAGE_IFACE_DELETED = 1 << 6,
};

/*
 * Adds causes. Unless the link is the only one, it returns when no worker is in the device, and
 * none enters until every such cause has ended. Any thread, but not from inside a burst call.
 */
void arc_outage_begin(struct arc_port *port, unsigned int causes);

/* Takes causes away. Workers then adopt the id, MAC address and RSS of port->device anew. */
void arc_outage_end(struct arc_port *port, unsigned int causes);

unsigned int arc_outage_causes(const struct arc_port *port);

/* A static text of the form "cause: advice", or NULL while the port works. */
const char *arc_outage_text(const struct arc_port *port);

#endif
