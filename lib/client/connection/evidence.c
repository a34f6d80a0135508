/* What may be held against a node, by the listening clock of the worker that connects to it. */
#include "client/connection/connection.h"

static uint64_t
listened_since(const struct arc_connection *connection, uint64_t stamp)
{
	const struct arc_remote_sender *remote = &connection->set->remote;
	uint64_t listened = connection->state == ARC_CONNECTION_REMOTE
	                            ? remote->listened(remote->context, connection)
	                            : connection->loop->listening.drained;

	return listened - ARC_MIN(stamp, listened);
}

uint64_t
arc_connection_silence(const struct arc_connection *connection)
{
	bool is_idle = (connection->state == ARC_CONNECTION_UP ||
	                connection->state == ARC_CONNECTION_REMOTE) &&
	               TAILQ_EMPTY(&connection->wire);

	return is_idle ? 0 : listened_since(connection, connection->heard_listened);
}

uint64_t
arc_connection_lateness(const struct arc_connection *connection)
{
	const struct arc_slot *first = TAILQ_FIRST(&connection->wire);

	if (first == NULL || connection->state == ARC_CONNECTION_ABORTING)
		return arc_connection_silence(connection);
	return listened_since(connection, connection->incoming.mode != ARC_INCOMING_NONE
	                                          ? connection->incoming.sent_at.listened
	                                          : arc_sent_at(connection->set, first)->listened);
}
