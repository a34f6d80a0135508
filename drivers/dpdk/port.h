/* A port: a device, an address on it, and a channel for each worker id. */
#ifndef ARC_DPDK_PORT_H
#define ARC_DPDK_PORT_H

#include <sys/queue.h>

#include <arcline/dpdk.h>

#include "core/ticker.h"
#include "dpdk/address.h"
#include "dpdk/capture.h"
#include "dpdk/channel.h"
#include "dpdk/device.h"
#include "dpdk/monitor.h"
#include "dpdk/outage.h"

struct arc_port {
	/* Fixed once the port is open. */
	struct arc_config *config;
	struct arc_port_address address;
	uint16_t channel_count;
	uint16_t ports_per_channel; /* channel N has the Nth run of this many local ports */
	struct arc_channel *channels;
	bool is_attached;
	bool owns_address;
	int port_claim; /* see arc_iface_claim_ports(); -1 if none */

	struct arc_device device;

	/* Atomic. */
	unsigned int clients;
	unsigned int outages;      /* from enum arc_outage */
	unsigned int restorations; /* the opening, and each end of an outage */
	unsigned int announced;    /* the restoration that a channel last told the network of */

	pthread_mutex_t access_lock;   /* for barring the device and admitting to it */
	pthread_mutex_t channels_lock; /* for opening and closing them */
	struct arc_ticker monitor;
	struct arc_capture capture;
	LIST_ENTRY(arc_port) next;
};

/* Whether it can carry frames. */
static inline bool
arc_port_has_link(const struct arc_port *port)
{
	return arc_outage_causes(port) == 0;
}

/*
 * DPDK's control path is not thread safe, so these bracket every change to a device. The first
 * returns what the second needs. DPDK logs to config in between, even from a worker's thread.
 */
bool arc_port_begin_setup(const struct arc_config *config);
void arc_port_end_setup(bool was_muted);

#endif
