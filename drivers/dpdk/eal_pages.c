#include "dpdk/eal_pages.h"

#include <dirent.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/error.h"
#include "core/sysfs.h"
#include "dpdk/compat.h"
#include "dpdk/eal_lcores.h"

#define POOLS "/sys/kernel/mm/hugepages/hugepages-"
#define NODE_POOL "/sys/devices/system/node/node%d/hugepages/%s"
#define CPU_NODE "/sys/devices/system/cpu/cpu%d/node"

static uint64_t
less(uint64_t a, uint64_t b)
{
	return a > b ? a - b : 0;
}

/*
 * A DPDK process locks the files of its pages while it lives, and a starting EAL removes the
 * others. Like the EAL, this tries their locks only while it holds the folder's, so that it never
 * gets in the way of a process that is making one.
 */
static uint64_t
count_abandoned_in(const char *path)
{
	DIR *folder = opendir(path);
	const struct dirent *entry;
	uint64_t bytes = 0;

	if (folder == NULL)
		return 0;
	flock(dirfd(folder), LOCK_EX);
	/* NOLINTNEXTLINE(concurrency-mt-unsafe): the stream is this thread's alone. */
	while ((entry = readdir(folder)) != NULL) {
		struct stat file;
		int fd = strstr(entry->d_name, "map_") != NULL
		                 ? openat(dirfd(folder), entry->d_name,
		                          O_RDONLY | O_NONBLOCK | O_CLOEXEC)
		                 : -1;

		if (fd < 0)
			continue;
		if (flock(fd, LOCK_EX | LOCK_NB) == 0 && fstat(fd, &file) == 0)
			bytes += (uint64_t)file.st_blocks * S_BLKSIZE;
		close(fd);
	}
	closedir(folder);
	return bytes >> 20;
}

static uint64_t
count_abandoned(const struct arc_eal_args *args)
{
	const char *chosen = arc_eal_args_find(args, "--huge-dir");
	uint64_t megabytes = 0;
	struct mntent entry;
	char buffer[4096];
	FILE *mounts;

	if (chosen != NULL)
		return count_abandoned_in(chosen);
	mounts = setmntent("/proc/mounts", "re");
	if (mounts == NULL)
		return 0;
	while (getmntent_r(mounts, &entry, buffer, sizeof(buffer)) != NULL)
		if (strcmp(entry.mnt_type, "hugetlbfs") == 0)
			megabytes += count_abandoned_in(entry.mnt_dir);
	endmntent(mounts);
	return megabytes;
}

struct arc_eal_pages
arc_eal_pages_count(const struct arc_eal_args *args, int node)
{
	struct arc_eal_pages pages = {0};
	uint64_t in_use = 0;
	glob_t pools;

	pages.is_known = glob(POOLS "*kB", 0, NULL, &pools) == 0;
	for (size_t i = 0; pages.is_known && i < pools.gl_pathc; i++) {
		const char *pool = pools.gl_pathv[i];
		uint64_t kilobytes = strtoull(pool + strlen(POOLS), NULL, 10);
		uint64_t unused = less(arc_sysfs_number(pool, "free_hugepages"),
		                       arc_sysfs_number(pool, "resv_hugepages"));
		uint64_t on_demand = less(arc_sysfs_number(pool, "nr_overcommit_hugepages"),
		                          arc_sysfs_number(pool, "surplus_hugepages"));
		char node_pool[PATH_MAX];
		uint64_t reserved;

		snprintf(node_pool, sizeof(node_pool), NODE_POOL, node, basename(pool));
		if (node != ARC_ANY_NODE && access(node_pool, F_OK) == 0) {
			pool = node_pool;
			unused = ARC_MIN(unused, arc_sysfs_number(pool, "free_hugepages"));
		}
		reserved = arc_sysfs_number(pool, "nr_hugepages");
		pages.reserved += reserved * kilobytes / 1024;
		pages.available += (unused + on_demand) * kilobytes / 1024;
		in_use += less(reserved, unused) * kilobytes / 1024;
	}
	globfree(&pools);
	if (in_use > 0) {
		uint64_t abandoned = count_abandoned(args);

		pages.available += ARC_MIN(abandoned, in_use);
	}
	return pages;
}

static int
node_of(int cpu)
{
	char pattern[sizeof(CPU_NODE "[0-9]*") + 16];
	int len = snprintf(pattern, sizeof(pattern), CPU_NODE "[0-9]*", cpu);
	int node = ARC_ANY_NODE;
	glob_t links;

	if (glob(pattern, 0, NULL, &links) == 0)
		node = (int)strtol(links.gl_pathv[0] + len - strlen("[0-9]*"), NULL, 10);
	globfree(&links);
	return node;
}

int
arc_eal_pages_main_node(const struct arc_eal_args *args)
{
	int node = ARC_ANY_NODE;
	cpu_set_t cpus;

	arc_eal_lcores_find_main(args, &cpus);
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &cpus))
			continue;
		if (node != ARC_ANY_NODE && node_of(cpu) != node)
			return ARC_ANY_NODE;
		node = node_of(cpu);
	}
	return ARC_DPDK_NEEDS_MAIN_NODE ? node : ARC_ANY_NODE;
}

/* With --legacy-mem, the EAL never gets more than --socket-mem gave it at the start. */
static bool
is_left_out(const struct arc_eal_args *args, int node)
{
	const char *list = arc_eal_args_find(args, "--socket-mem");

	if (list == NULL || arc_eal_args_find(args, "--legacy-mem") == NULL)
		return false;
	for (; node > 0; node--) {
		list = strchr(list, ',');
		if (list++ == NULL)
			return true;
	}
	return strtoul(list, NULL, 10) == 0;
}

enum arc_status
arc_eal_pages_check(const struct arc_eal_args *args, struct arc_error *error)
{
	const char *type = arc_eal_args_find(args, "--proc-type");
	struct arc_eal_pages pages;
	int node;

	/* A secondary process uses its primary's pages. */
	if (arc_eal_args_find(args, "--no-huge") != NULL ||
	    (type != NULL && strcasecmp(type, "primary") != 0))
		return ARC_OK;
	pages = arc_eal_pages_count(args, ARC_ANY_NODE);
	if (!pages.is_known)
		return ARC_OK; /* the EAL will tell */
	if (pages.available == 0)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"no huge pages are free: reserve some (dpdk-hugepages.py --setup 1G), "
			"or for a virtual device add --no-huge -m 512 to option 'eal'");
	node = arc_eal_pages_main_node(args);
	if (node == ARC_ANY_NODE)
		return ARC_OK;
	if (arc_eal_pages_count(args, node).available == 0)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"no huge pages are free on NUMA node %d, where the main lcore runs: "
			"reserve some (dpdk-hugepages.py --node %d --reserve 1G), or choose "
			"another node's CPU with -l in option 'eal'",
			node, node);
	if (is_left_out(args, node))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'eal': with --legacy-mem, --socket-mem must give memory to "
		                "NUMA node %d, where the main lcore runs",
		                node);
	return ARC_OK;
}
