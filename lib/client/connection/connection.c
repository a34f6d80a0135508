/* The life of a connection: attempts, the greeting, failure, and the timers that lead to them. */
#include "client/connection/connection.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "client/connection/log.h"
#include "client/connection/switchover.h"
#include "client/loop/event.h"
#include "client/request/complete.h"
#include "client/request/submit.h"
#include "core/error.h"
#include "discovery/discovery.h"

enum arc_node_state
arc_connection_node_state(const struct arc_connection *connection)
{
	if (arc_connection_is_down(connection))
		return ARC_NODE_STATE_DOWN;
	if (connection->state == ARC_CONNECTION_REMOTE)
		return ARC_NODE_STATE_REMOTE;
	return arc_connection_is_up(connection) ? ARC_NODE_STATE_UP : ARC_NODE_STATE_CONNECTING;
}

void
arc_connection_publish(struct arc_connection *connection)
{
	struct arc_node_table *table = &connection->set->published->nodes;
	const struct arc_node_info info = {
		.name = connection->node.name,
		.state = arc_connection_node_state(connection),
		.version = connection->version,
		.detail = connection->detail,
		.cluster = connection->node.cluster,
		.is_replica = connection->node.is_replica,
	};

	if (connection->record == NULL)
		connection->record = arc_node_table_join(table, &info);
	else
		arc_node_table_update(table, connection->record, connection->published, &info);
	connection->published = info.state;
}

void
arc_connection_init(struct arc_connection *connection, struct arc_connections *set,
                    const struct arc_node *node, unsigned int ordinal, unsigned int owner)
{
	/* The parser's line buffer is left untouched, so that it costs nothing until it is used. */
	memset(connection, 0, offsetof(struct arc_connection, index));
	TAILQ_INIT(&connection->queue);
	TAILQ_INIT(&connection->wire);
	TAILQ_INIT(&connection->set_aside);
	connection->set = set;
	connection->loop = set->loop;
	connection->requests = set->requests;
	connection->node = *node;
	connection->ordinal = ordinal;
	connection->owner = owner;
	connection->drain_by = ARC_NEVER;
	connection->trace = arc_trace_begin(&set->tracer, connection->index, connection->node.name);
	if (owner != set->loop->worker_id)
		connection->state = ARC_CONNECTION_REMOTE;
	arc_connection_publish(connection);
	arc_loop_wake_by(set->loop, 0);
}

void
arc_connection_recall_queue(struct arc_connection *connection)
{
	TAILQ_CONCAT(&connection->set_aside, &connection->queue, entry);
	arc_route_again(connection->requests, &connection->set_aside);
	connection->queued = 0;
	connection->queued_others = 0;
}

void
arc_connection_set_aside(struct arc_connection *connection, struct arc_slot *slot)
{
	slot->hops++;
	TAILQ_INSERT_TAIL(&connection->set_aside, slot, entry);
	ARC_COUNT(connection->loop->counters, requests_resent);
}

void
arc_connection_drain(struct arc_connection *connection)
{
	connection->drain_by = connection->loop->now + connection->loop->options->drain_timeout;
}

void
arc_connection_undrain(struct arc_connection *connection)
{
	connection->drain_by = ARC_NEVER;
}

void
arc_connection_suspect(struct arc_connection *connection)
{
	if (connection->availability == ARC_NODE_AVAILABLE)
		connection->availability = ARC_NODE_SUSPECT;
	connection->set->changes++;
	arc_loop_wake_by(connection->loop, 0);
}

/* Gets with no write behind them, which a second reading cannot put out of order. */
static struct arc_slot *
first_to_resend(struct arc_connection *connection)
{
	struct arc_slot *first = NULL;
	struct arc_slot *slot;

	TAILQ_FOREACH (slot, &connection->wire, entry)
		if (slot->state & ARC_SLOT_WRITES)
			first = NULL;
		else if (first == NULL)
			first = slot;
	return first;
}

