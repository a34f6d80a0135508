/* A connection's state: how it starts, its greeting, and what is published of it. */
#include "client/connection/connection.h"

#include "client/connection/log.h"
#include "client/loop/event.h"
#include "core/error.h"

enum arc_node_state
arc_connection_node_state(const struct arc_connection *connection)
{
	if (arc_connection_is_down(connection))
		return ARC_NODE_STATE_DOWN;
	if (connection->state == ARC_CONNECTION_REMOTE)
		return ARC_NODE_STATE_REMOTE;
	return arc_connection_is_up(connection) ? ARC_NODE_STATE_UP : ARC_NODE_STATE_CONNECTING;
}

static struct arc_node_info
describe(const struct arc_connection *connection)
{
	return (struct arc_node_info){
		.name = connection->node.name,
		.state = arc_connection_node_state(connection),
		.version = connection->version,
		.detail = connection->detail,
		.cluster = connection->node.cluster,
		.is_replica = connection->node.is_replica,
	};
}

void
arc_connection_publish(struct arc_connection *connection)
{
	const struct arc_node_info info = describe(connection);

	arc_node_table_update(&connection->set->published->nodes, connection->record,
	                      connection->published, &info);
	connection->published = info.state;
}

void
arc_connection_init(struct arc_connection *connection, struct arc_connections *set,
                    const struct arc_node *node, unsigned int ordinal, unsigned int owner,
                    struct arc_node_record *shared)
{
	struct arc_holder holder = connection->holder;
	struct arc_node_info info;

	/* The parser's line buffer is left untouched, so that it costs nothing until it is used. */
	memset(connection, 0, offsetof(struct arc_connection, parser));
	connection->holder = holder;
	TAILQ_INIT(&connection->fenced);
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
	connection->trace = arc_trace_begin(&set->tracer, holder.connection, connection->node.name);
	if (owner != set->loop->worker_id)
		connection->state = ARC_CONNECTION_REMOTE;
	arc_connection_note_heard(connection);
	info = describe(connection);
	connection->record = arc_node_table_join(&set->published->nodes, shared, &info);
	connection->published = info.state;
	arc_connection_wake_by(connection, 0);
}

void
arc_connection_drain(struct arc_connection *connection)
{
	connection->drain_by = connection->loop->now + connection->loop->options->drain_timeout;
	arc_connection_wake_by(connection, 0);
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
	arc_connection_wake_by(connection, 0);
}

void
arc_connection_raise(struct arc_connection *connection, enum arc_event_kind kind,
                     const char *detail)
{
	if (connection->ordinal == 0 && !arc_connection_is_draining(connection))
		arc_raise(connection->loop, kind, &connection->node, detail);
}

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
	set->returns += before == ARC_NODE_UNAVAILABLE;
	arc_connection_publish(connection);
	arc_connection_wake_by(connection, 0);
	if (was_probing) {
		arc_connection_note_answer(connection);
		return;
	}
	connection->opened_listened = set->loop->listening.polled;
	ARC_COUNT(set->loop->counters, connections_opened);
	ARC_NODE_COUNT(connection->record, connections_opened);
	arc_log_connected(connection, before >= ARC_NODE_UNAVAILABLE);
	set->listener.opened(set->listener.context);
	if (before == ARC_NODE_UNTRIED || before >= ARC_NODE_UNAVAILABLE)
		arc_connection_raise(connection, ARC_EVENT_NODE_UP, "");
}
