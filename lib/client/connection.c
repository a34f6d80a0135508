#include "client/connection.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "client/complete.h"
#include "client/deferred.h"
#include "client/event.h"
#include "client/handover.h"
#include "client/submit.h"
#include "client/switchover.h"
#include "client/trace.h"
#include "client/worker_log.h"
#include "core/alloc.h"
#include "core/error.h"
#include "discovery/discovery.h"

/*
 * All of a connection but its parser's line buffer lies within one page, which is then all that an
 * idle one touches. They start at different lines of their pages, so as not to share cache sets.
 */
#define PAGE ((size_t)4096)
#define STARTS ((size_t)32)
#define LAST_START ((STARTS - 1) * ARC_CACHE_LINE)
#define STRIDE ((LAST_START + sizeof(struct arc_connection) + PAGE - 1) / PAGE * PAGE)

_Static_assert(LAST_START + offsetof(struct arc_connection, parser.carry) <= PAGE,
               "a connection has outgrown its page");

char *
arc_connections_reserve(size_t count)
{
	return arc_reserve(count * STRIDE + PAGE, 1);
}

struct arc_connection *
arc_connection_place(char *memory, size_t index)
{
	char *first_page = memory + -(uintptr_t)memory % PAGE;

	return (void *)(first_page + index * STRIDE + index % STARTS * ARC_CACHE_LINE);
}

size_t
arc_connection_index(const struct arc_connection *connection)
{
	return (size_t)((const char *)connection - connection->worker->connection_memory) / STRIDE;
}

enum arc_node_state
arc_connection_node_state(const struct arc_connection *connection)
{
	if (connection->failing)
		return ARC_NODE_STATE_DOWN;
	if (connection->state == ARC_CONNECTION_REMOTE)
		return ARC_NODE_STATE_REMOTE;
	return arc_connection_is_up(connection) ? ARC_NODE_STATE_UP : ARC_NODE_STATE_CONNECTING;
}

void
arc_connection_publish(struct arc_connection *connection)
{
	struct arc_node_table *table = &connection->worker->seat->nodes;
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
arc_connection_init(struct arc_connection *connection, struct arc_worker *worker,
                    const struct arc_node *node, unsigned int lane)
{
	/* The parser's line buffer is left untouched, so that it costs nothing until it is used. */
	memset(connection, 0, offsetof(struct arc_connection, parser));
	TAILQ_INIT(&connection->queue);
	TAILQ_INIT(&connection->wire);
	TAILQ_INIT(&connection->moved);
	connection->worker = worker;
	connection->node = *node;
	connection->lane = lane;
	connection->trace = arc_trace_of(connection);
	connection->owner = arc_handover_owner(worker, node);
	if (connection->owner != worker->id)
		connection->state = ARC_CONNECTION_REMOTE;
	arc_connection_publish(connection);
	arc_worker_wake_by(worker, 0);
}

void
arc_connection_recall_queue(struct arc_connection *connection)
{
	TAILQ_CONCAT(&connection->moved, &connection->queue, entry);
	arc_route_again(connection->worker, &connection->moved);
	connection->queued = 0;
	connection->queued_others = 0;
}

void
arc_connection_set_aside(struct arc_connection *connection, struct arc_slot *slot)
{
	slot->hops++;
	TAILQ_INSERT_TAIL(&connection->moved, slot, entry);
	ARC_COUNT(connection->worker->counters, requests_resent);
}

void
arc_connection_drain(struct arc_connection *connection)
{
	connection->draining = true;
	connection->drain_by = connection->worker->now + connection->worker->options->drain_timeout;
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
	struct arc_worker *worker = connection->worker;
	bool may_resend = status == ARC_CONNECTION_LOST &&
	                  worker->options->failure_mode != ARC_FAILURE_CANCEL;
	struct arc_slot *resend_from = may_resend ? first_to_resend(connection) : NULL;
	bool resends = false;
	struct arc_slot *slot;

	if (connection->trace != NULL)
		arc_trace_abandon(connection);
	arc_arena_give(&worker->arena, &connection->incoming.span);
	connection->incoming = (struct arc_incoming){0};
	connection->outgoing = (struct arc_outgoing){0};
	worker->on_wires -= connection->on_wire;
	connection->on_wire = 0;
	connection->commands = 0;
	connection->get_commands = 0;
	connection->stream = NULL;
	connection->probing = false;
	arc_switchover_end(connection);
	worker->knows_health = false;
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
			arc_slot_finish_any(worker, slot, &reply);
	}
}

