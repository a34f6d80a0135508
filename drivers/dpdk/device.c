/* Configuring, starting and stopping a device that Arcline owns. */
#include "dpdk/device.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include <rte_dev.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "dpdk/eal_log.h"
#include "dpdk/pool.h"

/* Time for the last frames to leave a transmit queue before it stops. */
#define TX_SETTLE_TIME ARC_MS

static void
list_ports(char *text, size_t size)
{
	char name[RTE_ETH_NAME_MAX_LEN];
	size_t used = 0;
	uint16_t id;

	RTE_ETH_FOREACH_DEV (id)
		if (used < size && rte_eth_dev_get_name_by_port(id, name) == 0)
			used += (size_t)snprintf(text + used, size - used, "%s%u (%s)",
			                         used > 0 ? ", " : "", id, name);
}

static bool
find_port(const char *text, uint16_t *id)
{
	const char *rest = text;
	unsigned int number;

	if (!arc_scan_number(&rest, RTE_MAX_ETHPORTS, &number) || *rest != '\0')
		return rte_eth_dev_get_port_by_name(text, id) == 0;
	*id = (uint16_t)number;
	return rte_eth_dev_is_valid_port(*id);
}

enum arc_status
arc_device_select(struct arc_device *device, const struct arc_options *options,
                  struct arc_error *error)
{
	char ports[320] = "";

	if (rte_eth_dev_count_avail() == 0)
		return arc_eal_fail(error, "DPDK found no port: bind a NIC to vfio-pci "
		                           "(dpdk-devbind.py --status shows them) and install its "
		                           "driver, or add a --vdev to the EAL's arguments");
	list_ports(ports, sizeof(ports));
	if (*options->dpdk_port != '\0') {
		if (find_port(options->dpdk_port, &device->id))
			return ARC_OK;
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "there is no DPDK port '%s': set option 'dpdk-port' to one of %s",
		                options->dpdk_port, ports);
	}
	if (rte_eth_dev_count_avail() > 1)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "DPDK has several ports: set option 'dpdk-port' to one of %s",
		                ports);
	device->id = (uint16_t)rte_eth_find_next_owned_by(0, RTE_ETH_DEV_NO_OWNER);
	return ARC_OK;
}

enum arc_status
arc_device_identify(struct arc_device *device, struct rte_eth_dev_info *info, uint16_t *current_mtu,
                    struct arc_error *error)
{
	if (!rte_eth_dev_is_valid_port(device->id) || rte_eth_dev_info_get(device->id, info) != 0 ||
	    rte_eth_dev_get_name_by_port(device->id, device->name) != 0 ||
	    rte_eth_macaddr_get(device->id, &device->mac) != 0 ||
	    rte_eth_dev_get_mtu(device->id, current_mtu) != 0)
		return arc_eal_fail(error, "DPDK port %u does not exist or does not answer",
		                    device->id);
	device->handle = info->device;
	device->traits = arc_traits_of(info->driver_name);
	if (device->traits->link != ARC_LINK_FROM_LINUX)
		return ARC_OK;
	device->iface.index = info->if_index;
	if (!arc_iface_query(&device->iface))
		return arc_fail(error, ARC_DRIVER_FAILED, "the interface under port %s is gone",
		                device->name);
	snprintf(device->name, sizeof(device->name), "%s", device->iface.name);
	return ARC_OK;
}

static enum arc_status
fail_step(const struct arc_device *device, const char *step, int code, struct arc_error *error)
{
	const char *advice = "try it with dpdk-testpmd, or with the offload options off";

	if (code == -EPERM || code == -EACCES)
		advice = "run as root or with CAP_NET_RAW and CAP_NET_ADMIN";
	else if (device->iface.index != 0)
		advice = "check 'ulimit -l' and the interface's MTU; af_xdp also needs root and "
			 "the interface to itself, and may open only once in a process";
	return arc_eal_fail(error, "cannot %s port %s (%s): %s", step, device->name,
	                    arc_errno_text(-code), advice);
}

static uint32_t
read_flags(const struct arc_device *device)
{
	struct rte_eth_dev_info info;

	return rte_eth_dev_info_get(device->id, &info) == 0 ? *info.dev_flags : 0;
}

