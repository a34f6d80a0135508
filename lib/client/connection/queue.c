/* Moving slots back towards a connection's queue, or out of it to be routed again. */
#include "client/connection/connection.h"

void
arc_connection_recall_queue(struct arc_connection *connection)
{
	if (connection->queued + connection->waiting == 0)
		return;
	TAILQ_CONCAT(&connection->set_aside, &connection->fenced, entry);
	TAILQ_CONCAT(&connection->set_aside, &connection->queue, entry);
	arc_route_again(connection->requests, &connection->set_aside);
	connection->holder.epoch++;
	connection->queued = 0;
	connection->queued_others = 0;
	connection->waiting = 0;
}

static void
take_back(struct arc_connection *connection, struct arc_slot *slot)
{
	slot->state &= ~ARC_SLOT_SENT;
	slot->holder = connection->holder;
	ARC_COUNT(connection->loop->counters, requests_resent);
}

void
arc_connection_set_aside(struct arc_connection *connection, struct arc_slot *slot)
{
	take_back(connection, slot);
	slot->hops++;
	slot->state |= ARC_SLOT_SET_ASIDE;
	TAILQ_INSERT_TAIL(&connection->set_aside, slot, entry);
	connection->waiting++;
}

static void
put_first(struct arc_connection *connection, struct arc_slot *slot)
{
	TAILQ_INSERT_HEAD(&connection->queue, slot, entry);
	connection->queued++;
	connection->queued_others += !arc_op_is_get(slot->op);
	arc_connection_mark_sendable(connection);
}

void
arc_connection_release_fenced(struct arc_connection *connection)
{
	struct arc_slot *slot;

	while ((slot = TAILQ_LAST(&connection->fenced, arc_slot_list)) != NULL) {
		TAILQ_REMOVE(&connection->fenced, slot, entry);
		connection->waiting--;
		slot->state &= ~ARC_SLOT_FENCED;
		put_first(connection, slot);
		arc_budget_spend(&connection->loop->budget, ARC_PRICE_VISIT);
	}
}

/* Whether this slot or one behind it writes to the key of the read. */
static bool
has_write_from(const struct arc_slot *slot, const struct arc_slot *read)
{
	for (; slot != NULL; slot = TAILQ_NEXT(slot, entry))
		if ((slot->state & ARC_SLOT_WRITES) &&
		    ((slot->state & ARC_SLOT_PINNED) ||
		     arc_bytes_compare(slot->key, slot->key_len, read->key, read->key_len) == 0))
			return true;
	return false;
}

bool
arc_connection_may_reread(const struct arc_connection *connection, const struct arc_slot *slot,
                          size_t value_len)
{
	return arc_op_is_get(slot->op) && !(slot->state & ARC_SLOT_DONE) &&
	       value_len <= connection->requests->arena.size &&
	       !arc_connection_is_switching(connection) &&
	       !has_write_from(TAILQ_NEXT(slot, entry), slot) &&
	       !has_write_from(TAILQ_FIRST(&connection->fenced), slot);
}

void
arc_connection_reread(struct arc_connection *connection, struct arc_slot *slot)
{
	TAILQ_REMOVE(&connection->wire, slot, entry);
	take_back(connection, slot);
	put_first(connection, slot);
}
