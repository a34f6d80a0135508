#include <inttypes.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "doctor/doctor.h"
#include "dpdk/eal_pages.h"

#define ADVISED_MEGABYTES 1024

static uint64_t
less(uint64_t a, uint64_t b)
{
	return a > b ? a - b : 0;
}

static uint64_t
megabytes_asked(const struct arc_doctor *doctor)
{
	const char *list = arc_eal_args_find(&doctor->eal, "--socket-mem");
	uint64_t sum = 0;

	if (list == NULL)
		list = arc_eal_args_find(&doctor->eal, "-m");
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
	const char *folder = arc_eal_args_find(&doctor->eal, "--huge-dir");
	bool writable;

	if (arc_eal_args_find(&doctor->eal, "--in-memory") != NULL)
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
	struct arc_eal_pages supply = arc_eal_pages_count(&doctor->eal, ARC_ANY_NODE);
	uint64_t asked = megabytes_asked(doctor);
	uint64_t in_use = less(supply.reserved, supply.available);

	if (!supply.is_known) {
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
	return arc_eal_args_find(&doctor->eal, "--no-huge") != NULL ? "option 'eal' has --no-huge"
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
