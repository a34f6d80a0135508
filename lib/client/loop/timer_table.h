/*
 * Timers for things that have an index. A timer is a time in an array and is only ever moved
 * earlier, so setting one costs a few comparisons. Its owner finds out on waking whether anything
 * is really due.
 */
#ifndef ARC_CLIENT_LOOP_TIMER_TABLE_H
#define ARC_CLIENT_LOOP_TIMER_TABLE_H

#include "client/loop/loop.h"

#define ARC_NO_TIMER SIZE_MAX

struct arc_timer_table {
	uint64_t *due;
	uint64_t earliest; /* no pass need begin before this */
	size_t cursor;     /* of the pass that is under way, or ARC_NO_TIMER */
	struct arc_loop *loop;
};

/* Every timer starts out due, but no pass begins until one is set. False without memory. */
bool arc_timer_table_init(struct arc_timer_table *table, struct arc_loop *loop, size_t size);
void arc_timer_table_destroy(struct arc_timer_table *table);

/* Has a pass begin by this time. */
static inline void
arc_timer_table_wake_by(struct arc_timer_table *table, uint64_t time)
{
	table->earliest = ARC_MIN(table->earliest, time);
	arc_loop_wake_by(table->loop, time);
}

static inline void
arc_timer_set(struct arc_timer_table *table, size_t index, uint64_t time)
{
	table->due[index] = ARC_MIN(table->due[index], time);
	arc_timer_table_wake_by(table, time);
}

/* Has no pass begin until something asks for one. The timers keep their times. */
static inline void
arc_timer_table_rest(struct arc_timer_table *table)
{
	table->earliest = ARC_NEVER;
	table->cursor = ARC_NO_TIMER;
}

/*
 * Clears the next due timer below count, and returns its index. ARC_NO_TIMER means that the pass is
 * over or the loop's budget is spent; the loop is then woken when there is more to do.
 */
size_t arc_timer_table_next(struct arc_timer_table *table, size_t count);

#endif
