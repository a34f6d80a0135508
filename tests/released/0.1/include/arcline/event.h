/**
 * @file
 * What happens to nodes, the ring and clusters, as one worker sees it.
 */
#ifndef ARCLINE_EVENT_H
#define ARCLINE_EVENT_H

#include <arcline/worker.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** Later releases add more kinds: ignore those you do not know. */
enum arc_event_kind {
	ARC_EVENT_NODE_UP,
	ARC_EVENT_NODE_DOWN, /**< detail says why. Not repeated while retries fail. */
	ARC_EVENT_NODE_ADDED,
	ARC_EVENT_NODE_REMOVED,
	ARC_EVENT_RING_CHANGED, /**< After the nodes added and removed, if any. */
	ARC_EVENT_SWITCHOVER,   /**< node is no longer the master, and detail names the new one. */
	ARC_EVENT_CLUSTER_SWITCHED, /**< Requests now go to cluster. */
	/** The outage log is full: a cluster may serve stale values after the next move. */
	ARC_EVENT_OUTAGE_LOG_FULL,
	ARC_EVENT_DEFERRED_LOST, /**< Replaying a deferred write failed; detail says why. */
};

/** It and its texts last until the callback returns. */
struct arc_event {
	enum arc_event_kind kind;
	unsigned int cluster; /**< 0 is the primary, 1 the first standby, and so on. */
	const char *node;     /**< Or "". */
	const char *detail;   /**< Or "". */
};

/** Runs inside arc_poll(), under the rules of arc_reply_fn. */
typedef void arc_event_fn(const struct arc_event *event, void *context);

/** Sends a worker's events to a callback, in place of any other, until it closes. NULL stops them.
 */
void arc_worker_subscribe(struct arc_worker *worker, arc_event_fn *on_event, void *context);

/** A stable identifier, such as "node_down". Thread safe; the result is static. */
const char *arc_event_name(enum arc_event_kind kind);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
