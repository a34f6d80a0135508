#include <glob.h>
#include <inttypes.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "doctor/doctor.h"
#include "doctor/sysfs.h"

#define POOLS "/sys/kernel/mm/hugepages/hugepages-"
#define ADVISED_MEGABYTES 1024

/* In MiB, over all page sizes. */
struct supply {
	bool is_supported;
	uint64_t reserved;
	uint64_t available; /* including what the kernel may add on demand */
};

static uint64_t
less(uint64_t a, uint64_t b)
{
	return a > b ? a - b : 0;
}

static struct supply
count_pages(void)
{
	struct supply supply = {0};
	glob_t pools;

	supply.is_supported = glob(POOLS "*kB", 0, NULL, &pools) == 0;
	for (size_t i = 0; supply.is_supported && i < pools.gl_pathc; i++) {
		const char *pool = pools.gl_pathv[i];
		uint64_t kilobytes = strtoull(pool + strlen(POOLS), NULL, 10);
		uint64_t pages = less(arc_sysfs_number(pool, "free_hugepages"),
		                      arc_sysfs_number(pool, "resv_hugepages")) +
		                 less(arc_sysfs_number(pool, "nr_overcommit_hugepages"),
		                      arc_sysfs_number(pool, "surplus_hugepages"));

		supply.reserved += arc_sysfs_number(pool, "nr_hugepages") * kilobytes / 1024;
		supply.available += pages * kilobytes / 1024;
	}
	globfree(&pools);
	return supply;
}

static uint64_t
megabytes_asked(const struct arc_doctor *doctor)
{
	const char *list = arc_doctor_eal_find(doctor, "--socket-mem");
	uint64_t sum = 0;

	if (list == NULL)
		list = arc_doctor_eal_find(doctor, "-m");
	for (char *end; list != NULL; list = *end == ',' ? end + 1 : NULL)
		sum += (uint32_t)strtoul(list, &end, 10);
	return sum;
}

/* Whether any hugetlbfs is mounted, and whether this user may write to one. */
static bool
find_mount(bool *writable)
{
	FILE *mounts = setmntent("/proc/mounts", "re");
	struct mntent entry;
	char buffer[4096];
	bool found = false;

	*writable = false;
	while (mounts != NULL && getmntent_r(mounts, &entry, buffer, sizeof(buffer)) != NULL) {
		if (strcmp(entry.mnt_type, "hugetlbfs") == 0) {
			found = true;
			*writable |= access(entry.mnt_dir, W_OK) == 0;
		}
	}
	if (mounts != NULL)
		endmntent(mounts);
	return found;
}

static void
check_mount(const struct arc_doctor *doctor, struct arc_note *note)
{
	const char *folder = arc_doctor_eal_find(doctor, "--huge-dir");
	bool writable;

	if (arc_doctor_eal_find(doctor, "--in-memory") != NULL)
		return;
	if (!find_mount(&writable)) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, ", but no hugetlbfs is mounted");
		ARC_SAY(note->fix, "run 'dpdk-hugepages.py --mount'");
	} else if (folder != NULL ? access(folder, W_OK) != 0 : !writable) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, ", but this user cannot write to %s",
		              folder != NULL ? folder : "any hugetlbfs mount");
		ARC_SAY(note->fix, "run as root, or give this user a hugetlbfs mount");
	} else {
		return;
	}
	ARC_SAY(note->fix, ", or add --in-memory to option 'eal'");
}

static void
check_supply(const struct arc_doctor *doctor, struct arc_note *note)
{
	struct supply supply = count_pages();
	uint64_t asked = megabytes_asked(doctor);
	uint64_t in_use = less(supply.reserved, supply.available);

	if (!supply.is_supported) {
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "this kernel shows no huge pages in /sys");
		ARC_SAY(note->fix, "boot a kernel with CONFIG_HUGETLBFS");
	} else if (supply.available > 0 && supply.available >= asked) {
		ARC_SAY(note->detail, "%" PRIu64 " MiB are free", supply.available);
		check_mount(doctor, note);
		return;
	} else {
		if (supply.available > 0)
			ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
			              "option 'eal' asks for %" PRIu64 " MiB, and %" PRIu64
			              " are free",
			              asked, supply.available);
		else if (in_use > 0)
			ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "all %" PRIu64 " MiB are in use",
			              in_use);
		else
			ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "none are reserved");
		ARC_SAY(note->fix,
		        "run 'dpdk-hugepages.py --pagesize 2M --setup %" PRIu64 "M' as root",
		        (in_use + ARC_MAX(asked, ADVISED_MEGABYTES) + 1) / 2 * 2);
	}
	ARC_SAY(note->fix,
	        "; a virtual device can do without: add --no-huge -m 512 to option 'eal'");
}

static const char *
why_skipped(const struct arc_doctor *doctor)
{
	const struct arc_options *options = &doctor->config->options;

	if (!doctor->uses_dpdk)
		return "the socket driver needs none";
	if (options->iface[0] != '\0')
		return "option 'iface' needs none";
	if (doctor->eal.words == NULL)
		return "option 'eal' is unset or cannot be read";
	return arc_doctor_eal_find(doctor, "--no-huge") != NULL ? "option 'eal' has --no-huge"
	                                                        : NULL;
}

void
arc_doctor_check_huge_pages(struct arc_doctor *doctor)
{
	struct arc_note note = {.check = "huge-pages"};
	const char *why = why_skipped(doctor);

	if (why != NULL) {
		arc_report_skip(&doctor->report, note.check, 0, why);
		return;
	}
	check_supply(doctor, &note);
	if (note.verdict == ARC_VERDICT_FAILED)
		doctor->obstacle = "it needs huge pages";
	arc_report_add(&doctor->report, &note);
}
