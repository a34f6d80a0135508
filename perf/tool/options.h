/* arcline-perf's command line. */
#ifndef ARC_PERF_OPTIONS_H
#define ARC_PERF_OPTIONS_H

#include <sched.h>

#include <arcline/config.h>

#include "common/settings.h"

#define ARC_PERF_RATE_MAX 100000000

enum arc_perf_arrival {
	ARC_PERF_FIXED,
	ARC_PERF_POISSON,
};

enum arc_perf_progress {
	ARC_PERF_PROGRESS_AUTO,
	ARC_PERF_PROGRESS_ON,
	ARC_PERF_PROGRESS_OFF,
};

struct arc_perf_options {
	struct arc_perf_settings settings;
	uint64_t preset;
	bool prefill;
	uint64_t requests;
	uint64_t rate;
	uint64_t arrival;
	uint64_t sweep_p99;
	uint64_t sweep_steps;
	const char *cpu_list;
	uint64_t progress;
	const char *hgrm;
	bool region;
	bool idle_region;

	unsigned int cpus[CPU_SETSIZE]; /* from cpu_list */
	unsigned int cpu_count;
};

/*
 * Fills options, and config from flags and files. pipeline, test_time and rate (0 for a closed
 * loop) come back resolved. It exits on bad usage, and after --help.
 */
void arc_perf_options_parse(struct arc_perf_options *options, struct arc_config *config, int argc,
                            char **argv);

#endif
