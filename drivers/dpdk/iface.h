/* Linux interfaces under net_af_packet and net_af_xdp. Nothing here changes one. */
#ifndef ARC_DPDK_IFACE_H
#define ARC_DPDK_IFACE_H

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/config.h"
#include "dpdk/address.h"

enum arc_iface_driver_choice {
	ARC_IFACE_AF_PACKET,
	ARC_IFACE_AF_XDP,
};

struct arc_iface {
	unsigned int index; /* 0: the port is on no Linux interface */
	char name[IF_NAMESIZE];
	uint16_t mtu;
	uint16_t rx_queues;
	bool is_ethernet;
	bool is_up;
	bool has_carrier;
	bool is_promiscuous;
	bool merges_frames; /* by GRO or LRO */
};

/* Fills in the rest from iface->index. False with errno ENODEV if the interface is gone. */
bool arc_iface_query(struct arc_iface *iface);

/* Finds the interface that `iface` names, and checks that a port can run on it with this ip. */
enum arc_status arc_iface_find(const struct arc_options *options, uint32_t ip,
                               struct arc_iface *iface, struct arc_error *error);

/* Adds a device on the interface to the running EAL. */
enum arc_status arc_iface_add_device(const struct arc_options *options,
                                     const struct arc_iface *iface, uint16_t *port_id,
                                     struct arc_error *error);

/*
 * Narrows address to a block of local ports that no other Arcline process uses with that address.
 * The block is ours until *claim, a descriptor, is closed.
 */
enum arc_status arc_iface_claim_ports(struct arc_port_address *address, int *claim,
                                      struct arc_error *error);

#endif
