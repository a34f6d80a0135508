/* Which node of a replication group acts as its master: see connection/switchover.h. */
#ifndef ARC_CLIENT_ROUTING_REPLICATION_H
#define ARC_CLIENT_ROUTING_REPLICATION_H

#include "client/connection/connection.h"
#include "client/routing/router.h"

/* The connection to the master that a refusal names, if the view shows who that is. */
struct arc_connection *arc_replication_successor(const struct arc_router *router,
                                                 const struct arc_connection *connection,
                                                 const struct arc_line *line);

/* Notes what a new view makes of the connection's node. */
void arc_replication_follow_view(struct arc_connection *connection, const struct arc_node *node);

/* The connection that acts for a master's. */
static inline struct arc_connection *
arc_acting_master(struct arc_connection *connection)
{
	/* A group has three nodes, and a successor has none of its own when it is named. */
	for (int i = 0; i < 2 && connection != NULL; i++)
		if (connection->successor != NULL && !arc_connection_is_switching(connection))
			connection = connection->successor;
	return connection;
}

#endif
