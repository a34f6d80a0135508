/*
 * sharding=owner: one worker holds a node's connections, and the others hand requests over to it.
 *
 * The origin keeps the slot on the wire of a remote connection, where it times out like any other,
 * and sends the owner its address. The owner serves it through a foreign slot, which borrows the
 * key and the value, and lends the origin the reply in turn. So callbacks run on the origin's
 * thread, nothing large is copied, and neither worker writes to the other's memory.
 *
 * An origin has at most `inbox-size` slots out with one owner, so no ring overflows and the owner
 * always has a slot. The owner's nodes share that number, and the origins share the owner's arena.
 */
#ifndef ARC_CLIENT_THREADS_HANDOVER_H
#define ARC_CLIENT_THREADS_HANDOVER_H

#include "client/connection/connection.h"
#include "client/threads/inbox.h"

/* The rings between each pair of a client's workers. */
struct arc_exchange;

/* One worker's side of them. */
struct arc_handover;

/* Whether the options call for any of this. */
static inline bool
arc_hands_over(const struct arc_options *options)
{
	return options->sharding == ARC_SHARDING_OWNER && options->workers > 1;
}

/* How many foreign slots a worker may need. */
static inline size_t
arc_handover_slots(const struct arc_options *options)
{
	return arc_hands_over(options) ? (options->workers - 1) * options->inbox_size : 0;
}

/* Each is NULL without memory, and NULL may be freed. inboxes has one for each worker. */
struct arc_exchange *arc_exchange_new(const struct arc_options *options,
                                      struct arc_worker_inbox *inboxes);
void arc_exchange_free(struct arc_exchange *exchange);

/* It becomes the remote sender of the connections, and the return path of their requests. */
struct arc_handover *arc_handover_new(struct arc_exchange *exchange,
                                      struct arc_connections *connections);
void arc_handover_free(struct arc_handover *handover);

/* Takes in the other workers' requests and replies. Returns how many. */
unsigned int arc_handover_poll(struct arc_handover *handover);

#endif
