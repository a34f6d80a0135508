/* Taking a device out of the EAL, and probing it again when it is back. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <rte_bus.h>
#include <rte_dev.h>
#include <rte_devargs.h>

#include "core/alloc.h"
#include "core/error.h"
#include "dpdk/device.h"

bool
arc_device_remember_origin(struct arc_device *device)
{
	const struct rte_devargs *devargs = rte_dev_devargs(device->handle);
	struct arc_device_origin *origin = &device->origin;

	origin->bus = rte_bus_name(rte_dev_bus(device->handle));
	snprintf(origin->name, sizeof(origin->name), "%s", rte_dev_name(device->handle));
	rte_eth_dev_get_name_by_port(device->id, origin->port_name);
	origin->arguments =
		arc_strdup(devargs != NULL && devargs->args != NULL ? devargs->args : "");
	return origin->arguments != NULL;
}

/* uio raises no event, and lets Linux remove a device that is in use. */
bool
arc_device_is_unplugged(const struct arc_device *device)
{
	char path[sizeof(ARC_PCI_DEVICES) + sizeof(device->origin.name)];

	if (rte_eth_dev_is_removed(device->id))
		return true;
	snprintf(path, sizeof(path), ARC_PCI_DEVICES "%s", device->origin.name);
	return strcmp(device->origin.bus, "pci") == 0 && access(path, F_OK) != 0 &&
	       access(ARC_PCI_DEVICES, F_OK) == 0;
}

static bool
has_other_ports(const struct arc_device *device)
{
	uint16_t id;

	RTE_ETH_FOREACH_DEV_OF(id, device->handle)
	{
		if (id != device->id)
			return true;
	}
	return false;
}

void
arc_device_remove(struct arc_device *device)
{
	bool is_gone;

	if (device->id == ARC_DEVICE_ABSENT)
		return;
	arc_gro_close(device->gro);
	device->gro = NULL;
	/* A broken device may fail to stop, and then only its removal closes the port. */
	is_gone = rte_eth_dev_stop(device->id) == 0 || !rte_eth_dev_is_valid_port(device->id);
	if (is_gone)
		rte_eth_dev_close(device->id);
	/* The device's other ports, if it has any, are not ours to close. */
	if (!has_other_ports(device) && rte_dev_remove(device->handle) == 0)
		is_gone = true;
	if (is_gone)
		__atomic_store_n(&device->id, ARC_DEVICE_ABSENT, __ATOMIC_RELAXED);
}

static enum arc_status
find_iface_again(struct arc_device *device, struct arc_error *error)
{
	struct arc_iface iface = {.index = if_nametoindex(device->iface.name)};

	if (iface.index == 0 || !arc_iface_query(&iface) || !iface.is_up)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "waiting for interface %s to be made and up", device->iface.name);
	if (iface.mtu < device->plan.mtu)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"interface %s is back with too small an MTU: run 'ip link set %s mtu %u'",
			iface.name, iface.name, device->plan.mtu);
	device->iface = iface;
	return ARC_OK;
}

enum arc_status
arc_device_probe(struct arc_device *device, struct arc_error *error)
{
	const struct arc_device_origin *origin = &device->origin;
	enum arc_status status =
		device->iface.index != 0 ? find_iface_again(device, error) : ARC_OK;
	struct rte_eth_dev_info info;
	uint16_t id;

	if (status != ARC_OK)
		return status;
	if (rte_eal_hotplug_add(origin->bus, origin->name, origin->arguments) != 0 ||
	    rte_eth_dev_get_port_by_name(origin->port_name, &id) != 0 ||
	    rte_eth_dev_info_get(id, &info) != 0)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "waiting for DPDK to find device %s again", origin->name);
	device->handle = info.device;
	__atomic_store_n(&device->id, id, __ATOMIC_RELAXED);
	return ARC_OK;
}