static void
forget_stream(struct arc_connection *connection, enum arc_status status, const char *detail)
{
	struct arc_connections *set = connection->set;
	bool may_resend = status == ARC_CONNECTION_LOST &&
	                  set->loop->options->failure_mode != ARC_FAILURE_CANCEL;
	struct arc_slot *resend_from = may_resend ? first_to_resend(connection) : NULL;
	bool resends = false;
	struct arc_slot *slot;

	if (connection->trace != NULL)
		arc_trace_abandon(connection->trace);
	arc_arena_give(&set->requests->arena, &connection->incoming.span);
	connection->incoming = (struct arc_incoming){0};
	connection->outgoing = (struct arc_outgoing){0};
	set->on_wires -= connection->on_wire;
	connection->on_wire = 0;
	connection->commands = 0;
	connection->get_commands = 0;
	connection->stream = NULL;
	arc_switchover_end(connection);
	set->changes++;
	connection->state = ARC_CONNECTION_WAITING;
	while ((slot = TAILQ_FIRST(&connection->wire)) != NULL) {
		struct arc_reply reply =
			arc_reply_unanswered(slot, status, connection->node.name, detail);

		TAILQ_REMOVE(&connection->wire, slot, entry);
		resends |= slot == resend_from;
		if (resends && arc_op_is_get(slot->op) && !(slot->state & ARC_SLOT_DONE) &&
		    slot->hops < ARC_HOPS_MAX)
			arc_connection_set_aside(connection, slot);
		else
			arc_slot_finish_any(set->requests, slot, &reply);
	}
}

static void
raise_for_node(struct arc_connection *connection, enum arc_event_kind kind, const char *detail)
{
	if (connection->ordinal == 0 && !arc_connection_is_draining(connection))
		arc_raise(connection->loop, kind, &connection->node, detail);
}

void
arc_connection_fail(struct arc_connection *connection, enum arc_status status, const char *format,
                    ...)
{
	struct arc_connections *set = connection->set;
	bool was_down = arc_connection_is_down(connection);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(connection->detail, sizeof(connection->detail), format, arguments);
	va_end(arguments);
	arc_text_sanitize(connection->detail, strlen(connection->detail));
	ARC_COUNT(set->loop->counters, connections_failed);
	ARC_NODE_COUNT(connection->record, connections_failed);

	arc_discovery_report_failure(set->discovery);
	if (connection->state == ARC_CONNECTION_UP && TAILQ_EMPTY(&connection->wire))
		connection->heard_at = set->loop->now;

	/* One that had been up for a while gets an attempt at once, and requests wait for that. */
	connection->retry_at =
		connection->attempt_at +
		arc_health_note_failure(&connection->health, set->loop->options, &set->random);
	if (connection->state != ARC_CONNECTION_UP || set->loop->now < connection->retry_at)
		connection->availability = ARC_NODE_UNAVAILABLE;
	forget_stream(connection, status, connection->detail);
	arc_connection_publish(connection);
	arc_log_failure(connection, status, was_down);
	arc_connection_recall_queue(connection);
	arc_loop_wake_by(set->loop,
	                 arc_connection_is_draining(connection) ? 0 : connection->retry_at);
	if (arc_connection_is_down(connection) && !was_down)
		raise_for_node(connection, ARC_EVENT_NODE_DOWN, connection->detail);
}

static void
on_connected(void *owner)
{
	struct arc_connection *connection = owner;

	connection->state = ARC_CONNECTION_GREETING;
	arc_connection_mark_sendable(connection);
}

static void
on_closed(void *owner, const char *reason)
{
	struct arc_connection *connection = owner;
	bool cut_off = connection->incoming.mode != ARC_INCOMING_NONE ||
	               !arc_parser_between_lines(&connection->parser);

	connection->loop->now = arc_this_thread.now;
	arc_connection_fail(connection, ARC_CONNECTION_LOST, "%s%s",
	                    cut_off ? "the reply was cut off: " : "", reason);
}

