/*
 * Sessions that wait for room: in a node's window, in the library's queue, or in memory.
 *
 * A waiting session holds nothing ready to send. It is given another step, in which it asks again,
 * and it stops waiting unless that step says otherwise.
 */
#ifndef ARC_GATEWAY_WAITING_H
#define ARC_GATEWAY_WAITING_H

#include "session.h"

/* Call it when the session's waiter has been queued. `link` is the one waited for, or NULL. */
void arc_gw_wait(struct arc_gw_session *session, struct arc_gw_link *link, uint64_t deadline);

void arc_gw_stop_waiting(struct arc_gw_session *session);

static inline bool
arc_gw_is_waiting(const struct arc_gw_session *session)
{
	return session->wait.waiter.queue != NULL;
}

static inline void
arc_gw_wait_after_step(struct arc_gw_session *session)
{
	if (!arc_gw_is_waiting(session))
		return;
	if (!session->wait.was_renewed)
		arc_gw_stop_waiting(session);
	session->wait.was_renewed = false;
}

typedef void arc_gw_step_fn(struct arc_gw_session *session, struct arc_budget *budget);

/*
 * After a poll: gives one step to each session for which there may be room now, and wakes those
 * whose deadline has passed.
 */
void arc_gw_serve_waiting(struct arc_gw_worker *worker, arc_gw_step_fn *step);

#endif