static void
raise_for_node(struct arc_connection *connection, enum arc_event_kind kind, const char *detail)
{
	if (connection->lane == 0 && !connection->draining)
		arc_raise(connection->worker, kind, &connection->node, detail);
}

void
arc_connection_fail(struct arc_connection *connection, enum arc_status status, const char *format,
                    ...)
{
	struct arc_worker *worker = connection->worker;
	bool was_failing = connection->failing;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(connection->detail, sizeof(connection->detail), format, arguments);
	va_end(arguments);
	arc_text_sanitize(connection->detail, strlen(connection->detail));
	ARC_COUNT(worker->counters, connections_failed);
	ARC_NODE_COUNT(connection->record, connections_failed);

	arc_discovery_report_failure(worker->client->discovery);
	if (connection->state == ARC_CONNECTION_UP && TAILQ_EMPTY(&connection->wire))
		connection->heard_at = worker->now;

	/* One that had been up for a while gets an attempt at once, and requests wait for that. */
	connection->retry_at =
		connection->attempt_at +
		arc_health_note_failure(&connection->health, worker->options, &worker->random);
	connection->failing =
		connection->state != ARC_CONNECTION_UP || worker->now < connection->retry_at;
	forget_stream(connection, status, connection->detail);
	arc_connection_publish(connection);
	arc_log_failure(connection, status, was_failing);
	arc_connection_recall_queue(connection);
	arc_worker_wake_by(worker, connection->draining ? 0 : connection->retry_at);
	if (connection->failing && !was_failing) {
		connection->reported_up = false;
		raise_for_node(connection, ARC_EVENT_NODE_DOWN, connection->detail);
	}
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

	connection->worker->now = arc_this_thread.now;
	arc_connection_fail(connection, ARC_CONNECTION_LOST, "%s%s",
	                    cut_off ? "the reply was cut off: " : "", reason);
}

/* The answer to any command shows the server the gap, and it repeats the lost segment at once. */
static void
on_starved(void *owner)
{
	struct arc_connection *connection = owner;
	struct arc_worker *worker = connection->worker;
	const struct arc_item nudge = {
		.op = ARC_OP_VERSION,
		.key = {connection->node.name, strlen(connection->node.name)},
		.payload = ARC_GREETING,
		.args = {.data_len = ARC_GREETING_LEN, .line_len = ARC_GREETING_LEN - 2},
		.deadline = worker->timeout,
		.state = ARC_SLOT_PREPARED | ARC_SLOT_PINNED | ARC_SLOT_AIMED,
		.target = (uint16_t)connection->lane,
	};

	if (connection->commands > 0 && connection->outgoing.slot == NULL &&
	    arc_submit_internal(worker, &nudge, NULL, NULL))
		ARC_COUNT(worker->counters, nudges_sent);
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
	struct arc_worker *worker = connection->worker;
	bool was_failing = connection->failing;

	connection->dialect = arc_dialect_of(version, len);
	arc_text_quote(connection->version, sizeof(connection->version), version, len);
	connection->state = ARC_CONNECTION_UP;
	connection->failing = false;
	connection->outgoing.offset = 0;
	arc_connection_mark_sendable(connection);
	connection->doubted = false;
	worker->knows_health = false;
	arc_connection_publish(connection);
	if (connection->probing) {
		connection->probing = false;
		return;
	}
	ARC_COUNT(worker->counters, connections_opened);
	ARC_NODE_COUNT(connection->record, connections_opened);
	arc_log_connected(connection, was_failing);
	arc_deferred_replay(worker);
	if (!connection->reported_up)
		raise_for_node(connection, ARC_EVENT_NODE_UP, "");
	connection->reported_up = true;
}