/* The answer to any command shows the server the gap, and it repeats the lost segment at once. */
static void
on_starved(void *owner)
{
	struct arc_connection *connection = owner;
	struct arc_connections *set = connection->set;
	const struct arc_item nudge = {
		.op = ARC_OP_VERSION,
		.key = {connection->node.name, strlen(connection->node.name)},
		.payload = ARC_GREETING,
		.args = {.data_len = ARC_GREETING_LEN, .line_len = ARC_GREETING_LEN - 2},
		.deadline = set->requests->timeout,
		.state = ARC_SLOT_PREPARED | ARC_SLOT_PINNED | ARC_SLOT_AIMED,
		.target = (uint16_t)connection->ordinal,
	};

	if (connection->commands > 0 && connection->outgoing.slot == NULL &&
	    arc_submit_internal(set->requests, &nudge, NULL, NULL))
		ARC_COUNT(set->loop->counters, nudges_sent);
}

static const struct arc_stream_events stream_events = {
	.connected = on_connected,
	.received = arc_connection_received,
	.closed = on_closed,
	.starved = on_starved,
};

static const struct arc_stream_events traced_stream_events = {
	.connected = on_connected,
	.received = arc_connection_received_traced,
	.closed = on_closed,
	.starved = on_starved,
};

void
arc_connection_greeted(struct arc_connection *connection, const char *version, size_t len)
{
	struct arc_connections *set = connection->set;
	enum arc_availability before = connection->availability;
	bool was_probing = connection->state == ARC_CONNECTION_PROBING;

	connection->dialect = arc_dialect_of(version, len);
	arc_text_quote(connection->version, sizeof(connection->version), version, len);
	connection->state = ARC_CONNECTION_UP;
	connection->availability = ARC_NODE_AVAILABLE;
	connection->outgoing.offset = 0;
	arc_connection_mark_sendable(connection);
	set->changes++;
	arc_connection_publish(connection);
	if (was_probing)
		return;
	ARC_COUNT(set->loop->counters, connections_opened);
	ARC_NODE_COUNT(connection->record, connections_opened);
	arc_log_connected(connection, before == ARC_NODE_UNAVAILABLE);
	set->listener.opened(set->listener.context);
	if (before == ARC_NODE_UNTRIED || before == ARC_NODE_UNAVAILABLE)
		raise_for_node(connection, ARC_EVENT_NODE_UP, "");
}

static void
start_attempt(struct arc_connection *connection)
{
	struct arc_connections *set = connection->set;
	const char *reason = "its name cannot be resolved";

	connection->attempt_at = set->loop->now;
	if (connection->heard_at == 0)
		connection->heard_at = set->loop->now;
	connection->state = ARC_CONNECTION_CONNECTING;
	arc_parser_reset(&connection->parser, set->loop->options->max_value_size);
	if (connection->node.endpoint.ip != 0)
		connection->stream = set->link->ops->connect(
			set->link, connection->node.endpoint,
			connection->trace != NULL ? &traced_stream_events : &stream_events,
			connection, set->loop->now, &reason);
	if (connection->stream == NULL)
		arc_connection_fail(connection, ARC_NODE_DOWN, "%s", reason);
}

const char *
arc_connection_diagnose(struct arc_connection *connection)
{
	struct arc_link *link = connection->set->link;
	const char *cause = link->outage;

	if (cause == NULL && connection->stream != NULL)
		cause = link->ops->diagnose(link, connection->stream);
	if (cause != NULL)
		return cause;
	if (connection->state == ARC_CONNECTION_CONNECTING)
		return "the node has not accepted the connection";
	if (arc_connection_is_greeting(connection))
		return "the node has not answered the version command";
	return "";
}

static void
reset(struct arc_connection *connection, const char *why)
{
	struct arc_link *link = connection->set->link;
	struct arc_stream *stream = connection->stream;
	const char *cause = arc_connection_diagnose(connection);

	arc_connection_fail(connection, ARC_CONNECTION_LOST, "%s%s%s", why,
	                    cause[0] != '\0' ? ": " : "", cause);
	link->ops->close(link, stream, false);
}

