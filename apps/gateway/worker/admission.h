/*
 * Whether a client's request may go to the library now: it needs the client's share of the
 * library's queue and of its node's window, and its command must not have run out of time.
 */
#ifndef ARC_GATEWAY_ADMISSION_H
#define ARC_GATEWAY_ADMISSION_H

#include "session.h"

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

/*
 * Returns ARC_OK, ARC_TIMEOUT if the request is to fail unsent, or ARC_QUEUE_FULL if the session
 * now waits. It takes nothing yet.
 */
enum arc_status arc_gw_admit(struct arc_gw_session *session, struct arc_gw_admission *admission);

/* The library has refused an admitted request as ARC_QUEUE_FULL, so the session waits. */
void arc_gw_wait_for_queue(struct arc_gw_session *session,
                           const struct arc_gw_admission *admission);

/* Charges an admitted request to its slot. */
void arc_gw_charge(struct arc_gw_slot *slot, const struct arc_gw_admission *admission);

/* Takes that back, for a request that was not sent or is given up. That may be done twice. */
void arc_gw_refund(struct arc_gw_slot *slot);

/* Takes that back at the request's last reply, and learns from it. Call it before the slot ends. */
void arc_gw_settle(struct arc_gw_slot *slot, const struct arc_reply *reply);

#endif
