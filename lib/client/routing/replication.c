/* Finds a new master in the view, and forgets it again when the view has caught up. */
#include "client/routing/replication.h"

#include "client/connection/switchover.h"
#include "client/routing/nodes.h"

/* The master of the group that the node at position is in, or NULL without replication. */
static const struct arc_node *
find_master(const struct arc_view *view, size_t position)
{
	if (view->nodes[position].replica_count > 0)
		return &view->nodes[position];
	for (size_t i = 0; i < view->node_count; i++)
		for (size_t j = 0; j < view->nodes[i].replica_count; j++)
			if (view->nodes[i].replicas[j] == position)
				return &view->nodes[i];
	return NULL;
}

/* Only a node of the same group will do: the line's text never makes us dial anything. */
static bool
find_successor(const struct arc_view *view, size_t refuser, const struct arc_line *line,
               size_t *successor)
{
	const struct arc_node *master = find_master(view, refuser);
	const char *space = memchr(line->text, ' ', line->text_len);
	size_t named = SIZE_MAX;
	size_t found = 0;

	if (master == NULL ||
	    (space != NULL &&
	     !arc_nodes_find(view, space + 1, line->text_len - (size_t)(space + 1 - line->text),
	                     &named)))
		return false;
	for (size_t i = 0; i <= master->replica_count; i++) {
		size_t peer = i == 0 ? (size_t)(master - view->nodes) : master->replicas[i - 1];

		if (peer != refuser && (space == NULL || peer == named)) {
			*successor = peer;
			found++;
		}
	}
	return found == 1;
}

struct arc_connection *
arc_replication_successor(const struct arc_router *router, const struct arc_connection *connection,
                          const struct arc_line *line)
{
	const struct arc_view *view = router->loop->view;
	const char *name = connection->node.name;
	size_t refuser;
	size_t position = 0;

	if (view == NULL || !arc_nodes_find(view, name, strlen(name), &refuser) ||
	    !find_successor(view, refuser, line, &position))
		return NULL;
	return arc_nodes_route(router, position * router->loop->options->connections_per_node +
	                                       connection->ordinal);
}

/* Newer writes now go straight to the view's master, so older ones must not follow them there. */
static void
depose_unless_master(struct arc_connection *connection)
{
	const struct arc_view *view = connection->loop->view;
	const char *name = connection->node.name;
	size_t position;

	if (!TAILQ_EMPTY(&connection->wire) &&
	    (arc_connection_is_draining(connection) ||
	     !arc_nodes_find(view, name, strlen(name), &position) ||
	     view->nodes[position].is_replica))
		arc_switchover_depose(connection);
}

void
arc_replication_follow_view(struct arc_connection *connection, const struct arc_node *node)
{
	bool changed = node == NULL || node->is_replica != connection->node.is_replica;
	struct arc_connection *peer = connection->successor;

	if (changed)
		depose_unless_master(connection);
	for (int i = 0; changed && peer != NULL && i < ARC_REPLICAS_MAX; i++) {
		depose_unless_master(peer);
		peer = peer->successor;
	}
	if (changed ||
	    (connection->successor != NULL && arc_connection_is_draining(connection->successor)))
		connection->successor = NULL;
}
