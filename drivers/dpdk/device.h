/* An ethdev port's control path. One thread at a time, and never a worker's polling loop. */
#ifndef ARC_DPDK_DEVICE_H
#define ARC_DPDK_DEVICE_H

#include <arcline/dpdk.h>

#include "core/config.h"
#include "dpdk/gro.h"
#include "dpdk/iface.h"
#include "dpdk/plan.h"
#include "dpdk/rss.h"

#define ARC_DEVICE_ABSENT RTE_MAX_ETHPORTS
#define ARC_PCI_DEVICES "/sys/bus/pci/devices/"

/* What it takes to probe a device again. */
struct arc_device_origin {
	const char *bus;
	char name[RTE_ETH_NAME_MAX_LEN];
	char port_name[RTE_ETH_NAME_MAX_LEN];
	char *arguments;
};

enum arc_link_state {
	ARC_LINK_UP,
	ARC_LINK_DOWN,
	ARC_LINK_IFACE_GONE,
	ARC_LINK_UNKNOWN, /* the question failed */
};

/* Workers may read the name, the plan and the pool at any time, and the rest as outage.h says. */
struct arc_device {
	uint16_t
		id; /* written atomically; ARC_DEVICE_ABSENT between a removal and the next probe */
	struct rte_device *handle;
	struct arc_device_origin origin;
	char name[RTE_ETH_NAME_MAX_LEN]; /* for messages */
	const struct arc_traits *traits;
	struct arc_iface iface;
	struct rte_ether_addr mac;
	struct arc_device_plan plan;
	struct rte_mempool *pool;
	struct arc_rss rss;
	uint32_t ip;                /* the port's */
	struct arc_gro *gro;        /* NULL unless Linux merges frames on their way to the driver */
	bool is_ours;               /* Arcline added it to the EAL, and removes it */
	bool awaits_link_interrupt; /* and so ethdev no longer asks it for the link */
	bool lacks_interrupts;      /* it offered one, and the host could not deliver it */
	bool is_configured;         /* by Arcline, which stops it */
};

/* Sets id to the port that `dpdk-port` names, or else to the EAL's only one. */
enum arc_status arc_device_select(struct arc_device *device, const struct arc_options *options,
                                  struct arc_error *error);

/* Plans port id, gives it a pool, and configures it. */
enum arc_status arc_device_configure(struct arc_device *device, const struct arc_options *options,
                                     struct arc_error *error);

/* Starts it, on the thread that will run its driver's timers. */
enum arc_status arc_device_start(struct arc_device *device, const struct arc_options *options,
                                 struct arc_error *error);

/* Stops it, and resets it if its driver can. */
enum arc_status arc_device_reset(struct arc_device *device, struct arc_error *error);

/* After a reset or a probe: configures it by the same plan, and starts it. */
enum arc_status arc_device_restart(struct arc_device *device, const struct arc_options *options,
                                   struct arc_error *error);

/* Learns how the application has set up port id, and changes nothing in it. */
enum arc_status arc_device_attach(struct arc_device *device, const struct arc_options *options,
                                  const struct arc_port_attachment *attachment,
                                  struct arc_error *error);

/* Moves an attached device to a port id, if that can do all that the plan relies on. */
enum arc_status arc_device_reattach(struct arc_device *device, const struct arc_options *options,
                                    uint16_t id, struct arc_error *error);

/* Undoes as much of the above as was done. */
void arc_device_release(struct arc_device *device);

/* It may make system calls, or wait for the device's firmware. */
enum arc_link_state arc_device_link(const struct arc_device *device);

/* The first step of starting and of attaching: fills in name, handle, traits, mac and iface. */
enum arc_status arc_device_identify(struct arc_device *device, struct rte_eth_dev_info *info,
                                    uint16_t *current_mtu, struct arc_error *error);

/* dma.c. For a device that has its pool. */
enum arc_status arc_device_check_dma(const struct arc_device *device, struct arc_error *error);

/* hotplug.c */

/* Fills in origin. False without memory. */
bool arc_device_remember_origin(struct arc_device *device);
bool arc_device_is_unplugged(const struct arc_device *device);
/* Closes the port and makes it absent, unless its driver will not let go yet. The pool stays. */
void arc_device_remove(struct arc_device *device);
/* Gives an absent device an id again, perhaps another, if it is back. */
enum arc_status arc_device_probe(struct arc_device *device, struct arc_error *error);

#endif
