/* Fails what waits for a silent node when room is scarce. */
#include "client/connection/share.h"

#include "client/request/complete.h"

/* A node is silent once it has owed a byte for this share of `timeout`. */
#define SILENCE_SHARE 4
#define SHED_INTERVAL (100 * ARC_US)
/* Shares of less than this would leave a connection hardly any pipelining. */
#define LEAST_WIRES_LIMIT 64

size_t
arc_wires_limit(const struct arc_options *options)
{
	bool hands_over = options->sharding == ARC_SHARDING_OWNER && options->workers > 1;
	size_t room = hands_over ? ARC_MIN(options->queue_limit, options->inbox_size)
	                         : options->queue_limit;

	return ARC_MAX(room / 2, LEAST_WIRES_LIMIT);
}

static bool
is_silent(const struct arc_connection *connection)
{
	const struct arc_connections *set = connection->set;

	if (connection->heard_at == 0 ||
	    (connection->state == ARC_CONNECTION_UP && connection->commands == 0))
		return false;
	return set->loop->now >= connection->heard_at + set->requests->timeout / SILENCE_SHARE;
}

static bool
another_node_answers(const struct arc_connections *set)
{
	const struct arc_connection *at;

	TAILQ_FOREACH (at, &set->all, entry)
		if (!arc_connection_is_draining(at) && at->node.cluster == set->loop->cluster &&
		    (at->state == ARC_CONNECTION_REMOTE ||
		     (at->state == ARC_CONNECTION_UP && !is_silent(at))))
			return set->loop->view->node_count > 1;
	return false;
}

static unsigned int
shed_queue(struct arc_connection *connection)
{
	unsigned int count = 0;
	struct arc_slot *next;

	for (struct arc_slot *slot = TAILQ_FIRST(&connection->queue); slot != NULL; slot = next) {
		next = TAILQ_NEXT(slot, entry);
		/* These have bounds of their own. */
		if (slot->state & (ARC_SLOT_INTERNAL | ARC_SLOT_DEFERRED))
			continue;
		arc_connection_dequeue(connection, slot);
		ARC_COUNT(connection->loop->counters, requests_shed);
		arc_slot_fail(connection->requests, slot, ARC_NODE_DOWN, connection->node.name,
		              "the node is silent, and other nodes need the room in the queue");
		count++;
	}
	return count;
}

unsigned int
arc_shed_silent(struct arc_connections *set)
{
	struct arc_connection *connection;
	unsigned int count = 0;

	if (set->loop->now < set->next_shed)
		return 0;
	set->next_shed = set->loop->now + SHED_INTERVAL;
	if (!another_node_answers(set))
		return 0;
	TAILQ_FOREACH (connection, &set->all, entry)
		if (is_silent(connection))
			count += shed_queue(connection);
	return count;
}
