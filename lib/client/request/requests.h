/*
 * A worker's requests, from submission to completion.
 *
 * A slot is always on exactly one list: the intake, perhaps the backlog, then a connection's queue,
 * then its wire. Callbacks can only append to the intake and mark slots as cancelled, so every
 * stage may run them while it walks the other lists.
 */
#ifndef ARC_CLIENT_REQUEST_REQUESTS_H
#define ARC_CLIENT_REQUEST_REQUESTS_H

#include "client/loop/timer_table.h"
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

/* Decides on a request that fits while room is scarce: see routing/admission.h. */
struct arc_arbiter {
	bool (*admits)(void *context, struct arc_slot_list *slots, size_t count, size_t used_chunks,
	               size_t chunks);
	/* Whether the room that is lacking for so much is held by a node over its share. */
	bool (*is_hogged)(void *context, size_t slots, size_t chunks);
	void *context;
};

/* The slots that share a timer: see connection/deadlines.c. */
#define ARC_SLOTS_PER_TIMER 64

/*
 * Other parts may take slots from the intake and put them back, borrow from the arena, and read the
 * counts. Hand-over takes its foreign slots from the pool. The rest is for this folder.
 */
struct arc_requests {
	struct arc_slot_list intake; /* submitted and not yet routed */
	struct arc_pool pool;
	size_t held;   /* users' slots in use, with those that only keep a position on the wire */
	size_t plenty; /* up to this many, nobody asks whose they are; zero while closed */
	size_t held_limit; /* zero unless the worker is open */
	size_t pending;    /* callbacks owed */
	uint64_t timeout;  /* this and the next are the loop's, one load nearer */
	struct arc_counters *counters;
	struct arc_write_observer write_observer; /* note may be NULL */
	struct arc_loop *loop;

	struct arc_slot_list
		backlog; /* ahead of the intake: left by an earlier poll, or recalled */
	struct arc_timer_table timers;
	size_t scarce_chunks; /* like plenty: with fewer than this free, the arbiter is asked */
	struct arc_arbiter arbiter;
	struct arc_slot
		*judged_until; /* the arbiter's mark in the intake; NULL once a slot has left */
	size_t lacked_slots; /* these two: what the last refusal was of, if it did not fit at all */
	size_t lacked_chunks;
	struct arc_arena arena;
	size_t merge_bytes; /* the account of all smgets in it */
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

/* Whether the last refusal was for want of any room, and not the doing of one node. */
bool arc_requests_were_full(struct arc_requests *requests);

/* Whether it accepts users' requests. */
void arc_requests_set_open(struct arc_requests *requests, bool is_open);

/* For a slot that may be due before `timeout` from now. */
static inline void
arc_slot_wake_by(struct arc_requests *requests, const struct arc_slot *slot, uint64_t time)
{
	arc_timer_set(&requests->timers,
	              (size_t)(slot - requests->pool.slots) / ARC_SLOTS_PER_TIMER, time);
}

void arc_group_cancel(struct arc_requests *requests, struct arc_group *group);

static inline bool
arc_requests_await_routing(const struct arc_requests *requests)
{
	return !TAILQ_EMPTY(&requests->intake) || !TAILQ_EMPTY(&requests->backlog);
}

/* Starts the deadlines of a list that was the intake, and moves it to the backlog. */
void arc_requests_postpone(struct arc_requests *requests, struct arc_slot_list *list);

/* Takes a slot off the intake or the backlog. */
void arc_requests_unlist(struct arc_requests *requests, struct arc_slot *slot);

/* Moves a list to the front of the backlog, ahead of newer requests. */
static inline void
arc_route_again(struct arc_requests *requests, struct arc_slot_list *list)
{
	TAILQ_CONCAT(list, &requests->backlog, entry);
	TAILQ_CONCAT(&requests->backlog, list, entry);
}

#endif
