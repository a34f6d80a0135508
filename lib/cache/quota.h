/*
 * Shares one of a worker's pools among the nodes, by the rule of fair/share.h.
 *
 * A task that is refused may wait in its node's queue. When there may be room, the nodes take turns
 * and the first task of each runs again. A node that is still refused holds up only its own queue.
 */
#ifndef ARC_CACHE_QUOTA_H
#define ARC_CACHE_QUOTA_H

#include "cache/scheduler.h"
#include "cache/upstream.h"

/* Only quota.c changes it. A party is a node: see arc_upstream_party(). */
struct arc_quota {
	struct arc_task task;
	struct arc_scheduler *scheduler;
	const struct arc_upstream *upstream;
	size_t capacity;
	size_t used;
	struct arc_quota_party *parties;
	struct arc_list blocked;  /* parties with tasks that wait for room to be given back */
	struct arc_list retrying; /* those that have a turn to come */
	const struct arc_task *retried;
	uint64_t retry_interval;
};

/* Sets up zeroed memory, which must not move, and must be destroyed even if this fails. */
bool arc_quota_init(struct arc_quota *quota, struct arc_scheduler *scheduler,
                    const struct arc_upstream *upstream, size_t capacity, size_t party_count);

/* Likewise, for room that somebody else counts. Its tasks try again at this interval. */
bool arc_quota_init_polled(struct arc_quota *quota, struct arc_scheduler *scheduler,
                           const struct arc_upstream *upstream, uint64_t interval);

void arc_quota_destroy(struct arc_quota *quota);

/* Whether others wait in the party's queue ahead of the task. NULL stands for a newcomer. */
bool arc_quota_has_queue(const struct arc_quota *quota, size_t party, const struct arc_task *task);

/* Takes so much for the party, unless that is over its share or out of turn. */
bool arc_quota_take(struct arc_quota *quota, size_t party, size_t amount,
                    const struct arc_task *task);

/* Undoes a take that could not be used. Unlike arc_quota_give(), it wakes nobody. */
void arc_quota_undo(struct arc_quota *quota, size_t party, size_t amount);

void arc_quota_give(struct arc_quota *quota, size_t party, size_t amount);

/* Charges what one party holds to another, unless that is over the other's share. */
bool arc_quota_transfer(struct arc_quota *quota, size_t from, size_t to, size_t amount);

/* Queues a task that was refused. One that is refused in its turn stays first. */
void arc_quota_wait(struct arc_quota *quota, size_t party, struct arc_task *task);

/* Whether a task may be waiting. */
static inline bool
arc_quota_is_wanted(const struct arc_quota *quota)
{
	return !arc_list_is_empty(&quota->blocked) || !arc_list_is_empty(&quota->retrying);
}

#endif
