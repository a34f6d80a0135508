/*
 * Keeps a new connection's write from being undone by one that an old connection left unanswered.
 *
 * A reset does not stop a server from running what it has already received. So a stream that is
 * given up with writes on it is only half-closed, and handed to a fence with the keys of those
 * writes. The server closes its end once it has run or dropped them all. Until then, later writes
 * to those keys are held back, with the reads behind them. Without that proof, `fence-timeout`
 * lifts the fence.
 */
#ifndef ARC_CLIENT_CONNECTION_FENCE_H
#define ARC_CLIENT_CONNECTION_FENCE_H

#include "client/request/pool.h"
#include "core/endpoint.h"

struct arc_connection;
struct arc_fence;

TAILQ_HEAD(arc_fence_list, arc_fence);

/* A fence outlives its connection, for a node that returns to the view or a worker that reopens. */
struct arc_fences {
	struct arc_fence *memory;
	size_t touched;
	size_t limit;
	struct arc_fence_list spare;
	struct arc_fence_list detached; /* oldest first */
};

bool arc_fences_init(struct arc_fences *fences, size_t connections);
void arc_fences_destroy(struct arc_fences *fences);

/*
 * Gives the connection a fence, or prolongs the one that it has. It does not call the link.
 * Returns whether it has taken the connection's stream, which it tries only if `may_listen`.
 */
bool arc_fence_raise(struct arc_connection *connection, bool may_listen);

/* Adds the key of a write that may still be applied. */
void arc_fence_add(struct arc_fence *fence, const struct arc_slot *slot);

/* Whether a queued slot must wait behind the connection's fence. */
bool arc_fence_blocks(const struct arc_connection *connection, const struct arc_slot *slot);

/* Moves such a slot from the queue to the connection's list of those that wait. */
void arc_fence_hold(struct arc_connection *connection, struct arc_slot *slot);

/* Half-closes, gives up and lifts when that is due. Returns when it must run again. */
uint64_t arc_fence_run_timer(struct arc_connection *connection);

/* Resets the old stream, and so gives up the proof. False if there was none. */
bool arc_fence_drop_stream(struct arc_connection *connection);

/* For a connection that closes, and for a new one, which takes up what its predecessor left. */
void arc_fence_detach(struct arc_connection *connection);
void arc_fence_attach(struct arc_connection *connection);

#endif
