/* Runs a client's commands, in order, as far as its limits and its shares allow. */
#ifndef ARC_GATEWAY_DISPATCH_H
#define ARC_GATEWAY_DISPATCH_H

#include "session.h"

#define ARC_GW_SMALLEST_READ 8192

enum arc_gw_step {
	ARC_GW_WENT_ON,
	ARC_GW_HELD_UP,     /* by a limit. Whatever lifts it wakes the session */
	ARC_GW_NEEDS_INPUT, /* and has the memory for arc_gw_input_room() */
};

/* Takes steps while the budget lasts, and at least one. Returns how the last ended. */
enum arc_gw_step arc_gw_dispatch(struct arc_gw_session *session, struct arc_budget *budget);

/* Gives a waiting session one step, so that the others get theirs before its next. */
void arc_gw_dispatch_waiting(struct arc_gw_session *session, struct arc_budget *budget);

/* A command of known size gets all its room at once, so that none is left stuck half read. */
static inline size_t
arc_gw_input_room(const struct arc_gw_session *session)
{
	size_t held = arc_gw_buffer_len(&session->input);

	return session->wanted > held ? session->wanted - held : ARC_GW_SMALLEST_READ;
}

#endif
