/* An ethdev port's control path. One thread at a time, and never a worker's polling loop. */
#ifndef ARC_DPDK_DEVICE_H
#define ARC_DPDK_DEVICE_H

#include <arcline/dpdk.h>

#include "core/config.h"
#include "dpdk/iface.h"
#include "dpdk/plan.h"
#include "dpdk/rss.h"

struct arc_device {
	uint16_t id;
	char name[RTE_ETH_NAME_MAX_LEN]; /* for messages */
	const struct arc_traits *traits;
	struct arc_iface iface;
	struct rte_ether_addr mac;
	struct arc_device_plan plan;
	struct rte_mempool *pool;
	struct arc_rss rss;
	bool is_ours;       /* Arcline added it to the EAL, and removes it */
	bool is_configured; /* by Arcline, which stops it */
};

/* Sets id to the port that `dpdk-port` names, or else to the EAL's only one. */
enum arc_status arc_device_select(struct arc_device *device, const struct arc_options *options,
                                  struct arc_error *error);

/* Configures and starts port id. */
enum arc_status arc_device_start(struct arc_device *device, const struct arc_options *options,
                                 struct arc_error *error);

/* Learns how the application has set up port id, and changes nothing in it. */
enum arc_status arc_device_attach(struct arc_device *device, const struct arc_options *options,
                                  const struct arc_port_attachment *attachment,
                                  struct arc_error *error);

/* Undoes as much of the above as was done. */
void arc_device_release(struct arc_device *device);

/* It may make system calls, or wait for the device's firmware. */
bool arc_device_has_link(const struct arc_device *device);

/* The first step of starting and of attaching: fills in name, traits, mac and iface. */
enum arc_status arc_device_identify(struct arc_device *device, struct rte_eth_dev_info *info,
                                    uint16_t *current_mtu, struct arc_error *error);

#endif
