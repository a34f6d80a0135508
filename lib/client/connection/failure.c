/* The end of a connection's stream, and of the requests that were on it. */
#include <stdarg.h>
#include <stdio.h>

#include "client/connection/log.h"
#include "client/connection/switchover.h"
#include "client/request/complete.h"
#include "core/error.h"
#include "discovery/discovery.h"

/* Its texts, its log line, and closing its stream. */
#define PRICE_OF_FAILING 8000

/* Gets with no write behind them, which a second reading cannot put out of order. */
static struct arc_slot *
first_to_resend(struct arc_connection *connection)
{
	struct arc_slot *first = NULL;
	struct arc_slot *slot;

	TAILQ_FOREACH_REVERSE(slot, &connection->wire, arc_slot_list, entry)
	{
		if (slot->state & ARC_SLOT_WRITES)
			break;
		first = slot;
	}
	return first;
}

static bool
has_written_a_write(const struct arc_connection *connection)
{
	const struct arc_slot *slot = TAILQ_FIRST(&connection->wire);

	if (connection->commands == connection->get_commands)
		return false;
	while (slot != connection->outgoing.slot && !(slot->state & ARC_SLOT_WRITES))
		slot = TAILQ_NEXT(slot, entry);
	return slot != connection->outgoing.slot;
}

static void
begin_abort(struct arc_connection *connection, enum arc_stream_fate fate, enum arc_status status)
{
	const struct arc_options *options = connection->loop->options;
	bool may_resend =
		status == ARC_CONNECTION_LOST && options->failure_mode != ARC_FAILURE_CANCEL;

	connection->ending = (struct arc_ending){
		.status = status,
		.in_doubt = fate != ARC_STREAM_ENDED && options->fence_timeout > 0 &&
	                    has_written_a_write(connection),
		.unwritten = connection->outgoing.slot,
		.resend_from = may_resend ? first_to_resend(connection) : NULL,
	};
	connection->ending.is_fenced =
		connection->ending.in_doubt &&
		arc_fence_raise(connection, fate == ARC_STREAM_GIVEN_UP && status != ARC_CLOSED);
	if (connection->trace != NULL)
		arc_trace_abandon(connection->trace);
	arc_arena_give(&connection->requests->arena, &connection->incoming.span);
	connection->incoming = (struct arc_incoming){0};
	connection->outgoing = (struct arc_outgoing){0};
	connection->commands = 0;
	connection->get_commands = 0;
	connection->stream = NULL;
	connection->state = ARC_CONNECTION_ABORTING;
	connection->set->changes++;
}

static void
end_slot(struct arc_connection *connection, struct arc_slot *slot)
{
	struct arc_ending *ending = &connection->ending;
	struct arc_reply reply =
		arc_reply_unanswered(slot, ending->status, connection->node.name,
	                             ending->status == ARC_CLOSED ? "" : connection->detail);
	bool resends = slot == ending->resend_from;

	if (resends)
		ending->resend_from = TAILQ_NEXT(slot, entry);
	TAILQ_REMOVE(&connection->wire, slot, entry);
	ending->in_doubt &= slot != ending->unwritten;
	if (ending->in_doubt && (slot->state & ARC_SLOT_WRITES))
		arc_fence_add(connection->fence, slot);
	if (resends && arc_op_is_get(slot->op) && !(slot->state & ARC_SLOT_DONE) &&
	    slot->hops < ARC_HOPS_MAX)
		arc_connection_set_aside(connection, slot);
	else
		arc_slot_finish_any(connection->requests, slot, &reply);
}

/* Returns whether the wire is empty. */
static bool
empty_wire(struct arc_connection *connection)
{
	struct arc_budget *budget = &connection->loop->budget;

	while (!TAILQ_EMPTY(&connection->wire)) {
		if (arc_budget_is_spent(budget))
			return false;
		arc_budget_spend(budget, ARC_PRICE_REQUEST +
		                                 arc_slot_chunks(TAILQ_FIRST(&connection->wire)) *
		                                         ARC_PRICE_VISIT);
		end_slot(connection, TAILQ_FIRST(&connection->wire));
	}
	connection->on_wire = 0;
	connection->state = ARC_CONNECTION_WAITING;
	arc_switchover_end(connection);
	return true;
}

/* The node counts as down only now, so that no newer request is routed past those in its queue. */
void
arc_connection_unwind(struct arc_connection *connection)
{
	bool was_down = arc_connection_is_down(connection);

	arc_connection_wake_by(connection, 0);
	if (!empty_wire(connection))
		return;
	if (connection->ending.is_down) {
		connection->availability = ARC_NODE_UNAVAILABLE;
		connection->down_at = connection->loop->now;
	}
	arc_connection_publish(connection);
	arc_log_failure(connection, connection->ending.status, was_down);
	arc_connection_recall_queue(connection);
	if (connection->ending.is_down && !was_down)
		arc_connection_raise(connection, ARC_EVENT_NODE_DOWN, connection->detail);
}

void
arc_connection_fail(struct arc_connection *connection, enum arc_stream_fate fate,
                    enum arc_status status, const char *format, ...)
{
	struct arc_connections *set = connection->set;
	struct arc_loop *loop = connection->loop;
	bool was_up = connection->state == ARC_CONNECTION_UP;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(connection->detail, sizeof(connection->detail), format, arguments);
	va_end(arguments);
	arc_text_sanitize(connection->detail, strlen(connection->detail));
	ARC_COUNT(loop->counters, connections_failed);
	ARC_NODE_COUNT(connection->record, connections_failed);
	arc_discovery_report_failure(set->discovery);
	if (was_up && TAILQ_EMPTY(&connection->wire))
		arc_connection_note_heard(connection);

	/* One that had been up for a while gets an attempt at once, and requests wait for that. */
	connection->retry_at =
		connection->attempt_at +
		arc_health_note_failure(&connection->health, loop->options, &set->random);
	begin_abort(connection, fate, status);
	connection->ending.is_down = !was_up || loop->now < connection->retry_at;
	arc_connection_unwind(connection);
	arc_budget_spend(&loop->budget, PRICE_OF_FAILING);
}

void
arc_connection_close(struct arc_connection *connection)
{
	struct arc_link *link = connection->set->link;
	struct arc_slot *slot;

	arc_connection_unmark_sendable(connection);
	if (connection->stream != NULL) {
		link->ops->close(link, connection->stream,
		                 connection->state == ARC_CONNECTION_UP &&
		                         TAILQ_EMPTY(&connection->wire));
		arc_budget_spend(&connection->loop->budget, PRICE_OF_FAILING);
	}
	if (connection->state == ARC_CONNECTION_REMOTE) {
		TAILQ_FOREACH (slot, &connection->wire, entry) {
			struct arc_reply reply =
				arc_reply_unanswered(slot, ARC_CLOSED, connection->node.name, "");

			arc_slot_complete(connection->requests, slot, &reply);
		}
	} else {
		if (connection->state != ARC_CONNECTION_ABORTING)
			begin_abort(connection, ARC_STREAM_GIVEN_UP, ARC_CLOSED);
		empty_wire(connection);
	}
	arc_fence_detach(connection);
	arc_connection_recall_queue(connection);
}
