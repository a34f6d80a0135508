/**
 * @file
 * Counters. docs/counters.md lists them.
 */
#ifndef ARCLINE_COUNTERS_H
#define ARCLINE_COUNTERS_H

#include <stddef.h>
#include <stdint.h>

#include <arcline/client.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** One row of the counter table. Names are stable between releases; indexes are not. */
struct arc_counter_info {
	const char *name;
	const char *help;
};

/** The counter at index, or NULL past the last. Thread safe; the result is static. */
const struct arc_counter_info *arc_counter_describe(size_t index);

/**
 * Reads one worker's counter. Thread safe and lock free; it also works after the worker has closed.
 * Clients that share a port share its `port_`, `net_` and `tcp_` counters.
 *
 * @return The count, or 0 for a worker or an index out of range.
 */
uint64_t arc_client_counter(const struct arc_client *client, unsigned int worker_id, size_t index);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
