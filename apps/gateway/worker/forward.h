/*
 * Hands key-value commands to the library, and its replies to their slots. Each function returns
 * false, with nothing done, if the command has to wait. The session has room for one more slot.
 */
#ifndef ARC_GATEWAY_FORWARD_H
#define ARC_GATEWAY_FORWARD_H

#include "session.h"

bool arc_gw_forward_key(struct arc_gw_session *session, enum arc_op op, struct arc_gw_text key,
                        bool is_last);

/* Asks again for a value that was dropped. This needs no room. */
bool arc_gw_forward_again(struct arc_gw_session *session, struct arc_gw_slot *slot);

bool arc_gw_forward_write(struct arc_gw_session *session, const struct arc_gw_command *command);

/* For a set that is refused: deletes the value that it was to replace. */
bool arc_gw_forward_removal(struct arc_gw_session *session, struct arc_gw_text key);

bool arc_gw_forward_flush(struct arc_gw_session *session, const struct arc_gw_command *command);

/* Whether it is the session's turn at the worker's queue. If not, it joins those that wait. */
static inline bool
arc_gw_take_turn(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;

	if (TAILQ_EMPTY(&worker->waiting) || worker->has_turn == session)
		return true;
	arc_gw_session_wait_in(session, &worker->waiting);
	return false;
}

/* The queue was full. If it was the session's turn, it still is. */
static inline void
arc_gw_wait_for_room(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;

	if (worker->has_turn != session)
		ARC_GW_COUNT(worker, queue_waits);
	arc_gw_session_wait_in(session, &worker->waiting);
}

/* Wakes the session of a slot that is about to end, and returns its worker. */
static inline struct arc_gw_worker *
arc_gw_wake_for(const struct arc_gw_slot *slot)
{
	struct arc_gw_session *session = (struct arc_gw_session *)slot->replies;

	arc_gw_session_wake(session);
	return session->worker;
}

#endif