static void
start_attempt(struct arc_connection *connection)
{
	struct arc_worker *worker = connection->worker;
	const char *reason = "its name cannot be resolved";

	connection->attempt_at = worker->now;
	if (connection->heard_at == 0)
		connection->heard_at = worker->now;
	connection->state = ARC_CONNECTION_CONNECTING;
	arc_parser_reset(&connection->parser, worker->options->max_value_size);
	if (connection->node.endpoint.ip != 0)
		connection->stream = worker->link->ops->connect(
			worker->link, connection->node.endpoint,
			connection->trace != NULL ? &traced_stream_events : &stream_events,
			connection, worker->now, &reason);
	if (connection->stream == NULL)
		arc_connection_fail(connection, ARC_NODE_DOWN, "%s", reason);
}

const char *
arc_connection_diagnose(struct arc_connection *connection)
{
	struct arc_link *link = connection->worker->link;
	const char *cause = link->outage;

	if (cause == NULL && connection->stream != NULL)
		cause = link->ops->diagnose(link, connection->stream);
	if (cause != NULL)
		return cause;
	if (connection->state == ARC_CONNECTION_CONNECTING)
		return "the node has not accepted the connection";
	if (connection->state == ARC_CONNECTION_GREETING)
		return "the node has not answered the version command";
	return "";
}

static void
reset(struct arc_connection *connection, const char *why)
{
	struct arc_link *link = connection->worker->link;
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
	connection->probing = true;
	connection->heard_at = connection->attempt_at = connection->worker->now;
	connection->outgoing.offset = 0;
	on_connected(connection);
}

/* Slots that were given up keep their place on the wire, so a silent server must not keep it. */
static uint64_t
stalled_at(const struct arc_connection *connection)
{
	const struct arc_options *options = connection->worker->options;
	uint64_t time = ARC_MAX(TAILQ_FIRST(&connection->wire)->deadline,
	                        connection->heard_at + options->stall_timeout);

	return connection->draining ? ARC_MIN(time, connection->drain_by) : time;
}

static uint64_t
due_at(const struct arc_connection *connection)
{
	const struct arc_options *options = connection->worker->options;

	switch (connection->state) {
	case ARC_CONNECTION_WAITING:
		return connection->retry_at;
	case ARC_CONNECTION_CONNECTING:
	case ARC_CONNECTION_GREETING:
		return connection->attempt_at + options->connect_timeout;
	case ARC_CONNECTION_UP:
		if (!TAILQ_EMPTY(&connection->wire))
			return stalled_at(connection);
		if (connection->doubted)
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
	const struct arc_worker *worker = connection->worker;

	if (connection->state == ARC_CONNECTION_WAITING)
		start_attempt(connection);
	else if (connection->state != ARC_CONNECTION_UP)
		give_up(connection, "no connection", worker->options->connect_timeout);
	else if (TAILQ_EMPTY(&connection->wire))
		start_probe(connection);
	else if (connection->draining && worker->now >= connection->drain_by)
		give_up(connection, "the node was removed, and has not drained",
		        worker->options->drain_timeout);
	else
		give_up(connection, "no reply", worker->options->stall_timeout);
}

void
arc_connection_run_timer(struct arc_connection *connection)
{
	struct arc_worker *worker = connection->worker;
	const char *verdict = arc_health_verdict(&connection->health, worker->options);

	if (verdict != NULL && connection->state == ARC_CONNECTION_UP)
		reset(connection, verdict);
	else if (worker->now >= due_at(connection))
		act_when_due(connection);
	arc_worker_wake_by(worker, due_at(connection));
	/* Its wire may empty at any moment, and nothing else would start the count. */
	if (worker->options->probe_interval > 0)
		arc_worker_wake_by(worker, worker->now + worker->options->probe_interval);
}

void
arc_connection_close(struct arc_connection *connection)
{
	struct arc_worker *worker = connection->worker;
	struct arc_slot *slot;

	arc_connection_unmark_sendable(connection);
	if (connection->stream != NULL)
		worker->link->ops->close(worker->link, connection->stream,
		                         connection->state == ARC_CONNECTION_UP &&
		                                 TAILQ_EMPTY(&connection->wire));
	if (connection->state == ARC_CONNECTION_REMOTE) {
		TAILQ_FOREACH (slot, &connection->wire, entry) {
			struct arc_reply reply =
				arc_reply_unanswered(slot, ARC_CLOSED, connection->node.name, "");

			arc_slot_complete(worker, slot, &reply);
		}
	} else {
		forget_stream(connection, ARC_CLOSED, "");
	}
	arc_connection_recall_queue(connection);
}
