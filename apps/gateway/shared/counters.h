/* The gateway's own counters. Each thread writes its own set, and any thread may read it. */
#ifndef ARC_GATEWAY_COUNTERS_H
#define ARC_GATEWAY_COUNTERS_H

#include <stdint.h>

enum arc_gw_counter {
#define ARC_GW_COUNTER(name, help) ARC_GW_COUNTER_##name,
#include "counters.def"
#undef ARC_GW_COUNTER
	ARC_GW_COUNTERS,
};

struct arc_gw_counters {
	uint64_t values[ARC_GW_COUNTERS];
} __attribute__((aligned(64)));

static inline void
arc_gw_count(struct arc_gw_counters *counters, enum arc_gw_counter counter, uint64_t amount)
{
	__atomic_store_n(&counters->values[counter], counters->values[counter] + amount,
	                 __ATOMIC_RELAXED);
}

/* owner is a worker or the gateway. */
#define ARC_GW_COUNT_N(owner, name, amount)                                                        \
	arc_gw_count((owner)->counters, ARC_GW_COUNTER_##name, amount)
#define ARC_GW_COUNT(owner, name) ARC_GW_COUNT_N(owner, name, 1)

#endif
