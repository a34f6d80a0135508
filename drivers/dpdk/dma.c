/*
 * Whether a device can reach DPDK's memory. vfio pins what it maps, within RLIMIT_MEMLOCK, and the
 * EAL carries on when a mapping fails. The device then drops every frame in silence.
 */
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_dev.h>
#include <rte_memory.h>

#include "core/error.h"
#include "dpdk/device.h"

#define PATH_SIZE 256

static bool
is_bound_to_vfio(const char *name)
{
	char path[PATH_SIZE];

	snprintf(path, sizeof(path), "/sys/bus/pci/drivers/vfio-pci/%s", name);
	return access(path, F_OK) == 0;
}

/* Without an IOMMU vfio maps nothing, and gives the group a node of another name. */
static bool
has_iommu(const char *name)
{
	char group[PATH_SIZE] = "";
	char path[2 * PATH_SIZE];

	snprintf(path, sizeof(path), ARC_PCI_DEVICES "%s/iommu_group", name);
	if (readlink(path, group, sizeof(group) - 1) < 0 || strrchr(group, '/') == NULL)
		return false;
	snprintf(path, sizeof(path), "/dev/vfio%s", strrchr(group, '/'));
	return access(path, F_OK) == 0;
}

static bool
may_exceed_limit(void)
{
	struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
	struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = {0};

	return syscall(SYS_capget, &header, data) != 0 ||
	       (data[CAP_TO_INDEX(CAP_IPC_LOCK)].effective & CAP_TO_MASK(CAP_IPC_LOCK)) != 0;
}

/* vfio adds what it has pinned to this. A host may have given up its privileges since. */
static uint64_t
count_locked_bytes(void)
{
	static const char label[] = "VmLck:";
	FILE *status = fopen("/proc/self/status", "re");
	uint64_t kilobytes = 0;
	char line[128];

	if (status == NULL)
		return 0;
	while (fgets(line, sizeof(line), status) != NULL)
		if (strncmp(line, label, strlen(label)) == 0)
			kilobytes = strtoull(line + strlen(label), NULL, 10);
	fclose(status);
	return kilobytes << 10;
}

enum arc_status
arc_device_check_dma(const struct arc_device *device, struct arc_error *error)
{
	const char *name = rte_dev_name(device->handle);
	uint64_t needed = rte_eal_get_physmem_size();
	struct rlimit limit;

	if (getrlimit(RLIMIT_MEMLOCK, &limit) != 0 || limit.rlim_cur >= needed ||
	    may_exceed_limit() || !is_bound_to_vfio(name) || !has_iommu(name) ||
	    count_locked_bytes() >= needed)
		return ARC_OK;
	return arc_fail(
		error, ARC_DRIVER_FAILED,
		"port %s cannot reach its buffers, since vfio must lock %llu MiB of memory "
		"and the limit is %llu KiB: raise 'ulimit -l', or LimitMEMLOCK in a systemd "
		"unit",
		device->name, (unsigned long long)(needed >> 20),
		(unsigned long long)(limit.rlim_cur >> 10));
}
