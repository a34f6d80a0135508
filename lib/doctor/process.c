#include "doctor/process.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PROC "/proc/"

typedef bool path_test_fn(const char *path, const char *wanted);

/* Returns the other process in whose folder the first path that passes lies, or 0. */
static long
find_path(const char *pattern, path_test_fn *passes, const char *wanted)
{
	long found = 0;
	glob_t paths;

	if (glob(pattern, GLOB_NOSORT, NULL, &paths) != 0)
		return 0;
	for (size_t i = 0; i < paths.gl_pathc && found == 0; i++) {
		long pid = strtol(paths.gl_pathv[i] + strlen(PROC), NULL, 10);

		if (pid != getpid() && passes(paths.gl_pathv[i], wanted))
			found = pid;
	}
	globfree(&paths);
	return found;
}

static long
find_path_in(const char *folder, const char *rest, path_test_fn *passes, const char *wanted)
{
	char pattern[PATH_MAX];

	snprintf(pattern, sizeof(pattern), "%s/%s", folder, rest);
	return find_path(pattern, passes, wanted);
}

static bool
links_to(const char *path, const char *file)
{
	char target[PATH_MAX] = "";

	return readlink(path, target, sizeof(target) - 1) > 0 && strcmp(target, file) == 0;
}

/* Every EAL has an interrupt thread, which was renamed in DPDK 23.11. */
static bool
names_eal_thread(const char *path, const char *unused)
{
	FILE *file = fopen(path, "re");
	char name[32] = "";
	bool found;

	(void)unused;
	if (file == NULL)
		return false;
	found = fgets(name, sizeof(name), file) != NULL &&
	        (strcmp(name, "eal-intr-thread\n") == 0 || strcmp(name, "dpdk-intr\n") == 0);
	fclose(file);
	return found;
}

static bool
runs_dpdk(const char *folder)
{
	return find_path_in(folder, "task/*/comm", names_eal_thread, NULL) != 0;
}

static bool
runs_dpdk_and_may_hold(const char *folder, const char *file)
{
	char program[PATH_MAX];
	char target[1];

	if (!runs_dpdk(folder))
		return false;
	/* Whoever may follow this link may also follow those of its files. */
	snprintf(program, sizeof(program), "%s/exe", folder);
	return readlink(program, target, sizeof(target)) < 0 ||
	       find_path_in(folder, "fd/*", links_to, file) != 0;
}

long
arc_process_holding(const char *file)
{
	return find_path(PROC "[0-9]*/fd/*", links_to, file);
}

long
arc_dpdk_process_that_may_hold(const char *file)
{
	return find_path(PROC "[0-9]*", runs_dpdk_and_may_hold, file);
}

bool
arc_process_runs_dpdk(long pid)
{
	char folder[32];

	snprintf(folder, sizeof(folder), PROC "%ld", pid);
	return runs_dpdk(folder);
}

void
arc_note_in_use(struct arc_note *note, long pid)
{
	if (pid != 0)
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "process %ld is using it", pid);
	else
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "another process seems to be using it");
	ARC_SAY(note->detail, ", so it is left alone");
	ARC_SAY(note->fix,
	        "stop that process first, or check the cluster alone with --driver socket");
}
