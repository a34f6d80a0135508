/*
 * Receives the frames that Linux has merged (GRO), which net_af_packet cuts to its ring's size.
 *
 * Beside each of the driver's sockets stands one of ours, with few but large slots, that takes only
 * large packets for our address. A large frame from the driver is exchanged for its copy there. So
 * frames keep their order, and no system call is made.
 */
#ifndef ARC_DPDK_GRO_H
#define ARC_DPDK_GRO_H

#include <stdbool.h>
#include <stdint.h>

#include <rte_mbuf.h>

#include "dpdk/plan.h"

struct arc_gro;

/* After the driver has opened its sockets. NULL on failure, when such frames are dropped. */
struct arc_gro *arc_gro_open(unsigned int ifindex, uint32_t ip, const struct arc_device_plan *plan,
                             struct rte_mempool *pool);

/* NULL is allowed. */
void arc_gro_close(struct arc_gro *gro);

/*
 * Like rte_eth_rx_burst() of up to ARC_BURST frames, but it stops early after many bytes. Sets
 * *has_more if it may have left some.
 */
uint16_t arc_gro_receive(struct arc_gro *gro, uint16_t port_id, uint16_t queue,
                         struct rte_mbuf **frames, bool *has_more);

#endif
