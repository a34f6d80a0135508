/* The course of a run: prefill, warm-up, then one measurement or a sweep of them. */
#ifndef ARC_PERF_RUN_H
#define ARC_PERF_RUN_H

#include "tool/team.h"

/* The caller zeroes it and sets the first three members. */
struct arc_perf_run {
	const struct arc_perf_options *options;
	const struct arc_perf_workload *workload;
	struct arc_perf_team *team;
	const struct arc_region *region; /* to send requests through, or NULL */

	json_t *report;                /* NULL if the prefill failed */
	struct arc_perf_result result; /* what the report describes */
	uint64_t mismatches;           /* in every phase */
	struct arc_perf_result latest;
};

/* Returns the program's exit status. */
enum arc_status_class arc_perf_run(struct arc_perf_run *run);

#endif
