#include "doctor/pci.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/suggest.h"
#include "core/sysfs.h"

#define DEVICES "/sys/bus/pci/devices/"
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
	find_device(DEVICES "*", list_one, note);
	if (strlen(note->fix) == len)
		ARC_SAY(note->fix, " none");
}

static void
explain_binding(const struct device *device, struct arc_note *note)
{
	char pattern[PATH_MAX + 32];
	glob_t ifaces;

	ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "it is bound to %s, not to vfio-pci",
	              device->driver[0] != '\0' ? device->driver : "no driver");
	ARC_SAY(note->fix, "run 'modprobe vfio-pci' and 'dpdk-devbind.py --bind vfio-pci %s'",
	        device->address);
	snprintf(pattern, sizeof(pattern), "%s/{,virtio*/}net/*", device->folder);
	if (glob(pattern, GLOB_BRACE, NULL, &ifaces) == 0) {
		ARC_SAY(note->fix, "; Linux then loses %s", basename(ifaces.gl_pathv[0]));
		globfree(&ifaces);
	}
	if (device->group[0] == '\0')
		ARC_SAY(note->fix,
		        "; it has no IOMMU group, so first turn the IOMMU on in the firmware "
		        "and the kernel (intel_iommu=on iommu=pt), or load vfio with "
		        "enable_unsafe_noiommu_mode=1");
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

/* A group has one user at a time. Only root sees the files of other users' processes. */
static bool
explain_holder(const char *path, struct arc_note *note)
{
	long holder = 0;
	glob_t files;

	if (glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &files) != 0)
		return false;
	for (size_t i = 0; i < files.gl_pathc && holder == 0; i++) {
		long pid = strtol(files.gl_pathv[i] + strlen("/proc/"), NULL, 10);
		char target[2 * NAME_SIZE] = "";

		if (pid != getpid() &&
		    readlink(files.gl_pathv[i], target, sizeof(target) - 1) > 0 &&
		    strcmp(target, path) == 0)
			holder = pid;
	}
	globfree(&files);
	if (holder == 0)
		return false;
	ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
	              "it is bound to vfio-pci, and process %ld is using it", holder);
	ARC_SAY(note->fix,
	        "stop that process first, or check the cluster alone with --driver socket");
	return true;
}

static bool
explain_vfio(const struct device *device, struct arc_note *note)
{
	char path[PATH_MAX + 32];
	struct rlimit locked;

	snprintf(path, sizeof(path), "%s/iommu_group/devices/*", device->folder);
	if (find_device(path, explain_neighbour, note))
		return true;
	snprintf(path, sizeof(path), "/dev/vfio/noiommu-%s", device->group);
	if (access(path, F_OK) != 0)
		snprintf(path, sizeof(path), "/dev/vfio/%s", device->group);
	if (explain_holder(path, note))
		return true;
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

/* "3B:00.0,key=value" becomes "0000:3b:00.0". False for what is no PCI address. */
static bool
complete_address(const char *argument, char *address, size_t size)
{
	size_t len = strspn(argument, "0123456789abcdefABCDEF:.");
	const char *colon = memchr(argument, ':', len);

	if (colon == NULL || (argument[len] != '\0' && argument[len] != ','))
		return false;
	snprintf(address, size, "%s%.*s", colon == memrchr(argument, ':', len) ? "0000:" : "",
	         (int)len, argument);
	for (char *c = address; *c != '\0'; c++)
		*c = arc_name_fold(*c);
	return true;
}

bool
arc_pci_explain(const char *argument, struct arc_note *note)
{
	/* UIO's drivers, and those that share a device between Linux and DPDK. */
	static const char *const usable[] = {
		"igb_uio", "uio_pci_generic", "mlx4_core", "mlx5_core", "mana", NULL};
	char address[NAME_SIZE];
	struct device device;

	if (!complete_address(argument, address, sizeof(address)))
		return false;
	read_device(&device, DEVICES, address);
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
