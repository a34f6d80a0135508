/**
 * @file
 * A worker: one polling thread's share of a client. Only the thread that opened it may use it.
 */
#ifndef ARCLINE_WORKER_H
#define ARCLINE_WORKER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/client.h>
#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct arc_worker;

/**
 * Opens worker `id`, below the `workers` option, for the calling thread, and allocates all the
 * memory that it will use. Different workers may be opened at once, and a closed one again.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT (out of range, or already open), ARC_WRONG_CONTEXT (from a
 * callback), ARC_DRIVER_FAILED or ARC_NO_MEMORY. The cause goes to the log.
 */
enum arc_status arc_worker_open(struct arc_client *client, unsigned int id,
                                struct arc_worker **worker);

/**
 * Refuses new requests, polls until those pending are done or `shutdown-timeout` has passed,
 * completes the rest with ARC_CLOSED, and closes the worker's connections. NULL is allowed.
 *
 * @return ARC_OK, or ARC_WRONG_CONTEXT, with nothing done, from a callback.
 */
enum arc_status arc_worker_close(struct arc_worker *worker);

/**
 * Receives, runs callbacks and timers, and transmits. It never blocks, locks or allocates. Workers
 * that share a port's queue share its stack, so polling one may run the others' callbacks. From a
 * callback it does nothing. One call does a bounded amount of work, and leaves the rest to the
 * next.
 *
 * @return Zero if it found nothing to do.
 */
unsigned int arc_poll(struct arc_worker *worker);

/**
 * Backs off after arc_poll() returned zero. With the default `idle-sleep` of 0 it is one pause
 * instruction. Otherwise it sleeps, longer the longer the worker has been idle, up to that limit.
 */
void arc_idle(struct arc_worker *worker);

/**
 * Polls until every node is connected, for a start-up that wants to know.
 *
 * @return ARC_OK; after timeout_us, ARC_NO_NODES, or ARC_NODE_DOWN with the missing nodes and their
 * causes in error; ARC_WRONG_CONTEXT from a callback. The worker is usable in any case.
 */
enum arc_status arc_worker_wait_connected(struct arc_worker *worker, uint64_t timeout_us,
                                          struct arc_error *error);

/** How many keys the worker has accepted and not yet completed. */
size_t arc_worker_pending(const struct arc_worker *worker);

enum arc_node_state {
	ARC_NODE_STATE_CONNECTING, /**< Requests wait, up to their deadline. */
	ARC_NODE_STATE_UP,
	ARC_NODE_STATE_DOWN,   /**< The worker retries; requests follow `failure-mode`. */
	ARC_NODE_STATE_REMOTE, /**< Another worker owns the node: see the `sharding` option. */
};

/** "connecting", "up", "down" or "remote". Thread safe; the result is static. */
const char *arc_node_state_name(enum arc_node_state state);

/** A node, as one worker sees it. With several connections to it, the worst one speaks. */
struct arc_node_info {
	const char *name; /**< `address:port`, the text that the ring hashes. */
	enum arc_node_state state;
	const char *version;  /**< What the server reported, or "". */
	const char *detail;   /**< Why it is down, or "". */
	unsigned int cluster; /**< 0 is the primary, 1 the first standby, and so on. */
	bool is_replica;
};

/**
 * The node at index, in name order, or NULL past the last. The result lasts until the next
 * arc_worker_node() or arc_poll() on this worker.
 */
const struct arc_node_info *arc_worker_node(struct arc_worker *worker, size_t index);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
