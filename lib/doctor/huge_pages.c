/* Checks that the huge pages the EAL will ask for are mounted, free and on the right NUMA node. */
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

/* In whole pages of 2 MiB. */
static uint64_t
advised_megabytes(struct arc_eal_pages supply, uint64_t asked)
{
	uint64_t in_use = less(supply.reserved, supply.available);

	return (in_use + ARC_MAX(asked, ADVISED_MEGABYTES) + 1) / 2 * 2;
}

/* The first of a list such as "512,0", which becomes NULL after the last. */
static uint64_t
take_megabytes(const char **list)
{
	char *end;
	uint32_t megabytes = (uint32_t)strtoul(*list, &end, 10);

	*list = *end == ',' ? end + 1 : NULL;
	return megabytes;
}

static uint64_t
megabytes_asked(const struct arc_doctor *doctor)
{
	const char *list = arc_eal_args_find(&doctor->eal, "--socket-mem");
	uint64_t sum = 0;

	if (list == NULL)
		list = arc_eal_args_find(&doctor->eal, "-m");
	while (list != NULL)
		sum += take_megabytes(&list);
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

/* --socket-mem has an amount for each NUMA node, and the main lcore needs some on its own. */
static void
check_numa_nodes(const struct arc_doctor *doctor, struct arc_note *note)
{
	const char *list = arc_eal_args_find(&doctor->eal, "--socket-mem");
	struct arc_error error;

	for (int node = 0; list != NULL; node++) {
		uint64_t asked = take_megabytes(&list);
		uint64_t available = arc_eal_pages_count(&doctor->eal, node).available;

		if (asked <= available)
			continue;
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
		              "option 'eal' asks for %" PRIu64 " MiB on NUMA node %d, and %" PRIu64
		              " are free there",
		              asked, node, available);
		ARC_SAY(note->fix,
		        "run 'dpdk-hugepages.py --pagesize 2M --node %d --reserve %" PRIu64
		        "M' as root, or change --socket-mem",
		        node, advised_megabytes(arc_eal_pages_count(&doctor->eal, node), asked));
		return;
	}
	if (arc_eal_pages_check(&doctor->eal, &error) != ARC_OK)
		arc_note_take_error(note, &error);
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
		        advised_megabytes(supply, asked));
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
	struct arc_note numa_note = note;
	const char *why = why_skipped(doctor);

	if (why != NULL) {
		arc_report_skip(&doctor->report, note.check, 0, why);
		return;
	}
	check_supply(doctor, &note);
	check_numa_nodes(doctor, &numa_note);
	if (note.verdict == ARC_VERDICT_OK && numa_note.verdict == ARC_VERDICT_FAILED)
		note = numa_note;
	if (note.verdict == ARC_VERDICT_FAILED)
		doctor->obstacle = "it needs huge pages";
	arc_report_add(&doctor->report, &note);
}
