#include "doctor/pci.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include <rte_pci.h>

#include "core/sysfs.h"
#include "dpdk/device.h"

#define NO_IOMMU_MODE "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode"
#define NETWORK_CLASS 0x02
#define BRIDGE_CLASS 0x06
#define NAME_SIZE 64
#define LEAST_LOCKED_MEMORY (64 << 20)

struct device {
	char folder[PATH_MAX];
	const char *address; /* the end of folder */
	char driver[NAME_SIZE];
	char group[NAME_SIZE];
	unsigned int kind;
};

static void
read_device(struct device *device, const char *prefix, const char *name)
{
	snprintf(device->folder, sizeof(device->folder), "%s%s", prefix, name);
	device->address = basename(device->folder);
	arc_sysfs_link(device->folder, "driver", device->driver, sizeof(device->driver));
	arc_sysfs_link(device->folder, "iommu_group", device->group, sizeof(device->group));
	device->kind = (unsigned int)(arc_sysfs_number(device->folder, "class") >> 16);
}

static bool
is_one_of(const char *driver, const char *const *drivers)
{
	while (*drivers != NULL && strcmp(*drivers, driver) != 0)
		drivers++;
	return *drivers != NULL;
}

/* Calls visit for each device in the folders that pattern matches, until one returns true. */
static bool
find_device(const char *pattern, bool (*visit)(const struct device *, struct arc_note *),
            struct arc_note *note)
{
	struct device device;
	bool found = false;
	glob_t folders;

	if (glob(pattern, 0, NULL, &folders) != 0)
		return false;
	for (size_t i = 0; i < folders.gl_pathc && !found; i++) {
		read_device(&device, "", folders.gl_pathv[i]);
		found = visit(&device, note);
	}
	globfree(&folders);
	return found;
}

static bool
list_one(const struct device *device, struct arc_note *note)
{
	if (device->kind == NETWORK_CLASS)
		ARC_SAY(note->fix, " %s (%s)", device->address,
		        device->driver[0] != '\0' ? device->driver : "no driver");
	return false;
}

void
arc_pci_list(struct arc_note *note)
{
	size_t len;

	ARC_SAY(note->fix, "; this host's PCI network devices:");
	len = strlen(note->fix);
	find_device(ARC_PCI_DEVICES "*", list_one, note);
	if (strlen(note->fix) == len)
		ARC_SAY(note->fix, " none");
}

static void
advise_binding(const struct device *device, const char *driver, struct arc_note *note)
{
	ARC_SAY(note->fix, "run 'modprobe %s' and 'dpdk-devbind.py --bind %s %s'", driver, driver,
	        device->address);
}

static void
explain_binding(const struct device *device, struct arc_note *note)
{
	char pattern[PATH_MAX + 32];
	glob_t ifaces;

	ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "it is bound to %s, not to vfio-pci",
	              device->driver[0] != '\0' ? device->driver : "no driver");
	if (device->group[0] != '\0') {
		advise_binding(device, "vfio-pci", note);
	} else {
		ARC_SAY(note->fix,
		        "it has no IOMMU group, which vfio-pci needs: turn the IOMMU on in the "
		        "firmware and the kernel (intel_iommu=on iommu=pt)");
		/* Debian's kernels are built without it. */
		if (access(NO_IOMMU_MODE, F_OK) == 0)
			ARC_SAY(note->fix, ", or write 1 to " NO_IOMMU_MODE);
		ARC_SAY(note->fix, "; or, for a program that runs as root, ");
		advise_binding(device, "uio_pci_generic", note);
	}
	snprintf(pattern, sizeof(pattern), "%s/{,virtio*/}net/*", device->folder);
	if (glob(pattern, GLOB_BRACE, NULL, &ifaces) == 0) {
		ARC_SAY(note->fix, "; Linux then loses %s", basename(ifaces.gl_pathv[0]));
		globfree(&ifaces);
	}
}