static void
give_up(struct arc_connection *connection, const char *what, uint64_t limit)
{
	char why[64];

	snprintf(why, sizeof(why), "%s for %" PRIu64 " ms", what, limit / ARC_MS);
	reset(connection, why);
}

static void
start_probe(struct arc_connection *connection)
{
	connection->state = ARC_CONNECTION_PROBING;
	connection->heard_at = connection->attempt_at = connection->loop->now;
	connection->outgoing.offset = 0;
	arc_connection_mark_sendable(connection);
}

/* Slots that were given up keep their position on the wire, so a silent server must not keep it. */
static uint64_t
stalled_at(const struct arc_connection *connection)
{
	const struct arc_options *options = connection->loop->options;
	uint64_t time = ARC_MAX(TAILQ_FIRST(&connection->wire)->deadline,
	                        connection->heard_at + options->stall_timeout);

	return arc_connection_is_draining(connection) ? ARC_MIN(time, connection->drain_by) : time;
}

static uint64_t
due_at(const struct arc_connection *connection)
{
	const struct arc_options *options = connection->loop->options;

	switch (connection->state) {
	case ARC_CONNECTION_WAITING:
		return connection->retry_at;
	case ARC_CONNECTION_CONNECTING:
	case ARC_CONNECTION_GREETING:
	case ARC_CONNECTION_PROBING:
		return connection->attempt_at + options->connect_timeout;
	case ARC_CONNECTION_UP:
		if (!TAILQ_EMPTY(&connection->wire))
			return stalled_at(connection);
		if (connection->availability == ARC_NODE_SUSPECT)
			return 0;
		return options->probe_interval > 0 ? connection->heard_at + options->probe_interval
		                                   : ARC_NEVER;
	default:
		return ARC_NEVER;
	}
}

static void
act_when_due(struct arc_connection *connection)
{
	const struct arc_connections *set = connection->set;

	if (connection->state == ARC_CONNECTION_WAITING)
		start_attempt(connection);
	else if (connection->state != ARC_CONNECTION_UP)
		give_up(connection, "no connection", set->loop->options->connect_timeout);
	else if (TAILQ_EMPTY(&connection->wire))
		start_probe(connection);
	else if (arc_connection_is_draining(connection) && set->loop->now >= connection->drain_by)
		give_up(connection, "the node was removed, and has not drained",
		        set->loop->options->drain_timeout);
	else
		give_up(connection, "no reply", set->loop->options->stall_timeout);
}

void
arc_connection_run_timer(struct arc_connection *connection)
{
	struct arc_connections *set = connection->set;
	const char *verdict = arc_health_verdict(&connection->health, set->loop->options);

	if (verdict != NULL && connection->state == ARC_CONNECTION_UP)
		reset(connection, verdict);
	else if (set->loop->now >= due_at(connection))
		act_when_due(connection);
	arc_loop_wake_by(set->loop, due_at(connection));
	/* Its wire may empty at any moment, and nothing else would start the count. */
	if (set->loop->options->probe_interval > 0)
		arc_loop_wake_by(set->loop, set->loop->now + set->loop->options->probe_interval);
}

void
arc_connection_close(struct arc_connection *connection)
{
	struct arc_connections *set = connection->set;
	struct arc_slot *slot;

	arc_connection_unmark_sendable(connection);
	if (connection->stream != NULL)
		set->link->ops->close(set->link, connection->stream,
		                      connection->state == ARC_CONNECTION_UP &&
		                              TAILQ_EMPTY(&connection->wire));
	if (connection->state == ARC_CONNECTION_REMOTE) {
		TAILQ_FOREACH (slot, &connection->wire, entry) {
			struct arc_reply reply =
				arc_reply_unanswered(slot, ARC_CLOSED, connection->node.name, "");

			arc_slot_complete(set->requests, slot, &reply);
		}
	} else {
		forget_stream(connection, ARC_CLOSED, "");
	}
	arc_connection_recall_queue(connection);
}
