/*
 * A histogram of durations that one thread writes and any thread may read. It is far coarser than
 * core/histogram.h, since there is one for each worker and node. Zeroed memory is an empty one.
 */
#ifndef ARC_STATS_LATENCY_H
#define ARC_STATS_LATENCY_H

#include <arcline/stats.h>

#include "core/util.h"

#define ARC_LATENCY_BOUNDS 43
/* Quarters of a power of two. They are narrower than any bucket, so each holds one bound at most.
 */
#define ARC_LATENCY_CELLS (64 * 4)

struct arc_latencies {
	uint64_t sum;
	uint64_t counts[ARC_LATENCY_BOUNDS + 1];
};

/* A struct arc_latency with room for its numbers. */
struct arc_latency_copy {
	struct arc_latency latency;
	uint64_t cumulative[ARC_LATENCY_BOUNDS];
};

/* The last is UINT64_MAX. */
extern const uint64_t arc_latency_bounds[ARC_LATENCY_BOUNDS + 1];
extern uint8_t arc_latency_first_bucket[ARC_LATENCY_CELLS];

/* Call it before arc_latency_bucket(). Any thread, any number of times. */
void arc_latency_prepare(void);

static inline unsigned int
arc_latency_bucket(uint64_t duration)
{
	unsigned int shift = 61 - __builtin_clzll(duration | 4);
	unsigned int bucket = arc_latency_first_bucket[(uint64_t)shift * 4 + (duration >> shift)];

	return bucket + (duration > arc_latency_bounds[bucket]);
}

/* For a number with a single writer. The release is for node_table.h. */
static inline void
arc_stat_add(uint64_t *number, uint64_t amount) /* NOLINT(readability-non-const-parameter) */
{
	__atomic_store_n(number, *number + amount, __ATOMIC_RELEASE);
}

static inline void
arc_latencies_record(struct arc_latencies *latencies, unsigned int bucket, uint64_t duration)
{
	arc_stat_add(&latencies->counts[bucket], 1);
	arc_stat_add(&latencies->sum, duration);
}

/* Adds a histogram that may be in use to a copy, which starts out zeroed. */
void arc_latency_add(struct arc_latency_copy *copy, const struct arc_latencies *latencies);

#endif
