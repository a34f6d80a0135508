/* The queue of tasks that can run, and the heap of their timers. */
#include "cache/scheduler.h"

#include "core/alloc.h"

/* A step completes or submits about one request, and sorts a timer among thousands. */
#define STEP_PRICE ((size_t)3 * ARC_PRICE_REQUEST)

bool
arc_scheduler_init(struct arc_scheduler *scheduler, size_t tasks)
{
	*scheduler = (struct arc_scheduler){.budget = arc_stage_budget()};
	arc_list_init(&scheduler->runnable);
	scheduler->timers = arc_reserve(tasks + 1, sizeof(*scheduler->timers));
	return scheduler->timers != NULL;
}

void
arc_scheduler_destroy(struct arc_scheduler *scheduler)
{
	arc_free(scheduler->timers);
}

static void
put_timer(struct arc_scheduler *scheduler, size_t at, struct arc_timer timer)
{
	scheduler->timers[at] = timer;
	timer.task->timer = at;
}

/* Puts the timer where it belongs, starting from a vacant position. */
static void
sift(struct arc_scheduler *scheduler, size_t at, struct arc_timer timer)
{
	const struct arc_timer *timers = scheduler->timers;

	for (; at > 1 && timers[at / 2].due_at > timer.due_at; at /= 2)
		put_timer(scheduler, at, timers[at / 2]);
	for (size_t child = 2 * at; child <= scheduler->timer_count; child = 2 * at) {
		if (child < scheduler->timer_count &&
		    timers[child + 1].due_at < timers[child].due_at)
			child++;
		if (timers[child].due_at >= timer.due_at)
			break;
		put_timer(scheduler, at, timers[child]);
		at = child;
	}
	put_timer(scheduler, at, timer);
}

void
arc_task_wake_at(struct arc_scheduler *scheduler, struct arc_task *task, uint64_t time)
{
	sift(scheduler, task->timer != 0 ? task->timer : ++scheduler->timer_count,
	     (struct arc_timer){time, task});
}

void
arc_task_stop(struct arc_scheduler *scheduler, struct arc_task *task)
{
	struct arc_timer last;

	arc_list_remove(&task->link);
	if (task->timer == 0)
		return;
	last = scheduler->timers[scheduler->timer_count--];
	if (last.task != task)
		sift(scheduler, task->timer, last);
	task->timer = 0;
}

void
arc_task_run(struct arc_scheduler *scheduler, struct arc_task *task)
{
	arc_task_stop(scheduler, task);
	arc_budget_spend(&scheduler->budget, STEP_PRICE);
	scheduler->steps++;
	task->run(task);
}

void
arc_scheduler_run(struct arc_scheduler *scheduler)
{
	struct arc_list *runnable = &scheduler->runnable;

	/* Timers and the queue take turns, so that a flood of either cannot hold up the other. */
	for (bool timers_turn = true;
	     !arc_budget_is_spent(&scheduler->budget) && arc_scheduler_has_work(scheduler);
	     timers_turn = !timers_turn) {
		if (timers_turn && arc_scheduler_timer_is_due(scheduler))
			arc_task_run(scheduler, scheduler->timers[1].task);
		else if (!timers_turn && !arc_list_is_empty(runnable))
			arc_task_run(scheduler,
			             ARC_CONTAINER(runnable->next, struct arc_task, link));
	}
}
