/*
 * Deadlines. A request is entered in no timer structure: the worker only remembers the earliest
 * time at which anything may be due, and then looks at everything. While requests are answered in
 * time, that is one walk over those in flight per timeout.
 */
#include "client/connection/connection.h"
#include "client/request/complete.h"

/* Several times what looking at one slot costs, so that walks take a small share of the time. */
#define REST_PER_SLOT 32

static bool
is_due(struct arc_connections *set, const struct arc_slot *slot)
{
	if (slot->state & ARC_SLOT_DONE)
		return false;
	if (set->loop->now >= slot->deadline || arc_slot_is_cancelled(slot))
		return true;
	arc_loop_wake_by(set->loop, slot->deadline);
	return false;
}

/* Both return how many slots they looked at. */
static size_t
expire_wire(struct arc_connections *set, struct arc_connection *connection)
{
	struct arc_slot *slot;
	size_t seen = 0;

	TAILQ_FOREACH (slot, &connection->wire, entry) {
		if (is_due(set, slot)) {
			struct arc_reply reply =
				arc_reply_unanswered(slot, ARC_TIMEOUT, connection->node.name,
			                             arc_connection_diagnose(connection));

			if (!arc_slot_is_cancelled(slot)) {
				arc_health_note_timeout(&connection->health);
				ARC_NODE_COUNT(connection->record, requests_timed_out);
			}
			arc_slot_complete(set->requests, slot, &reply);
		}
		seen++;
	}
	return seen;
}

static size_t
expire_unsent(struct arc_connections *set, struct arc_connection *connection,
              struct arc_slot_list *list)
{
	struct arc_slot *next;
	size_t seen = 0;

	for (struct arc_slot *slot = TAILQ_FIRST(list); slot != NULL; slot = next, seen++) {
		next = TAILQ_NEXT(slot, entry);
		if (!is_due(set, slot))
			continue;
		ARC_NODE_COUNT_N(connection->record, requests_timed_out,
		                 !arc_slot_is_cancelled(slot));
		/* It waited behind commands that the node has not answered, so the node is to
		 * blame. */
		if (connection->commands > 0 && !arc_slot_is_cancelled(slot))
			arc_health_note_timeout(&connection->health);
		if (list == &connection->queue)
			arc_connection_dequeue(connection, slot);
		else
			TAILQ_REMOVE(list, slot, entry);
		arc_slot_fail(set->requests, slot, ARC_TIMEOUT, connection->node.name,
		              arc_connection_is_down(connection)
		                      ? connection->detail
		                      : arc_connection_diagnose(connection));
	}
	return seen;
}

void
arc_connections_run_timers(struct arc_connections *set)
{
	struct arc_connection *next;
	size_t seen = 0;

	if (set->loop->now < set->timers_rest_until)
		return;
	set->loop->next_timer = ARC_NEVER;
	for (struct arc_connection *at = TAILQ_FIRST(&set->all); at; at = next) {
		next = TAILQ_NEXT(at, entry);
		if (arc_connections_reap(set, at))
			continue;
		seen += 1 + expire_wire(set, at) + expire_unsent(set, at, &at->set_aside) +
		        expire_unsent(set, at, &at->queue);
		arc_connection_run_timer(at);
	}
	set->timers_rest_until = set->loop->now + seen * REST_PER_SLOT;
}
