/* What the listening clock makes of pauses and backlogs. */
#include "client/loop/listening.h"

#define LONGEST_GAP (10 * ARC_MS)
/* No one pause may come near any of the limits that a node is held to. */
#define GAPS_IN_A_LIMIT 16

void
arc_listening_start(struct arc_listening *listening, const struct arc_options *options,
                    uint64_t now)
{
	uint64_t shortest = ARC_MIN(options->timeout,
	                            ARC_MIN(options->stall_timeout, options->connect_timeout));

	listening->longest_gap = ARC_MIN(shortest / GAPS_IN_A_LIMIT, LONGEST_GAP);
	listening->last_poll = now;
}

/* A pause counts as one ordinary gap, so a program that polls seldom still finds a dead node. */
void
arc_listening_bridge_gap(struct arc_listening *listening, const struct arc_options *options,
                         const struct arc_link *link, uint64_t now)
{
	/* A thread that has changed cores may find its clock a little behind. */
	uint64_t gap = now - ARC_MIN(listening->last_poll, now);
	uint64_t counted = ARC_MIN(gap, listening->slept + listening->longest_gap);

	if (link->outage == NULL)
		listening->polled += counted;
	if (gap - counted >= options->reconnect_delay)
		listening->resumed_at = now;
}

/* Under a backlog that never ends, `drained` follows one turn of the queue behind. */
void
arc_listening_note_backlog(struct arc_listening *listening)
{
	listening->backlogged +=
		listening->polled - ARC_MAX(listening->drained, listening->last_backlog);
	listening->last_backlog = listening->polled;
	if (listening->backlog_polls++ % ARC_POLLS_TO_TURN_OVER != 0)
		return;
	listening->drained = ARC_MAX(listening->drained, listening->backlog_mark);
	listening->backlog_mark = listening->polled;
}