static enum arc_status
configure(struct arc_device *device, const struct arc_options *options, struct arc_error *error)
{
	struct arc_device_plan *plan = &device->plan;
	uint32_t flags = read_flags(device);
	bool on_iface = device->iface.index != 0;
	struct rte_eth_conf conf = {
		.rxmode.mq_mode = plan->rss_types != 0 ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE,
		.rxmode.mtu = on_iface ? 0 : plan->mtu,
		.rxmode.offloads = plan->rx_offloads,
		.txmode.offloads = plan->tx_offloads,
		.rx_adv_conf.rss_conf.rss_hf = plan->rss_types,
		.intr_conf.rmv = (flags & RTE_ETH_DEV_INTR_RMV) != 0,
	};
	int code;

	device->awaits_link_interrupt = (flags & RTE_ETH_DEV_INTR_LSC) != 0 &&
	                                !device->lacks_interrupts &&
	                                device->traits->link == ARC_LINK_ORDINARY;
	conf.intr_conf.lsc = device->awaits_link_interrupt;
	if (device->traits->hides_rss_key)
		arc_rss_give_key(&conf.rx_adv_conf.rss_conf);
	code = rte_eth_dev_configure(device->id, plan->rx_queues, plan->tx_queues, &conf);
	if (code == -EBUSY)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "port %s is already started: stop it, or join it with "
		                "arc_port_attach() from <arcline/dpdk.h>",
		                device->name);
	device->is_configured |= code == 0;
	if (code == 0)
		code = rte_eth_dev_adjust_nb_rx_tx_desc(device->id, &plan->rx_descriptors,
		                                        &plan->tx_descriptors);
	/* net_ena ignores rxmode.mtu. On an interface, this call would change the host's MTU. */
	if (code == 0 && options->mtu != 0 && !on_iface) {
		code = rte_eth_dev_set_mtu(device->id, plan->mtu);
		if (code == -ENOTSUP)
			code = 0;
	}
	/* Starting a port sets its interface's promiscuous flag to the port's. */
	if (code == 0 && device->iface.is_promiscuous)
		code = rte_eth_promiscuous_enable(device->id);
	return code == 0 ? ARC_OK : fail_step(device, "configure", code, error);
}

static enum arc_status
set_up_queues(struct arc_device *device, struct arc_error *error)
{
	const struct arc_device_plan *plan = &device->plan;
	unsigned int socket = (unsigned int)rte_eth_dev_socket_id(device->id);
	int code = 0;

	/* This is testpmd's order, so it suits every driver. See tso_needs_tx_first. */
	for (uint16_t queue = 0; code == 0 && queue < plan->tx_queues; queue++)
		code = rte_eth_tx_queue_setup(device->id, queue, plan->tx_descriptors, socket,
		                              NULL);
	for (uint16_t queue = 0; code == 0 && queue < plan->rx_queues; queue++)
		code = rte_eth_rx_queue_setup(device->id, queue, plan->rx_descriptors, socket, NULL,
		                              device->pool);
	return code == 0 ? arc_device_check_dma(device, error)
	                 : fail_step(device, "set up the queues of", code, error);
}

enum arc_status
arc_device_configure(struct arc_device *device, const struct arc_options *options,
                     struct arc_error *error)
{
	struct rte_eth_dev_info info;
	enum arc_status status;
	uint16_t mtu = 0;

	if (rte_eal_process_type() != RTE_PROC_PRIMARY)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "a secondary DPDK process cannot configure a port: run as primary");
	status = arc_device_identify(device, &info, &mtu, error);
	if (status == ARC_OK && !arc_device_remember_origin(device))
		status = arc_fail(error, ARC_NO_MEMORY, "out of memory");
	if (status == ARC_OK)
		status = arc_plan_device(options, device->name, &info,
		                         device->iface.index != 0 ? device->iface.mtu : mtu,
		                         &device->plan, error);
	if (status == ARC_OK)
		status = configure(device, options, error);
	if (status == ARC_OK)
		status = arc_pool_create(options, &device->plan, device->id,
		                         device->iface.index != 0 && !rte_eal_has_hugepages(),
		                         &device->pool, error);
	return status == ARC_OK ? set_up_queues(device, error) : status;
}

