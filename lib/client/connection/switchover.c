/* The transitions of enum arc_mastership. */
#include "client/connection/switchover.h"

#include "client/loop/event.h"

void
arc_switchover_begin(struct arc_connection *connection, const struct arc_line *line)
{
	const struct arc_connection_listener *listener = &connection->set->listener;
	struct arc_connection *successor;

	if (connection->mastership != ARC_MASTER_SERVING)
		return;
	successor = listener->find_successor(listener->context, connection, line);
	if (successor == NULL)
		return;
	connection->mastership = ARC_MASTER_SWITCHING;
	connection->successor = successor;
	ARC_COUNT(connection->loop->counters, switchovers);
	arc_raise(connection->loop, ARC_EVENT_SWITCHOVER, &connection->node, successor->node.name);
}

void
arc_switchover_depose(struct arc_connection *connection)
{
	connection->mastership = arc_connection_is_switching(connection)
	                                 ? ARC_MASTER_SWITCHING_DEPOSED
	                                 : ARC_MASTER_DEPOSED;
}

void
arc_switchover_end(struct arc_connection *connection)
{
	/* Not sooner: if it points here, that keeps newer writes behind the refused ones. */
	if (arc_connection_is_switching(connection) && connection->successor != NULL)
		connection->successor->successor = NULL;
	connection->mastership = ARC_MASTER_SERVING;
	connection->set->changes++;
}

bool
arc_switchover_takes(const struct arc_connection *connection, const struct arc_slot *slot,
                     enum arc_status status)
{
	if ((slot->state & (ARC_SLOT_DONE | ARC_SLOT_PINNED)) || slot->hops >= ARC_HOPS_MAX)
		return false;
	if (!(slot->state & ARC_SLOT_WRITES))
		return true;
	/* After a move to another cluster, newer writes may be there already. */
	return status == ARC_NOT_MASTER && connection->mastership == ARC_MASTER_SWITCHING &&
	       ((slot->state & ARC_SLOT_PURGES) ||
	        connection->node.cluster == connection->loop->cluster);
}
