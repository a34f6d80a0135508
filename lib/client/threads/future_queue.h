/*
 * The worker's side of futures: it submits them, and fills in their replies.
 *
 * A future that is refused for want of room waits, until its deadline at most. Later ones pass it,
 * unless they share a key with it, or there is no room for anybody.
 */
#ifndef ARC_CLIENT_THREADS_FUTURE_QUEUE_H
#define ARC_CLIENT_THREADS_FUTURE_QUEUE_H

#include "client/request/requests.h"
#include "client/threads/future.h"

struct arc_future_queue {
	struct arc_requests *requests;
	struct arc_worker_inbox *inbox;

	TAILQ_HEAD(, arc_future) waiting; /* oldest first */
	size_t waiting_count;
	bool is_full;              /* the last refusal was for want of any room */
	struct arc_future *cursor; /* of the pass over those that wait, or NULL between passes */
	uint64_t next_pass_at;
	uint32_t pass;
	uint32_t *key_marks; /* for each hash of a key, the last pass in which a future waited with
	                        it */

	STAILQ_HEAD(, arc_stored_reply) copying;
	size_t copying_bytes; /* their account in the arena */
};

/* False without memory. */
bool arc_future_queue_init(struct arc_future_queue *queue, struct arc_requests *requests,
                           struct arc_worker_inbox *inbox);
void arc_future_queue_destroy(struct arc_future_queue *queue);

/* The stage of a poll. Returns zero if it had nothing to do. */
unsigned int arc_future_queue_poll(struct arc_future_queue *queue);

static inline bool
arc_future_queue_is_busy(const struct arc_future_queue *queue)
{
	return !STAILQ_EMPTY(&queue->copying);
}

/* Completes every future that is left, once the worker accepts no more. */
void arc_future_queue_close(struct arc_future_queue *queue);

#endif
