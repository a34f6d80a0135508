/*
 * The deadlines of one client's commands. It does no I/O. Times are nanoseconds.
 *
 * A command has one timeout for all its keys and all its waits. Replies go out in order, so a slow
 * node can use that up before the later keys of a long get have been sent. They then get overtime
 * of half a timeout, in which they are sent only to nodes that have not held the command up.
 *
 * Deadlines are kept by a clock that stops while the client leaves its replies unread.
 */
#ifndef ARC_GATEWAY_DEADLINE_H
#define ARC_GATEWAY_DEADLINE_H

#include "link.h"

#define ARC_GW_NO_DEADLINE UINT64_MAX
#define ARC_GW_DELAYS 4

/* How long one node has held up the command with this deadline. */
struct arc_gw_delay {
	const struct arc_gw_link *link;
	uint64_t deadline;
	uint64_t time;
};

/* All but the timeout is zero at first. */
struct arc_gw_deadlines {
	uint64_t timeout;
	uint64_t stopped_at; /* 0 while the clock runs */
	uint64_t stopped_for;
	uint64_t current;    /* of the command that is being submitted, or 0 */
	uint64_t first_trip; /* of a burst of keys whose rest waited for a size */
	struct arc_gw_delay delays[ARC_GW_DELAYS]; /* the longest */
};

/* The client's clock at the worker's time `now`. */
static inline uint64_t
arc_gw_client_time(const struct arc_gw_deadlines *deadlines, uint64_t now)
{
	return (deadlines->stopped_at != 0 ? deadlines->stopped_at : now) - deadlines->stopped_for;
}

static inline void
arc_gw_clock_stop(struct arc_gw_deadlines *deadlines, uint64_t now)
{
	if (deadlines->stopped_at == 0)
		deadlines->stopped_at = now;
}

static inline void
arc_gw_clock_resume(struct arc_gw_deadlines *deadlines, uint64_t now)
{
	if (deadlines->stopped_at != 0)
		deadlines->stopped_for += now - deadlines->stopped_at;
	deadlines->stopped_at = 0;
}

/* The current command's. The first call for a command starts it. */
static inline uint64_t
arc_gw_deadline(struct arc_gw_deadlines *deadlines, uint64_t now)
{
	if (deadlines->current == 0)
		deadlines->current = arc_gw_client_time(deadlines, now) + deadlines->timeout;
	return deadlines->current;
}

/* For a request that is sent now. 0 stands for the whole timeout, as it does in the library. */
uint64_t arc_gw_timeout_us(const struct arc_gw_deadlines *deadlines, uint64_t deadline,
                           uint64_t now);

void arc_gw_note_delay(struct arc_gw_deadlines *deadlines, uint64_t deadline,
                       const struct arc_gw_link *link, uint64_t time);

/* Whether it is too late to send a request over a link, which may be NULL. */
bool arc_gw_is_too_late(const struct arc_gw_deadlines *deadlines, uint64_t deadline,
                        const struct arc_gw_link *link, uint64_t now);

#endif
