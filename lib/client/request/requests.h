/*
 * A worker's requests, from submission to completion.
 *
 * A slot is always on exactly one list: the intake, then a connection's queue, then its wire.
 * Callbacks can only append to the intake and mark slots as cancelled, so every stage may run them
 * while it walks the other lists.
 */
#ifndef ARC_CLIENT_REQUEST_REQUESTS_H
#define ARC_CLIENT_REQUEST_REQUESTS_H

#include "client/loop/loop.h"
#include "client/request/arena.h"
#include "client/request/pool.h"

/* Told of a write when it is accepted and when it ends: see client/layer.h. */
struct arc_write_observer {
	void (*note)(struct arc_worker *worker, const struct arc_slot *slot, bool ended);
	struct arc_worker *worker;
};

/* How a foreign slot gets back to the worker that it came from. */
struct arc_return_path {
	/* In place of its callback. */
	void (*keep_reply)(void *context, struct arc_slot *slot, const struct arc_reply *reply);
	/* In place of freeing it. */
	void (*send_back)(void *context, struct arc_slot *slot);
	void *context;
};

/*
 * Other parts may take slots from the intake and put them back, borrow from the arena, and read the
 * counts. Hand-over takes its foreign slots from the pool. The rest is for this folder.
 */
struct arc_requests {
	struct arc_slot_list intake; /* submitted and not yet routed */
	struct arc_pool pool;
	size_t held; /* users' slots in use, with those that only keep a position on the wire */
	size_t held_limit; /* zero unless the worker is open */
	size_t pending;    /* callbacks owed */
	uint64_t timeout;  /* this and the next are the loop's, one load nearer */
	struct arc_counters *counters;
	struct arc_write_observer write_observer; /* note may be NULL */
	struct arc_loop *loop;

	struct arc_arena arena;
	size_t internal_held;
	size_t foreign_held;
	uint64_t failures_in_row; /* whoever sees the active cluster answer sets it to zero */
	struct arc_return_path return_path;
	uint64_t tickets_issued;
	char *scratch; /* for the command being prepared */
};

/* Reserves all its memory, with room for that many foreign slots. False without memory. */
bool arc_requests_init(struct arc_requests *requests, struct arc_loop *loop, size_t foreign_slots);
void arc_requests_destroy(struct arc_requests *requests);

static inline void
arc_note_write(struct arc_requests *requests, const struct arc_slot *slot, bool ended)
{
	if (ARC_UNLIKELY((slot->state & (ARC_SLOT_WRITES | ARC_SLOT_FOREIGN)) == ARC_SLOT_WRITES &&
	                 requests->write_observer.note != NULL))
		requests->write_observer.note(requests->write_observer.worker, slot, ended);
}

/* Moves a list to the front of the intake, ahead of newer requests. */
static inline void
arc_route_again(struct arc_requests *requests, struct arc_slot_list *list)
{
	TAILQ_CONCAT(list, &requests->intake, entry);
	TAILQ_CONCAT(&requests->intake, list, entry);
}

#endif
