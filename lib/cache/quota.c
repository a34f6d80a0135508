/* Counts what each node holds of a pool, and gives the waiting tasks their turns. */
#include "cache/quota.h"

#include "core/alloc.h"
#include "fair/share.h"

struct arc_quota_party {
	size_t held;
	struct arc_list tasks;
	struct arc_list link;
};

static void
retry(struct arc_task *task)
{
	struct arc_quota *quota = ARC_CONTAINER(task, struct arc_quota, task);

	arc_list_append_all(&quota->retrying, &quota->blocked);
	while (!arc_list_is_empty(&quota->retrying) && quota->used < quota->capacity) {
		struct arc_quota_party *party =
			ARC_CONTAINER(quota->retrying.next, struct arc_quota_party, link);
		struct arc_task *first;

		if (arc_list_is_empty(&party->tasks)) {
			arc_list_remove(&party->link);
			continue;
		}
		arc_list_append(&quota->retrying, &party->link);
		quota->retried = first = ARC_CONTAINER(party->tasks.next, struct arc_task, link);
		arc_task_run(quota->scheduler, first);
		quota->retried = NULL;
		if (arc_budget_is_spent(&quota->scheduler->budget)) {
			arc_task_wake(quota->scheduler, task);
			return;
		}
	}
}

bool
arc_quota_init(struct arc_quota *quota, struct arc_scheduler *scheduler,
               const struct arc_upstream *upstream, size_t capacity, size_t party_count)
{
	quota->task.run = retry;
	quota->scheduler = scheduler;
	quota->upstream = upstream;
	quota->capacity = capacity;
	arc_list_init(&quota->blocked);
	arc_list_init(&quota->retrying);
	quota->parties = arc_alloc(party_count, sizeof(*quota->parties));
	for (size_t i = 0; quota->parties != NULL && i < party_count; i++)
		arc_list_init(&quota->parties[i].tasks);
	return quota->parties != NULL;
}

bool
arc_quota_init_polled(struct arc_quota *quota, struct arc_scheduler *scheduler,
                      const struct arc_upstream *upstream, uint64_t interval)
{
	quota->retry_interval = interval;
	return arc_quota_init(quota, scheduler, upstream, SIZE_MAX, upstream->party_count);
}

void
arc_quota_destroy(struct arc_quota *quota)
{
	arc_free(quota->parties);
}

bool
arc_quota_has_queue(const struct arc_quota *quota, size_t party, const struct arc_task *task)
{
	return !arc_list_is_empty(&quota->parties[party].tasks) &&
	       (task == NULL || task != quota->retried);
}

static bool
is_within_share(const struct arc_quota *quota, size_t used, size_t party, size_t amount)
{
	return arc_share_allows(quota->capacity, used, quota->parties[party].held, amount) ||
	       (arc_upstream_has_one_node(quota->upstream) &&
	        arc_share_allows(quota->capacity, used, 0, amount));
}

bool
arc_quota_take(struct arc_quota *quota, size_t party, size_t amount, const struct arc_task *task)
{
	if (arc_quota_has_queue(quota, party, task) ||
	    !is_within_share(quota, quota->used, party, amount))
		return false;
	quota->used += amount;
	quota->parties[party].held += amount;
	return true;
}

void
arc_quota_undo(struct arc_quota *quota, size_t party, size_t amount)
{
	quota->used -= amount;
	quota->parties[party].held -= amount;
}

static void
offer_room(struct arc_quota *quota)
{
	if (arc_quota_is_wanted(quota) && !arc_list_is_linked(&quota->task.link))
		arc_task_wake(quota->scheduler, &quota->task);
}

void
arc_quota_give(struct arc_quota *quota, size_t party, size_t amount)
{
	arc_quota_undo(quota, party, amount);
	offer_room(quota);
}

bool
arc_quota_transfer(struct arc_quota *quota, size_t from, size_t to, size_t amount)
{
	if (!is_within_share(quota, quota->used - amount, to, amount))
		return false;
	quota->parties[from].held -= amount;
	quota->parties[to].held += amount;
	offer_room(quota);
	return true;
}

void
arc_quota_wait(struct arc_quota *quota, size_t party, struct arc_task *task)
{
	struct arc_quota_party *queue = &quota->parties[party];

	if (task == quota->retried || arc_list_is_empty(&queue->tasks)) {
		arc_list_prepend(&queue->tasks, &task->link);
		arc_list_append(&quota->blocked, &queue->link);
	} else {
		arc_list_append(&queue->tasks, &task->link);
	}
	if (quota->retry_interval != 0 && !arc_task_is_waiting(&quota->task))
		arc_task_wake_at(quota->scheduler, &quota->task,
		                 arc_upstream_poll_time(quota->upstream) + quota->retry_interval);
}
