/* Opens a connection's stream, and gives it up when the evidence against its node calls for that.
 */
#include <inttypes.h>
#include <stdio.h>

#include "client/connection/connection.h"
#include "client/request/submit.h"

/* A socket's connect() runs a good part of the handshake. */
#define PRICE_OF_ATTEMPT 12000
/* Requests wait for a node that is rechecked for this share of `reconnect-delay`. */
#define RECHECK_SHARE 16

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
	/* TCP may give up during an outage, and knows nothing of the cause. */
	if (connection->set->link->outage != NULL)
		reason = connection->set->link->outage;
	arc_connection_fail(connection, ARC_STREAM_ENDED, ARC_CONNECTION_LOST, "%s%s",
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

static struct arc_stream *
connect_stream(struct arc_connection *connection, const char **reason)
{
	struct arc_link *link = connection->set->link;

	return link->ops->connect(link, connection->node.endpoint,
	                          connection->trace != NULL ? &traced_stream_events
	                                                    : &stream_events,
	                          connection, connection->loop->now, reason);
}

/* An attempt that is under way is begun afresh, and nothing is held against the node. */
static void
start_attempt(struct arc_connection *connection)
{
	struct arc_link *link = connection->set->link;
	struct arc_loop *loop = connection->loop;
	const char *reason = "its name cannot be resolved";

	if (connection->stream != NULL)
		link->ops->close(link, connection->stream, false);
	else
		connection->attempt_listened = loop->listening.polled;
	connection->stream = NULL;
	connection->attempt_at = loop->now;
	connection->state = ARC_CONNECTION_CONNECTING;
	arc_parser_reset(&connection->parser, loop->options->max_value_size);
	arc_budget_spend(&loop->budget, PRICE_OF_ATTEMPT);
	if (connection->node.endpoint.ip != 0) {
		connection->stream = connect_stream(connection, &reason);
		/* The link may have room for only one of the two. */
		if (connection->stream == NULL && arc_fence_drop_stream(connection))
			connection->stream = connect_stream(connection, &reason);
	}
	if (connection->stream == NULL)
		arc_connection_fail(connection, ARC_STREAM_ENDED, ARC_NODE_DOWN, "%s", reason);
}

void
arc_connection_recheck(struct arc_connection *connection)
{
	if (connection->availability != ARC_NODE_UNAVAILABLE ||
	    connection->down_at >= connection->loop->listening.resumed_at)
		return;
	connection->availability = ARC_NODE_RECHECKING;
	connection->set->returns++;
	connection->recheck_listened = connection->loop->listening.polled;
	connection->retry_at = 0;
	if (connection->state == ARC_CONNECTION_CONNECTING)
		connection->attempt_at = 0;
	arc_connection_wake_by(connection, 0);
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

	arc_connection_fail(connection, ARC_STREAM_GIVEN_UP, ARC_CONNECTION_LOST, "%s%s%s", why,
	                    cause[0] != '\0' ? ": " : "", cause);
	if (!connection->ending.is_fenced)
		link->ops->close(link, stream, false);
}

static void
give_up(struct arc_connection *connection, const char *what, uint64_t limit)
{
	char why[64];

	snprintf(why, sizeof(why), "%s for %" PRIu64 " ms", what, limit / ARC_MS);
	reset(connection, why);
}

void
arc_connection_probe(struct arc_connection *connection)
{
	if (connection->state != ARC_CONNECTION_UP || !TAILQ_EMPTY(&connection->wire))
		return;
	connection->state = ARC_CONNECTION_PROBING;
	connection->attempt_at = connection->loop->now;
	connection->attempt_listened = connection->loop->listening.polled;
	connection->outgoing.offset = 0;
	arc_connection_note_heard(connection);
	arc_connection_mark_sendable(connection);
	arc_connection_wake_by(connection, 0);
}

/* Each of these acts if that is due. If not, it returns the earliest time at which it may be. */

static uint64_t
check_attempt(struct arc_connection *connection)
{
	const struct arc_loop *loop = connection->loop;
	uint64_t limit = loop->options->connect_timeout;
	uint64_t due = arc_listened_by(loop, connection->attempt_listened + limit);
	/* We were not there to repeat a lost SYN, or TCP has by now backed off for a long time. */
	uint64_t stale_at = connection->attempt_at != 0 ? connection->attempt_at + 2 * limit : 0;

	if (connection->state != ARC_CONNECTION_CONNECTING)
		stale_at = ARC_NEVER;
	if (loop->now >= due)
		give_up(connection, "no connection", limit);
	else if (loop->now >= stale_at)
		start_attempt(connection);
	return ARC_MIN(due, stale_at);
}

/* Slots that were given up keep their position on the wire, so a silent server must not keep it. */
static uint64_t
check_wire(struct arc_connection *connection)
{
	const struct arc_loop *loop = connection->loop;
	const struct arc_options *options = loop->options;
	uint64_t due =
		ARC_MAX(TAILQ_FIRST(&connection->wire)->deadline,
	                arc_listened_by(loop, connection->heard_listened + options->stall_timeout));

	if (loop->now >= connection->drain_by)
		give_up(connection, "the node was removed, and has not drained",
		        options->drain_timeout);
	else if (loop->now >= due)
		give_up(connection, "no reply", options->stall_timeout);
	/* The next on the wire may have an earlier deadline than the first. */
	return ARC_MIN(ARC_MIN(due, connection->drain_by), loop->now + options->stall_timeout);
}

static uint64_t
check_idle(struct arc_connection *connection)
{
	uint64_t interval = connection->loop->options->probe_interval;
	uint64_t due = interval > 0 ? connection->heard_at + interval : ARC_NEVER;

	if (connection->availability == ARC_NODE_SUSPECT || connection->loop->now >= due)
		arc_connection_probe(connection);
	return due;
}

static uint64_t
check_recheck(struct arc_connection *connection)
{
	const struct arc_loop *loop = connection->loop;
	uint64_t due =
		arc_listened_by(loop, connection->recheck_listened +
	                                      loop->options->reconnect_delay / RECHECK_SHARE);

	if (loop->now < due)
		return due;
	connection->availability = ARC_NODE_UNAVAILABLE;
	connection->down_at = loop->now;
	arc_connection_recall_queue(connection);
	return ARC_NEVER;
}

static uint64_t
check_stream(struct arc_connection *connection)
{
	const char *verdict;

	switch (connection->state) {
	case ARC_CONNECTION_WAITING:
		if (connection->loop->now >= connection->retry_at)
			start_attempt(connection);
		return connection->retry_at;
	case ARC_CONNECTION_CONNECTING:
	case ARC_CONNECTION_GREETING:
	case ARC_CONNECTION_PROBING:
		return check_attempt(connection);
	case ARC_CONNECTION_UP:
		verdict = arc_health_verdict(&connection->health, connection->loop->options);
		if (verdict == NULL)
			return TAILQ_EMPTY(&connection->wire) ? check_idle(connection)
			                                      : check_wire(connection);
		reset(connection, verdict);
		return 0;
	case ARC_CONNECTION_ABORTING:
		arc_connection_unwind(connection);
		return 0;
	default:
		return ARC_NEVER;
	}
}

void
arc_connection_run_timer(struct arc_connection *connection)
{
	const struct arc_loop *loop = connection->loop;

	arc_connection_wake_by(connection, check_stream(connection));
	if (connection->availability == ARC_NODE_RECHECKING)
		arc_connection_wake_by(connection, check_recheck(connection));
	if (connection->fence != NULL && connection->state != ARC_CONNECTION_ABORTING)
		arc_connection_wake_by(connection, arc_fence_run_timer(connection));
	/* Its wire may empty at any moment, and nothing else would start the count. */
	if (loop->options->probe_interval > 0)
		arc_connection_wake_by(connection, loop->now + loop->options->probe_interval);
}
