/*
 * Runs the layer's work on one worker in short steps, within the budget of a poll (fair/budget.h).
 *
 * Whatever has to wait is a task: for its turn, on a list that somebody will wake, or until a time.
 * Nothing is ever searched for what is due, so a task costs the same however many others wait.
 */
#ifndef ARC_CACHE_SCHEDULER_H
#define ARC_CACHE_SCHEDULER_H

#include "cache/list.h"
#include "core/util.h"
#include "fair/budget.h"

struct arc_task;

/* When it runs, the task is on no list and has no timer. */
typedef void arc_task_fn(struct arc_task *task);

/* With only `run` set, it waits for nothing. Its owner may put `link` on a list of its own. */
struct arc_task {
	struct arc_list link;
	arc_task_fn *run;
	size_t timer; /* its position among the timers, from 1, or 0 */
};

struct arc_timer {
	uint64_t due_at;
	struct arc_task *task;
};

/* Others may spend the budget, and read the rest. */
struct arc_scheduler {
	struct arc_list runnable;
	struct arc_timer *timers; /* a binary heap, from position 1 */
	size_t timer_count;
	/* Of the layer's stage; and between two stages, of the replies that reach the layer. */
	struct arc_budget budget;
	uint64_t polled_at;
	uint64_t heard_until;
	/* A clock that all but stops while the worker is not polled. Nodes are judged by it. */
	uint64_t listened;
	uint64_t steps;
};

/* For so many tasks. It must not move, and must be destroyed even if this fails. */
bool arc_scheduler_init(struct arc_scheduler *scheduler, size_t tasks);
void arc_scheduler_destroy(struct arc_scheduler *scheduler);

/* Less than the client allows itself, since `max-lag` is far shorter than its timeouts. */
#define ARC_LONGEST_POLL_GAP (2 * ARC_MS)

/* heard_until is by a clock that stands still while input waits to be read. */
static inline void
arc_scheduler_begin_poll(struct arc_scheduler *scheduler, uint64_t now, uint64_t heard_until)
{
	scheduler->listened += ARC_MIN(heard_until - scheduler->heard_until, ARC_LONGEST_POLL_GAP);
	scheduler->heard_until = heard_until;
	scheduler->polled_at = now;
	scheduler->budget = arc_stage_budget();
}

static inline bool
arc_scheduler_timer_is_due(const struct arc_scheduler *scheduler)
{
	return scheduler->timer_count > 0 && scheduler->timers[1].due_at <= scheduler->polled_at;
}

static inline bool
arc_scheduler_has_work(const struct arc_scheduler *scheduler)
{
	return !arc_list_is_empty(&scheduler->runnable) || arc_scheduler_timer_is_due(scheduler);
}

/* Runs tasks until there is no work or no budget. */
void arc_scheduler_run(struct arc_scheduler *scheduler);

/* Runs the task now, and charges for the step. */
void arc_task_run(struct arc_scheduler *scheduler, struct arc_task *task);

/* Takes it off any list, and has it run after those that were woken before. */
static inline void
arc_task_wake(struct arc_scheduler *scheduler, struct arc_task *task)
{
	arc_list_append(&scheduler->runnable, &task->link);
}

static inline void
arc_tasks_wake(struct arc_scheduler *scheduler, struct arc_list *tasks)
{
	arc_list_append_all(&scheduler->runnable, tasks);
}

/* Sets its one timer, and leaves it on its list until then. */
void arc_task_wake_at(struct arc_scheduler *scheduler, struct arc_task *task, uint64_t time);

/* Takes it off any list, and stops its timer. */
void arc_task_stop(struct arc_scheduler *scheduler, struct arc_task *task);

static inline bool
arc_task_is_waiting(const struct arc_task *task)
{
	return arc_list_is_linked(&task->link) || task->timer != 0;
}

#endif
