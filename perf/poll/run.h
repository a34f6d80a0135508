/* One run of perf-poll: its options, its worker, and what its polls have cost. */
#ifndef ARC_PERF_POLL_RUN_H
#define ARC_PERF_POLL_RUN_H

#include <arcline/arcline.h>

#include "common/program.h"
#include "core/counters.h"

#define COUNTER(run, name) arc_client_counter((run)->client, 0, ARC_COUNTER_##name)

enum scenario {
	LOADS,
	WAITERS,
	TIMEOUTS,
	QUEUE,
	RING,
};

struct options {
	uint64_t scenario;
	uint64_t count;
	uint64_t data_size;
	uint64_t gzip_level;
	bool gzip;
};

struct run {
	struct options options;
	struct arc_client *client;
	struct arc_worker *worker;
	struct arc_region *loading;
	struct arc_region *reading; /* the same keys, with another front cache */
	char *value;
	struct arc_load **loads;
	size_t load_count;
	size_t answers;
	size_t unexpected;
	enum arc_status expected;
	uint64_t polls;
	uint64_t long_polls;
	uint64_t longest;
	uint64_t total;
};

/* One poll, which is counted unless it found nothing to do. */
void arc_perf_timed_poll(struct run *run);

/* Polls until nothing is pending. */
void arc_perf_drain(struct run *run);

/* Before the worker opens. */
enum arc_status arc_perf_open_regions(struct run *run, struct arc_client *client,
                                      struct arc_error *error);

/* The scenarios. */
void arc_perf_play_region(struct run *run);
void arc_perf_play_queue(struct run *run);
void arc_perf_play_ring(struct run *run);

#endif
