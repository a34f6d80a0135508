/* How to use a device, from what it reports and what the options ask. It touches no device. */
#ifndef ARC_DPDK_PLAN_H
#define ARC_DPDK_PLAN_H

#include <stdint.h>

#include <rte_ethdev.h>

#include "core/config.h"
#include "dpdk/traits.h"

#define ARC_PLAN_MIN_MTU 576
#define ARC_PLAN_MAX_MTU 9216
#define ARC_PLAN_BUFFER_STEP 1024 /* Intel NICs count a buffer's size in these */

struct arc_device_plan {
	uint16_t rx_queues; /* that Arcline reads */
	uint16_t first_tx_queue;
	uint16_t tx_queues;
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	uint16_t mtu;
	uint16_t mtu_margin;  /* by how much our packets must stay below it */
	uint16_t buffer_size; /* an mbuf's room for a frame */
	uint16_t max_tx_segments;
	uint64_t rx_offloads;
	uint64_t tx_offloads;
	uint64_t rss_types; /* 0: RSS is not asked for */
	bool forgoes_tso;   /* it was wanted and is on, but might not work */
};

/*
 * Plans a device that Arcline configures. current_mtu is the device's, or its Linux interface's.
 * name is for messages.
 */
enum arc_status arc_plan_device(const struct arc_options *options, const char *name,
                                const struct rte_eth_dev_info *info, uint16_t current_mtu,
                                struct arc_device_plan *plan, struct arc_error *error);

/* Picks offloads among those that the application turned on, and sets what follows from them. */
void arc_plan_attached_offloads(const struct arc_options *options,
                                const struct rte_eth_dev_info *info,
                                const struct rte_eth_conf *conf, struct arc_device_plan *plan);

/* Sets mtu and buffer_size. */
enum arc_status arc_plan_mtu(const struct arc_options *options, const char *name,
                             unsigned int current, unsigned int limit, struct arc_device_plan *plan,
                             struct arc_error *error);

uint16_t arc_plan_queues_wanted(const struct arc_options *options);

/* Room for a whole frame, so that no device has to scatter. */
uint16_t arc_plan_buffer_size(unsigned int mtu);

#endif