/* Drivers carry on when they cannot enable their interrupts. Linux lists the vectors in use. */
static bool
has_interrupts(const struct arc_device *device)
{
	char pattern[sizeof(ARC_PCI_DEVICES) + sizeof(device->origin.name) + 16];
	glob_t vectors = {0};
	bool found;

	if (strcmp(device->origin.bus, "pci") != 0)
		return true;
	snprintf(pattern, sizeof(pattern), ARC_PCI_DEVICES "%s/msi_irqs/*", device->origin.name);
	found = glob(pattern, 0, NULL, &vectors) == 0;
	globfree(&vectors);
	return found;
}

static enum arc_status
reconfigure(struct arc_device *device, const struct arc_options *options, struct arc_error *error)
{
	enum arc_status status = configure(device, options, error);

	return status == ARC_OK ? set_up_queues(device, error) : status;
}

enum arc_status
arc_device_start(struct arc_device *device, const struct arc_options *options,
                 struct arc_error *error)
{
	const struct arc_device_plan *plan = &device->plan;
	int code = rte_eth_dev_start(device->id);

	if (device->awaits_link_interrupt && (code != 0 || !has_interrupts(device))) {
		enum arc_status status;

		device->lacks_interrupts = true;
		rte_eth_dev_stop(device->id);
		status = reconfigure(device, options, error);
		if (status != ARC_OK)
			return status;
		code = rte_eth_dev_start(device->id);
	}
	if (code == 0 && (plan->rx_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) != 0)
		code = rte_eth_dev_vlan_filter(device->id, (uint16_t)options->vlan, 1);
	if (code == 0)
		code = rte_eth_macaddr_get(device->id, &device->mac);
	if (code != 0)
		return fail_step(device, "start", code, error);
	if (plan->rss_types != 0)
		arc_rss_read(device->id, device->traits->hides_rss_key, &device->rss);
	if (device->traits->sees_gro && device->iface.merges_frames && device->gro == NULL)
		device->gro = arc_gro_open(device->iface.index, device->ip, plan, device->pool);
	return ARC_OK;
}

enum arc_status
arc_device_reset(struct arc_device *device, struct arc_error *error)
{
	int code = rte_eth_dev_reset(device->id);

	/* Then stopping and starting is all that there is. */
	if (code == -ENOTSUP)
		code = rte_eth_dev_stop(device->id);
	if (code != 0)
		return arc_eal_fail(error, "cannot reset port %s yet (%s)", device->name,
		                    arc_errno_text(-code));
	return ARC_OK;
}

enum arc_status
arc_device_restart(struct arc_device *device, const struct arc_options *options,
                   struct arc_error *error)
{
	enum arc_status status = reconfigure(device, options, error);

	return status == ARC_OK ? arc_device_start(device, options, error) : status;
}

enum arc_link_state
arc_device_link(const struct arc_device *device)
{
	struct arc_iface iface = device->iface;
	struct rte_eth_link link;
	int code;

	if (iface.index != 0) {
		if (!arc_iface_query(&iface))
			return errno == ENODEV ? ARC_LINK_IFACE_GONE : ARC_LINK_UNKNOWN;
		return iface.has_carrier ? ARC_LINK_UP : ARC_LINK_DOWN;
	}
	/* With link interrupts on, this only reads what the last one stored. */
	code = rte_eth_link_get_nowait(device->id, &link);
	return code == -ENOTSUP || (code == 0 && link.link_status == RTE_ETH_LINK_UP)
	               ? ARC_LINK_UP
	               : ARC_LINK_DOWN;
}

static void
stop(struct arc_device *device)
{
	struct rte_eth_dev_info info;

	if (device->is_configured) {
		arc_clock_sleep(TX_SETTLE_TIME);
		rte_eth_dev_stop(device->id);
	}
	if (rte_eth_dev_info_get(device->id, &info) != 0)
		return;
	device->handle = info.device;
	/* A closed port cannot be opened again. */
	if (device->is_ours || arc_traits_of(info.driver_name)->must_be_closed)
		arc_device_remove(device);
}

void
arc_device_release(struct arc_device *device)
{
	if ((device->is_ours || device->is_configured) && device->id != ARC_DEVICE_ABSENT)
		stop(device);
	if (device->id == ARC_DEVICE_ABSENT)
		rte_mempool_free(device->pool);
	else
		arc_pool_retire(device->pool, device->id);
	arc_gro_close(device->gro);
	arc_free(device->origin.arguments);
}
