/* The lines that a connection logs. */
#include "client/connection/log.h"

/* As with events, the first connection to a node speaks for it. */
static bool
speaks_for_node(const struct arc_connection *connection)
{
	return connection->ordinal == 0 && !arc_connection_is_draining(connection);
}

void
arc_log_failure(const struct arc_connection *connection, enum arc_status status, bool was_down)
{
	bool is_down = arc_connection_is_down(connection) && speaks_for_node(connection);
	bool is_protocol_error = status == ARC_PROTOCOL_ERROR;
	enum arc_log_level level = was_down ? ARC_LOG_DEBUG : ARC_LOG_INFO;
	const char *what = "lost a connection";

	if (is_down)
		what = was_down ? "is still down" : "is down";
	if (is_protocol_error || (is_down && !was_down))
		level = ARC_LOG_WARNING;
	arc_loop_log(connection->loop, level, ARC_LOG_NODE, connection->node.name, "%s %s: %s%s",
	             connection->node.name, what, is_protocol_error ? "protocol error: " : "",
	             connection->detail);
}

void
arc_log_connected(const struct arc_connection *connection, bool was_down)
{
	bool is_back = was_down && speaks_for_node(connection);

	/* Whoever sees that it went down must see that it came back. */
	arc_loop_log(connection->loop, is_back ? ARC_LOG_WARNING : ARC_LOG_INFO, ARC_LOG_NODE,
	             connection->node.name, "%s is %s, version %s", connection->node.name,
	             is_back ? "up again" : "connected", connection->version);
}
