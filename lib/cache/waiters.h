/*
 * A worker's requests that wait for loads.
 *
 * Those for one key form a group, which holds one reference to the load and has one turn when loads
 * are scarce. If the load fails or is overdue, the whole group moves to the next in a single step.
 * A request is woken only when there is an outcome for it.
 */
#ifndef ARC_CACHE_WAITERS_H
#define ARC_CACHE_WAITERS_H

#include "cache/load_table.h"

/* Part of a request. While it waits, the task's link is the group's, and its timer the owner's. */
struct arc_waiter {
	struct arc_task task;
	const struct arc_query *query;
	struct arc_wait_group *group;
};

/* Only waiters.c touches it. */
struct arc_waiters {
	struct arc_loads *loads;
	struct arc_wait_group *all;
	size_t touched;
	struct arc_list spare;
	struct arc_list *by_topic;
};

/* For so many waiters. Sets up zeroed memory, which must be destroyed even if this fails. */
bool arc_waiters_init(struct arc_waiters *waiters, struct arc_loads *loads, size_t capacity);
void arc_waiters_destroy(struct arc_waiters *waiters);

/* Wakes the groups whose loads have rung the worker's doorbell. */
void arc_waiters_answer_doorbell(struct arc_waiters *waiters);

/* Joins or begins the load of the waiter's query, now or when there is room. */
void arc_waiter_enter(struct arc_waiters *waiters, struct arc_waiter *waiter);

/* NULL while there is no room for one. It lasts until the waiter leaves. */
const struct arc_load *arc_waiter_load(const struct arc_waiter *waiter);

/* ARC_OUTCOME_NONE unless the load has one that concerns this waiter. */
enum arc_load_outcome arc_waiter_outcome(const struct arc_waiter *waiter);

/* Its task must have run. A waiter that is in no group is allowed. */
void arc_waiter_leave(struct arc_waiter *waiter);

#endif
