/* What may be held against a node, by the listening clock of the worker that connects to it. */
#include "client/connection/connection.h"

/* Shares of `timeout`: for how long a node must have owed any byte, or one reply. */
#define SILENCE_SHARE 4
#define LATENESS_SHARE 2

uint64_t
arc_connection_silence(const struct arc_connection *connection)
{
	if (connection->state == ARC_CONNECTION_UP && TAILQ_EMPTY(&connection->wire))
		return 0;
	return arc_listened_since(&connection->loop->listening, connection->heard_listened);
}

static uint64_t
lateness(const struct arc_connection *connection)
{
	const struct arc_slot *first = TAILQ_FIRST(&connection->wire);

	if (first == NULL || connection->state == ARC_CONNECTION_ABORTING ||
	    connection->incoming.mode == ARC_INCOMING_ANSWERED_EARLY)
		return 0;
	return arc_listened_without_backlog(&connection->loop->listening) -
	       (connection->incoming.mode != ARC_INCOMING_NONE
	                ? connection->incoming.sent_at.listened
	                : arc_sent_at(connection->set, first)->listened);
}

enum arc_lag
arc_connection_lag(const struct arc_connection *connection)
{
	const struct arc_remote_sender *remote = &connection->set->remote;
	uint64_t timeout = connection->requests->timeout;

	if (connection->state == ARC_CONNECTION_REMOTE)
		return remote->lag(remote->context, connection);
	if (arc_connection_silence(connection) >= timeout / SILENCE_SHARE)
		return ARC_LAG_SILENT;
	return lateness(connection) >= timeout / LATENESS_SHARE ? ARC_LAG_LATE : ARC_LAG_NONE;
}