static bool
explain_neighbour(const struct device *device, struct arc_note *note)
{
	static const char *const harmless[] = {"", "vfio-pci", "pci-stub", NULL};

	if (device->kind == BRIDGE_CLASS || is_one_of(device->driver, harmless))
		return false;
	ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
	              "it is bound to vfio-pci, but %s in the same IOMMU group is bound to %s",
	              device->address, device->driver);
	ARC_SAY(note->fix,
	        "run 'dpdk-devbind.py --bind vfio-pci %s', or move the NIC to another slot",
	        device->address);
	return true;
}

void
arc_pci_vfio_file(const char *folder, char *path, size_t size)
{
	char group[NAME_SIZE];

	arc_sysfs_link(folder, "iommu_group", group, sizeof(group));
	snprintf(path, size, "/dev/vfio/noiommu-%s", group);
	if (access(path, F_OK) != 0)
		snprintf(path, size, "/dev/vfio/%s", group);
}

static bool
explain_vfio(const struct device *device, struct arc_note *note)
{
	char path[PATH_MAX + 32];
	struct rlimit locked;

	snprintf(path, sizeof(path), "%s/iommu_group/devices/*", device->folder);
	if (find_device(path, explain_neighbour, note))
		return true;
	arc_pci_vfio_file(device->folder, path, sizeof(path));
	if (access(path, F_OK) != 0) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "it is bound to vfio-pci, but %s is missing",
		              path);
		ARC_SAY(note->fix, "in a container, pass in %s and /dev/vfio/vfio", path);
	} else if (access(path, R_OK | W_OK) != 0) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
		              "it is bound to vfio-pci, but this user cannot open %s", path);
		ARC_SAY(note->fix, "run 'chown %u %s' as root", geteuid(), path);
	} else if (geteuid() != 0 && getrlimit(RLIMIT_MEMLOCK, &locked) == 0 &&
	           locked.rlim_cur < LEAST_LOCKED_MEMORY) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
		              "it is bound to vfio-pci, but this process may lock only %u KiB",
		              (unsigned int)(locked.rlim_cur / 1024));
		ARC_SAY(note->fix, "raise 'ulimit -l', or LimitMEMLOCK, to cover the huge pages");
	}
	return note->verdict == ARC_VERDICT_FAILED;
}

bool
arc_pci_address(const char *argument, char address[ARC_PCI_ADDRESS_SIZE])
{
	struct rte_pci_addr parsed;

	if (strncmp(argument, "pci:", strlen("pci:")) == 0)
		argument += strlen("pci:");
	snprintf(address, ARC_PCI_ADDRESS_SIZE, "%.*s", (int)strcspn(argument, ","), argument);
	if (rte_pci_addr_parse(address, &parsed) != 0)
		return false;
	rte_pci_device_name(&parsed, address, ARC_PCI_ADDRESS_SIZE);
	return true;
}

bool
arc_pci_explain(const char *argument, struct arc_note *note)
{
	/* UIO's drivers, and those that share a device between Linux and DPDK. */
	static const char *const usable[] = {
		"igb_uio", "uio_pci_generic", "mlx4_core", "mlx5_core", "mana", NULL};
	char address[ARC_PCI_ADDRESS_SIZE];
	struct device device;

	if (!arc_pci_address(argument, address))
		return false;
	read_device(&device, ARC_PCI_DEVICES, address);
	if (access(device.folder, F_OK) != 0 || device.kind != NETWORK_CLASS) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "no network device has this PCI address");
		ARC_SAY(note->fix, "correct -a in option 'eal'");
		arc_pci_list(note);
	} else if (strcmp(device.driver, "vfio-pci") == 0) {
		explain_vfio(&device, note);
	} else if (!is_one_of(device.driver, usable)) {
		explain_binding(&device, note);
	}
	if (note->verdict == ARC_VERDICT_FAILED)
		ARC_SAY(note->subject, "%s", address);
	return note->verdict == ARC_VERDICT_FAILED;
}
