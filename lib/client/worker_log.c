#include "client/worker_log.h"

#include <stdarg.h>
#include <stdio.h>

static ARC_PRINTF(5, 6) void post(struct arc_worker *worker, enum arc_log_level level,
                                  enum arc_log_component component, const char *subject,
                                  const char *format, ...)
{
	struct arc_client *client = worker->client;
	char text[ARC_LOG_LINE_SIZE];
	va_list arguments;

	if (client->logger == NULL || level > client->log_levels.of[component])
		return;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (!arc_logger_post(client->logger, worker->id, level, component, subject, text))
		ARC_COUNT(worker->counters, log_lines_dropped);
}

/* As with events, the first connection to a node speaks for it. */
static bool
speaks_for_node(const struct arc_connection *connection)
{
	return connection->lane == 0 && !connection->draining;
}

void
arc_log_failure(const struct arc_connection *connection, enum arc_status status, bool was_failing)
{
	bool is_down = connection->failing && speaks_for_node(connection);
	bool is_protocol_error = status == ARC_PROTOCOL_ERROR;
	enum arc_log_level level = was_failing ? ARC_LOG_DEBUG : ARC_LOG_INFO;
	const char *what = "lost a connection";

	if (is_down)
		what = was_failing ? "is still down" : "is down";
	if (is_protocol_error || (is_down && !was_failing))
		level = ARC_LOG_WARNING;
	post(connection->worker, level, ARC_LOG_NODE, connection->node.name, "%s %s: %s%s",
	     connection->node.name, what, is_protocol_error ? "protocol error: " : "",
	     connection->detail);
}

void
arc_log_connected(const struct arc_connection *connection, bool was_failing)
{
	bool is_back = was_failing && speaks_for_node(connection);

	/* Whoever sees that it went down must see that it came back. */
	post(connection->worker, is_back ? ARC_LOG_WARNING : ARC_LOG_INFO, ARC_LOG_NODE,
	     connection->node.name, "%s is %s, version %s", connection->node.name,
	     is_back ? "up again" : "connected", connection->version);
}

void
arc_log_event(struct arc_worker *worker, const struct arc_event *event)
{
	const char *kind = arc_event_name(event->kind);

	switch (event->kind) {
	case ARC_EVENT_SWITCHOVER:
		post(worker, ARC_LOG_WARNING, ARC_LOG_NODE, event->node,
		     "%s is no longer the master: %s is", event->node, event->detail);
		break;
	case ARC_EVENT_CLUSTER_SWITCHED:
		post(worker, ARC_LOG_WARNING, ARC_LOG_CLIENT, kind,
		     "requests now go to cluster %u, %s", event->cluster,
		     event->cluster == 0 ? "the primary" : "a standby");
		break;
	case ARC_EVENT_OUTAGE_LOG_FULL:
		post(worker, ARC_LOG_WARNING, ARC_LOG_CLIENT, kind,
		     "the outage log has overflowed: a cluster may serve stale values after the "
		     "next "
		     "move");
		break;
	case ARC_EVENT_DEFERRED_LOST:
		post(worker, ARC_LOG_WARNING, ARC_LOG_CLIENT, kind, "a deferred write was lost: %s",
		     event->detail);
		break;
	default:
		break;
	}
}
