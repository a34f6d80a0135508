/*
 * What the steps of a load share: how each hands on to the next, and the lease.
 *
 * The lease is a key that one process adds, with a token of its load. A delete in any process
 * revokes it, so a load reads it back before it stores. It lies on another node than the value, and
 * no waiter is kept long for that node: the loader runs without the answer. Such a load is late,
 * and may only replace the value that it saw.
 */
#ifndef ARC_CACHE_LOAD_STEP_H
#define ARC_CACHE_LOAD_STEP_H

#include "cache/load_table.h"

/* An expiry that removes an item. Unlike a delete, a cas with it has a condition. */
#define ARC_LONG_PAST ((struct arc_expiry){ARC_EXPIRE_AT, 1})

static inline struct arc_upstream *
arc_load_upstream(const struct arc_load *load)
{
	return load->owner->upstream;
}

static inline uint64_t
arc_load_now(const struct arc_load *load)
{
	return arc_upstream_now(load->owner->upstream);
}

static inline struct arc_budget *
arc_load_budget(const struct arc_load *load)
{
	return &load->owner->resources->scheduler.budget;
}

/* Tells waiters that the load is overdue if it has not moved on within that time. */
void arc_load_allow(struct arc_load *load, uint64_t time);

/* The step runs in its turn; on a closed worker, which has no more turns, at once. */
void arc_load_continue(struct arc_load *load, arc_load_step_fn *step);

void arc_load_rest(struct arc_load *load, arc_load_step_fn *step, uint64_t time);

/* The step runs when there may be room, and now and then meanwhile. */
void arc_load_wait(struct arc_load *load, struct arc_quota *quota, size_t party,
                   arc_load_step_fn *step);

/* Whether to submit a request to the value's node now. If so, its callback takes the next step. */
bool arc_load_may_ask(struct arc_load *load);

/* Sets load->auxiliary, and later load->answer. The load goes on meanwhile. */
void arc_load_ask_auxiliary(struct arc_load *load, const struct arc_request *request);

/*
 * Returns true if the auxiliary request is unanswered and its node lags by less than `limit`. The
 * step then runs when that may have changed.
 */
bool arc_load_await(struct arc_load *load, arc_load_step_fn *step, uint64_t limit);

void arc_load_abandon_auxiliary(struct arc_load *load);

/* How far the value's node lags. */
uint64_t arc_load_lag(const struct arc_load *load);

/* How far a lease's node may lag behind that. */
uint64_t arc_lease_max_lag(const struct arc_load *load);

/* For a load that waits to be stored. */
uint64_t arc_lease_renewal_interval(const struct arc_load *load);

/* Each is an auxiliary request, whose answer updates load->lease. */
void arc_lease_take(struct arc_load *load);
void arc_lease_read(struct arc_load *load);
void arc_lease_renew(struct arc_load *load);
void arc_lease_release(struct arc_load *load);

#endif
