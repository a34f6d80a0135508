/* A pass over a table of timers, which may take several polls. */
#include "client/loop/timer_table.h"

#include "core/alloc.h"

bool
arc_timer_table_init(struct arc_timer_table *table, struct arc_loop *loop, size_t size)
{
	*table = (struct arc_timer_table){
		.due = arc_alloc(size, sizeof(*table->due)),
		.earliest = ARC_NEVER,
		.cursor = ARC_NO_TIMER,
		.loop = loop,
	};
	return table->due != NULL;
}

void
arc_timer_table_destroy(struct arc_timer_table *table)
{
	arc_free(table->due);
}

size_t
arc_timer_table_next(struct arc_timer_table *table, size_t count)
{
	struct arc_loop *loop = table->loop;

	if (table->cursor == ARC_NO_TIMER && loop->now >= table->earliest) {
		table->cursor = 0;
		table->earliest = ARC_NEVER;
	}
	while (table->cursor < count) {
		size_t index = table->cursor;

		if (arc_budget_is_spent(&loop->budget)) {
			arc_loop_wake_by(loop, 0);
			return ARC_NO_TIMER;
		}
		table->cursor++;
		arc_budget_spend(&loop->budget, 1);
		if (table->due[index] <= loop->now) {
			table->due[index] = ARC_NEVER;
			return index;
		}
		table->earliest = ARC_MIN(table->earliest, table->due[index]);
	}
	table->cursor = ARC_NO_TIMER;
	arc_loop_wake_by(loop, table->earliest);
	return ARC_NO_TIMER;
}
