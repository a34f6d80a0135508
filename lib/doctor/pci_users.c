/*
 * Whether another process uses a PCI device that the EAL would probe. This must be known before the
 * EAL starts: probing resets a device on UIO, and takes the frames of one that Linux shares.
 */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/pci_regs.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/sysfs.h"
#include "doctor/pci.h"
#include "doctor/process.h"
#include "dpdk/device.h"

/* The file in /dev that belongs to the device's child in sysfs, if it has such a child. */
static bool
find_file(const char *folder, const char *child, const char *place, char file[PATH_MAX])
{
	glob_t children;

	snprintf(file, PATH_MAX, "%s/%s", folder, child);
	if (glob(file, 0, NULL, &children) != 0)
		return false;
	snprintf(file, PATH_MAX, "%s/%s", place, basename(children.gl_pathv[0]));
	globfree(&children);
	return true;
}

static bool
is_bus_master(const char *folder)
{
	char path[PATH_MAX];
	uint8_t command = 0;
	bool is_read;
	int fd;

	snprintf(path, sizeof(path), "%s/config", folder);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	is_read = pread(fd, &command, sizeof(command), PCI_COMMAND) == sizeof(command);
	close(fd);
	return is_read && (command & PCI_COMMAND_MASTER) != 0;
}

/*
 * UIO admits any number of users, and even closing its file stops the device. But DPDK turns bus
 * mastering on and UIO turns it off again, which shows a user in another container too.
 */
static bool
find_uio_user(const char *folder, const char *file, struct arc_note *note)
{
	long pid = arc_process_holding(file);

	if (pid == 0 && !is_bus_master(folder))
		return false;
	arc_note_in_use(note, pid);
	if (pid == 0)
		ARC_SAY(note->fix, "; if there is none, unbind the device and bind it again");
	return true;
}

/* A group admits one user, so trying to open it is harmless. */
static bool
find_vfio_user(const char *folder, struct arc_note *note)
{
	char file[PATH_MAX];
	bool is_busy;
	long pid;
	int fd;

	arc_pci_vfio_file(folder, file, sizeof(file));
	pid = arc_process_holding(file);
	fd = open(file, O_RDWR | O_CLOEXEC);
	is_busy = pid != 0 || (fd < 0 && errno == EBUSY);
	if (fd >= 0)
		close(fd);
	if (is_busy)
		arc_note_in_use(note, pid);
	return is_busy;
}

/* Programs that use RDMA open the same file, and DPDK does them no harm. */
static bool
find_bifurcated_user(const char *file, struct arc_note *note)
{
	long pid = arc_dpdk_process_that_may_hold(file);

	if (pid == 0)
		return false;
	arc_note_in_use(note, pid);
	if (geteuid() != 0)
		ARC_SAY(note->fix, "; only root can tell which NIC another user's process has");
	return true;
}

static bool
find_user(const char *folder, struct arc_note *note)
{
	char file[PATH_MAX];

	if (find_file(folder, "uio/uio*", "/dev", file))
		return find_uio_user(folder, file, note);
	if (find_file(folder, "infiniband_verbs/uverbs*", "/dev/infiniband", file))
		return find_bifurcated_user(file, note);
	return strcmp(arc_sysfs_link(folder, "driver", file, sizeof(file)), "vfio-pci") == 0 &&
	       find_vfio_user(folder, note);
}

static bool
is_listed(const struct arc_eal_args *args, const char *option, const char *address)
{
	char listed[ARC_PCI_ADDRESS_SIZE];
	const char *value;

	for (int at = 0; (value = arc_eal_args_next(args, option, &at)) != NULL;)
		if (arc_pci_address(value, listed) && strcmp(listed, address) == 0)
			return true;
	return false;
}

/* A device that is named in any other way than by its address could be any. */
static bool
has_allow_list(const struct arc_eal_args *args)
{
	char address[ARC_PCI_ADDRESS_SIZE];
	const char *value;

	for (int at = 0; (value = arc_eal_args_next(args, "-a", &at)) != NULL;)
		if (!arc_pci_address(value, address))
			return false;
	return arc_eal_args_find(args, "-a") != NULL;
}

bool
arc_pci_find_user(const struct arc_eal_args *args, struct arc_note *note)
{
	bool only_allowed = has_allow_list(args);
	bool found = false;
	glob_t folders;

	if (args->words == NULL || arc_eal_args_find(args, "--no-pci") != NULL ||
	    glob(ARC_PCI_DEVICES "*", 0, NULL, &folders) != 0)
		return false;
	for (size_t i = 0; i < folders.gl_pathc && !found; i++) {
		const char *address = basename(folders.gl_pathv[i]);

		if (only_allowed ? !is_listed(args, "-a", address) : is_listed(args, "-b", address))
			continue;
		found = find_user(folders.gl_pathv[i], note);
		if (found)
			ARC_SAY(note->subject, "%s", address);
	}
	globfree(&folders);
	if (found && !only_allowed)
		ARC_SAY(note->fix, "; DPDK takes every device unless option 'eal' has -a ADDRESS "
		                   "or --no-pci");
	return found;
}
