/**
 * @file
 * Snapshots of a client's counters, latencies and node states. docs/operations.md explains them.
 */
#ifndef ARCLINE_STATS_H
#define ARCLINE_STATS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/counters.h>
#include <arcline/worker.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** In place of a worker's id: the sum over all of them. */
#define ARC_ALL_WORKERS UINT_MAX

/**
 * Round trips of commands, from the poll that began to write one to the poll that read the end of
 * its reply. A merged get is one command. Time in the queue is not included, and neither is a
 * command that was never answered, or whose reply ended the connection.
 *
 * It has the form of a Prometheus histogram. Every histogram has the same bounds.
 */
struct arc_latency {
	uint64_t count;             /**< Also the bucket without a bound. */
	uint64_t sum_ns;            /**< It may lag count by the commands that ended meanwhile. */
	size_t bucket_count;        /**< The length of the two arrays. */
	const uint64_t *bounds_ns;  /**< Ascending. */
	const uint64_t *cumulative; /**< How many took no longer than each bound. */
};

/** Its numbers never fall while the client lives, even if the worker closes and opens again. */
struct arc_worker_stats {
	const uint64_t *counters; /**< By the indexes of arc_counter_describe(). */
	const struct arc_latency *latency;
	unsigned int open; /**< 1 if the worker is open; in the sum, how many are. */
};

/**
 * One worker's dealings with one node. It exists from when the worker learns of the node until the
 * node has left and drained, or the worker closes. Its numbers never fall meanwhile, and start from
 * zero if the node returns. A node for which `max-connections` leaves no connection has none.
 */
struct arc_node_stats {
	unsigned int worker;
	const struct arc_node_info *info;
	const uint64_t *counters; /**< By the indexes of arc_node_counter_describe(). */
	const struct arc_latency *latency;
};

/** A snapshot. It never changes, any threads may read it, and it may outlive its client. */
struct arc_stats;

/**
 * Takes a snapshot. Any thread may, at any time until arc_client_close() is called. Workers never
 * wait for it, so its numbers are not all from one instant. It allocates, about 1 KiB for each
 * worker and node.
 *
 * @return ARC_OK or ARC_NO_MEMORY.
 */
enum arc_status arc_stats_take(const struct arc_client *client, struct arc_stats **stats);

/** Frees a snapshot, and all that its accessors returned. NULL is allowed. */
void arc_stats_free(struct arc_stats *stats);

/** A worker's numbers, or with ARC_ALL_WORKERS their sum. NULL past the last worker. */
const struct arc_worker_stats *arc_stats_worker(const struct arc_stats *stats, unsigned int id);

/** The entry at index, ordered by node name and then worker, or NULL past the last. No pair
 * repeats. */
const struct arc_node_stats *arc_stats_node(const struct arc_stats *stats, size_t index);

/** The per-node counter at index, or NULL past the last. Thread safe; the result is static. */
const struct arc_counter_info *arc_node_counter_describe(size_t index);

/**
 * The lowest bound that `percent` of the commands kept to. 0 if there were none, and UINT64_MAX if
 * too many took longer than the last bound. Thread safe.
 */
uint64_t arc_latency_percentile(const struct arc_latency *latency, double percent);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
