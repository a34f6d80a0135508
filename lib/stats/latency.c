/* The bounds of the latency buckets, and reading a histogram from another thread. */
#include "stats/latency.h"

#include <pthread.h>

#define DECADE(unit) (unit), (unit)*3 / 2, (unit)*2, (unit)*3, (unit)*5, (unit)*7

const uint64_t arc_latency_bounds[ARC_LATENCY_BOUNDS + 1] = {
	DECADE(ARC_US),     DECADE(10 * ARC_US), DECADE(100 * ARC_US),
	DECADE(ARC_MS),     DECADE(10 * ARC_MS), DECADE(100 * ARC_MS),
	DECADE(ARC_SECOND), 10 * ARC_SECOND,     UINT64_MAX,
};

uint8_t arc_latency_first_bucket[ARC_LATENCY_CELLS];

static void
fill_cells(void)
{
	uint8_t bucket = 0;

	for (unsigned int shift = 0; shift <= 61; shift++) {
		for (uint64_t top = 4; top < 8; top++) {
			while (top << shift > arc_latency_bounds[bucket])
				bucket++;
			arc_latency_first_bucket[(uint64_t)shift * 4 + top] = bucket;
		}
	}
}

void
arc_latency_prepare(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, fill_cells);
}

void
arc_latency_add(struct arc_latency_copy *copy, const struct arc_latencies *latencies)
{
	struct arc_latency *latency = &copy->latency;
	uint64_t count = 0;

	latency->sum_ns += __atomic_load_n(&latencies->sum, __ATOMIC_ACQUIRE);
	for (size_t i = 0; i <= ARC_LATENCY_BOUNDS; i++) {
		count += __atomic_load_n(&latencies->counts[i], __ATOMIC_ACQUIRE);
		if (i < ARC_LATENCY_BOUNDS)
			copy->cumulative[i] += count;
	}
	latency->count += count;
	latency->bucket_count = ARC_LATENCY_BOUNDS;
	latency->bounds_ns = arc_latency_bounds;
	latency->cumulative = copy->cumulative;
}

uint64_t
arc_latency_percentile(const struct arc_latency *latency, double percent)
{
	/* The factor undoes rounding, by which 99.9% of 1,000 values would be more than 999. */
	double rank = percent / 100 * (double)latency->count * (1 - 1e-15);

	if (latency->count == 0)
		return 0;
	for (size_t i = 0; i < latency->bucket_count; i++)
		if (latency->cumulative[i] > 0 && (double)latency->cumulative[i] >= rank)
			return latency->bounds_ns[i];
	return UINT64_MAX;
}
