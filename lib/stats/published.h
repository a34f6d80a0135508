/* What a client publishes about itself, for any thread to read, and snapshots of it. */
#ifndef ARC_STATS_PUBLISHED_H
#define ARC_STATS_PUBLISHED_H

#include <arcline/stats.h>

#include "core/config.h"
#include "core/counters.h"
#include "core/stream.h"
#include "stats/node_table.h"

/* Only its worker writes it. It lasts as long as the client. */
struct arc_published_worker {
	struct arc_counters counters;
	struct arc_latencies latencies;
	struct arc_node_table nodes;
	bool is_open; /* atomic */
} __attribute__((aligned(ARC_CACHE_LINE)));

struct arc_published {
	unsigned int client_id; /* counts up from 1 in a process */
	const struct arc_options *options;
	const struct arc_driver *driver;
	unsigned int worker_count;
	struct arc_published_worker *workers;
};

/* False without memory. The driver and the id are set later. */
bool arc_published_init(struct arc_published *published, const struct arc_options *options);
void arc_published_destroy(struct arc_published *published);

/* A counter of the worker and of its share of the driver, or zero if there is no such thing. */
uint64_t arc_published_counter(const struct arc_published *published, unsigned int worker_id,
                               size_t index);

/* arc_stats_take(). A fork may have caught a worker in the middle of a node's record. */
enum arc_status arc_published_snapshot(const struct arc_published *published, bool with_nodes,
                                       struct arc_stats **stats);

#endif
