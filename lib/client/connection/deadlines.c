/*
 * Deadlines. A request is entered in no timer structure. Instead each run of slots in the pool
 * shares a timer, and when that is due all of them are looked at. A timer is never left later than
 * `timeout` from then, so a request with the usual timeout need not touch it. While requests are
 * answered in time, that is one look at each slot per timeout.
 */
#include "client/connection/connection.h"
#include "client/request/complete.h"

/* A timeout counts against a node that has been silent for this share of `timeout`. */
#define EVIDENCE_SHARE 2
/* How far back to look for requests that should complete first. */
#define LOOK_BACK 256

static bool
has_deadline(const struct arc_slot *slot)
{
	return (slot->state & (ARC_SLOT_DEADLINE_SET | ARC_SLOT_DONE)) == ARC_SLOT_DEADLINE_SET;
}

static bool
is_due(const struct arc_loop *loop, const struct arc_slot *slot)
{
	return slot != NULL && has_deadline(slot) &&
	       (loop->now >= slot->deadline || arc_slot_is_cancelled(slot));
}

/* NULL for a slot that waits to be routed. */
static struct arc_connection *
holder_of(const struct arc_connections *set, const struct arc_slot *slot)
{
	struct arc_connection *connection;

	if (slot->holder.connection == ARC_NO_HOLDER.connection)
		return NULL;
	connection = arc_connections_at(set, slot->holder.connection);
	return (slot->state & ARC_SLOT_SENT) || slot->holder.epoch == connection->holder.epoch
	               ? connection
	               : NULL;
}

/* A multi-get counts once, and no caller's short deadline counts at all. */
static void
note_timeout(struct arc_connection *connection, const struct arc_slot *slot)
{
	if (arc_slot_is_cancelled(slot))
		return;
	ARC_NODE_COUNT(connection->record, requests_timed_out);
	if (connection->state == ARC_CONNECTION_UP &&
	    (!(slot->state & ARC_SLOT_IN_GROUP) || slot->group->remaining == 1) &&
	    arc_connection_silence(connection) >= connection->requests->timeout / EVIDENCE_SHARE)
		arc_health_note_timeout(&connection->health);
}

static void
expire_sent(struct arc_connection *connection, struct arc_slot *slot)
{
	struct arc_incoming *incoming = &connection->incoming;
	struct arc_reply reply = arc_reply_unanswered(slot, ARC_TIMEOUT, connection->node.name,
	                                              arc_connection_diagnose(connection));

	/* A node that hangs within a value must not keep the room for it. */
	if (slot == incoming->next_candidate && incoming->span.data != NULL) {
		arc_parser_gather(&connection->parser, NULL);
		arc_arena_give(&connection->requests->arena, &incoming->span);
	}
	arc_slot_complete(connection->requests, slot, &reply);
}

static void
expire_unsent(struct arc_connection *connection, struct arc_slot *slot)
{
	const char *detail = arc_connection_is_down(connection)
	                             ? connection->detail
	                             : arc_connection_diagnose(connection);

	if (slot->state & ARC_SLOT_FENCED) {
		TAILQ_REMOVE(&connection->fenced, slot, entry);
		connection->waiting--;
		detail = "it was held back, since an earlier write to its key may still be applied";
	} else if (slot->state & ARC_SLOT_SET_ASIDE) {
		TAILQ_REMOVE(&connection->set_aside, slot, entry);
		connection->waiting--;
	} else {
		arc_connection_dequeue(connection, slot);
	}
	arc_slot_fail(connection->requests, slot, ARC_TIMEOUT, connection->node.name, detail);
}

static void
expire(struct arc_connections *set, struct arc_slot *slot)
{
	struct arc_connection *connection = holder_of(set, slot);

	arc_budget_spend(&set->loop->budget,
	                 ARC_PRICE_REQUEST + arc_slot_chunks(slot) * ARC_PRICE_VISIT);
	if (connection == NULL) {
		arc_requests_unlist(set->requests, slot);
		arc_slot_fail(set->requests, slot, ARC_TIMEOUT, "", "");
		return;
	}
	note_timeout(connection, slot);
	arc_connection_wake_by(connection, 0);
	if (slot->state & ARC_SLOT_SENT)
		expire_sent(connection, slot);
	else
		expire_unsent(connection, slot);
}

/* Neighbours on a list that are due together complete in their order. */
static void
expire_with_neighbours(struct arc_connections *set, struct arc_slot *slot)
{
	struct arc_loop *loop = set->loop;

	for (int i = 0; i < LOOK_BACK && is_due(loop, TAILQ_PREV(slot, arc_slot_list, entry)); i++)
		slot = TAILQ_PREV(slot, arc_slot_list, entry);
	do {
		struct arc_slot *next = TAILQ_NEXT(slot, entry);

		expire(set, slot);
		slot = next;
	} while (is_due(loop, slot) && !arc_budget_is_spent(&loop->budget));
}

/* Returns when to look at these slots again. */
static uint64_t
look_at(struct arc_connections *set, struct arc_slot *slot, const struct arc_slot *end)
{
	struct arc_loop *loop = set->loop;
	uint64_t next = loop->now + set->requests->timeout;

	arc_budget_spend(&loop->budget, (size_t)(end - slot) * ARC_PRICE_VISIT);
	for (bool is_first = true; slot < end; slot++) {
		if (is_due(loop, slot)) {
			if (!is_first && arc_budget_is_spent(&loop->budget))
				return 0;
			is_first = false;
			expire_with_neighbours(set, slot);
		}
		if (has_deadline(slot))
			next = ARC_MIN(next, is_due(loop, slot) ? 0 : slot->deadline);
	}
	return next;
}

void
arc_connections_expire(struct arc_connections *set)
{
	struct arc_requests *requests = set->requests;
	struct arc_pool *pool = &requests->pool;
	size_t count = (pool->slots_touched + ARC_SLOTS_PER_TIMER - 1) / ARC_SLOTS_PER_TIMER;
	size_t timer;

	/* An idle worker has no reason to wake. Routing the next request starts the passes again.
	 */
	if (requests->held + requests->internal_held + requests->foreign_held == 0) {
		arc_timer_table_rest(&requests->timers);
		return;
	}
	arc_loop_begin_stage(set->loop);
	while ((timer = arc_timer_table_next(&requests->timers, count)) != ARC_NO_TIMER) {
		size_t first = timer * ARC_SLOTS_PER_TIMER;
		size_t end = ARC_MIN(first + ARC_SLOTS_PER_TIMER, pool->slots_touched);

		arc_timer_set(&requests->timers, timer,
		              look_at(set, pool->slots + first, pool->slots + end));
	}
}
