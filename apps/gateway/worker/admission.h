/*
 * Whether a client's request may go to the library now: it needs the client's share of the
 * library's queue and of its node's window, and its command must not have run out of time.
 *
 * A request that fits the common window is counted against no client and no node. That case is
 * inline, and the rest is in admission.c.
 */
#ifndef ARC_GATEWAY_ADMISSION_H
#define ARC_GATEWAY_ADMISSION_H

#include <sys/param.h>

#include "waiting.h"

struct arc_gw_admission {
	/* The caller sets these. */
	struct arc_gw_text key; /* empty if the request is for several nodes */
	size_t request_bytes;
	size_t reply_bytes; /* as expected */
	uint64_t deadline;

	/* The outcome. */
	struct arc_gw_link *link; /* to be charged, or that was too late; or NULL */
	bool is_overdraft;
	uint64_t timeout_us;
};

/* For the functions below. */
enum arc_status arc_gw_admit_in_full(struct arc_gw_session *session,
                                     struct arc_gw_admission *admission);
void arc_gw_charge_client(struct arc_gw_slot *slot);
void arc_gw_settle_in_full(struct arc_gw_slot *slot, const struct arc_reply *reply);

static inline uint32_t
arc_gw_admission_bytes(const struct arc_gw_admission *admission)
{
	size_t bytes = admission->request_bytes + admission->reply_bytes + ARC_GW_REQUEST_OVERHEAD;

	return (uint32_t)MIN(bytes, UINT32_MAX);
}

static inline bool
arc_gw_fits_common_window(const struct arc_gw_session *session,
                          const struct arc_gw_admission *admission)
{
	const struct arc_gw_pool *window = &session->worker->links.common.window;

	return admission->key.len > 0 && !arc_gw_is_waiting(session) &&
	       window->used + arc_gw_admission_bytes(admission) <= window->capacity;
}

/*
 * Returns ARC_OK, ARC_TIMEOUT if the request is to fail unsent, or ARC_QUEUE_FULL if the session
 * now waits. It takes nothing yet.
 */
static inline enum arc_status
arc_gw_admit(struct arc_gw_session *session, struct arc_gw_admission *admission)
{
	const struct arc_gw_deadlines *deadlines = &session->deadlines;
	uint64_t time = arc_gw_client_time(deadlines, session->worker->now);

	admission->is_overdraft = false;
	if (time + deadlines->timeout != admission->deadline ||
	    !arc_gw_fits_common_window(session, admission))
		return arc_gw_admit_in_full(session, admission);
	admission->link = &session->worker->links.common;
	admission->timeout_us = 0;
	return ARC_OK;
}

/* The library has refused an admitted request as ARC_QUEUE_FULL, so the session waits. */
void arc_gw_wait_for_queue(struct arc_gw_session *session,
                           const struct arc_gw_admission *admission);

/* Charges an admitted request to its slot. */
static inline void
arc_gw_charge(struct arc_gw_slot *slot, const struct arc_gw_admission *admission)
{
	struct arc_gw_worker *worker = arc_gw_session_of(slot)->worker;

	slot->deadline = admission->deadline;
	if (admission->link == NULL)
		return;
	slot->charge.link = admission->link;
	slot->charge.bytes = arc_gw_admission_bytes(admission);
	slot->charge.is_overdraft = admission->is_overdraft;
	arc_gw_charge_take(&slot->charge, worker->now);
	if (admission->link != &worker->links.common)
		arc_gw_charge_client(slot);
}

/* Takes that back, for a request that was not sent or is given up. That may be done twice. */
void arc_gw_refund(struct arc_gw_slot *slot);

/* Takes that back at the request's last reply, and learns from it. Call it before the slot ends. */
static inline void
arc_gw_settle(struct arc_gw_slot *slot, const struct arc_reply *reply)
{
	struct arc_gw_session *session = arc_gw_session_of(slot);
	struct arc_gw_worker *worker = session->worker;

	/* Nothing is to be learnt from a prompt answer that holds no command up. */
	if (slot->charge.link == &worker->links.common && reply->status != ARC_TIMEOUT &&
	    (session->deadlines.current | session->replies.dropped) == 0 &&
	    arc_gw_charge_is_routine(&slot->charge, worker->now))
		arc_gw_charge_release(&slot->charge);
	else
		arc_gw_settle_in_full(slot, reply);
}

#endif
