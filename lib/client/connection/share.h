/*
 * Keeps silent nodes from filling the queue that all of a worker's nodes share.
 *
 * A slot on a wire cannot be taken back, so once the wires hold half the queue, each connection is
 * held to its share of that half. What has not been sent can be, so when room is scarce, requests
 * that wait for a silent node fail. A cluster that is merely slow only pushes back.
 */
#ifndef ARC_CLIENT_CONNECTION_SHARE_H
#define ARC_CLIENT_CONNECTION_SHARE_H

#include "client/connection/connection.h"

size_t arc_wires_limit(const struct arc_options *options);

/* Whether the connection must have a reply before it sends more. */
static inline bool
arc_wire_is_crowded(const struct arc_connection *connection)
{
	const struct arc_connections *set = connection->set;

	return ARC_UNLIKELY(set->on_wires > set->wires_limit) && set->loop->view->node_count > 1 &&
	       connection->on_wire * set->route_count > set->wires_limit;
}

/* Three quarters of the slots, of the chunks, or of what another worker may hand over. */
static inline bool
arc_room_is_scarce(const struct arc_connections *set)
{
	return set->requests->held * 4 > set->loop->options->queue_limit * 3 ||
	       set->requests->pool.chunks_free * 4 < set->requests->pool.chunk_count ||
	       set->requests->foreign_held * 4 > set->loop->options->inbox_size * 3;
}

/* Fails what is queued for silent nodes, if another node could use the room. Returns how many. */
unsigned int arc_shed_silent(struct arc_connections *set);

#endif
