/*
 * The clock by which nodes are judged. It runs only while the worker could have heard them: not
 * while it is unpolled or paused, nor while its port is down, nor for input that is still waiting
 * to be read.
 */
#ifndef ARC_CLIENT_LOOP_LISTENING_H
#define ARC_CLIENT_LOOP_LISTENING_H

#include "core/config.h"
#include "core/stream.h"
#include "core/util.h"

/* So many polls in a row read more than any receive queue holds. */
#define ARC_POLLS_TO_TURN_OVER 256

struct arc_listening {
	uint64_t polled;       /* stamps are taken from this, */
	uint64_t drained;      /* and all that had arrived by this has been read */
	uint64_t longest_gap;  /* between two polls, that counts in full */
	uint64_t slept;        /* by our own choice since the last poll, which counts too */
	uint64_t last_poll;    /* by the driver's clock, like the next */
	uint64_t resumed_at;   /* the end of the last pause of `reconnect-delay` or more */
	uint64_t backlogged;   /* the part of `polled` that ended in a backlog */
	uint64_t last_backlog; /* by `polled` */
	uint64_t backlog_mark;
	unsigned int backlog_polls;
};

void arc_listening_start(struct arc_listening *listening, const struct arc_options *options,
                         uint64_t now);

/* The two below, for all but the usual case. */
void arc_listening_bridge_gap(struct arc_listening *listening, const struct arc_options *options,
                              const struct arc_link *link, uint64_t now);
void arc_listening_note_backlog(struct arc_listening *listening);

static inline void
arc_listening_before_receive(struct arc_listening *listening, const struct arc_options *options,
                             const struct arc_link *link, uint64_t now)
{
	uint64_t gap = now - listening->last_poll;

	if (ARC_LIKELY(gap <= listening->longest_gap && link->outage == NULL))
		listening->polled += gap;
	else
		arc_listening_bridge_gap(listening, options, link, now);
	listening->last_poll = now;
	listening->slept = 0;
}

static inline void
arc_listening_after_receive(struct arc_listening *listening, const struct arc_link *link)
{
	if (ARC_UNLIKELY(link->has_backlog)) {
		arc_listening_note_backlog(listening);
		return;
	}
	listening->drained = listening->polled;
	listening->backlog_polls = 0;
}

/*
 * A clock that stops for a backlog. Nodes then wait for our receive window, so the age of a reply
 * proves nothing even after all has been read.
 */
static inline uint64_t
arc_listened_without_backlog(const struct arc_listening *listening)
{
	/* Not `polled`: in a callback, this poll may yet end in a backlog. */
	return ARC_MAX(listening->drained, listening->last_backlog) - listening->backlogged;
}

/* For how long the worker has provably heard all there was, since a stamp. */
static inline uint64_t
arc_listened_since(const struct arc_listening *listening, uint64_t stamp)
{
	return listening->drained - ARC_MIN(stamp, listening->drained);
}

#endif
