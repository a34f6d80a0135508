/* Forms groups of waiters, and follows each group's load. */
#include "cache/waiters.h"

#include "core/alloc.h"

struct arc_wait_group {
	struct arc_task task;
	struct arc_list link; /* among those of its topic, or the spare ones */
	struct arc_waiters *owner;
	struct arc_list asleep; /* its waiters' tasks, until they are woken */
	size_t size;
	struct arc_load *load;        /* with a reference; NULL while there is no room for one */
	struct arc_waiter *initiator; /* the one that began the load, if it is in this group */
};

bool
arc_waiters_init(struct arc_waiters *waiters, struct arc_loads *loads, size_t capacity)
{
	size_t topics = capacity > 0 ? loads->table->topic_mask + 1 : 0;

	waiters->loads = loads;
	arc_list_init(&waiters->spare);
	waiters->all = arc_reserve(capacity, sizeof(*waiters->all));
	waiters->by_topic = arc_reserve(topics, sizeof(*waiters->by_topic));
	for (size_t i = 0; waiters->by_topic != NULL && i < topics; i++)
		arc_list_init(&waiters->by_topic[i]);
	return waiters->all != NULL && waiters->by_topic != NULL;
}

void
arc_waiters_destroy(struct arc_waiters *waiters)
{
	arc_free(waiters->all);
	arc_free(waiters->by_topic);
}

static struct arc_scheduler *
scheduler_of(const struct arc_waiters *waiters)
{
	return &waiters->loads->resources->scheduler;
}

static struct arc_waiter *
first_of(const struct arc_wait_group *group)
{
	return ARC_CONTAINER(group->asleep.next, struct arc_waiter, task.link);
}

static struct arc_list *
groups_of(const struct arc_waiters *waiters, const struct arc_load *load,
          const struct arc_query *query)
{
	return &waiters->by_topic[load != NULL
	                                  ? load->topic
	                                  : query->name.hash & waiters->loads->table->topic_mask];
}

static void review(struct arc_task *task);

/* There are as many groups as waiters, and none is ever empty. */
static struct arc_wait_group *
new_group(struct arc_waiters *waiters)
{
	struct arc_wait_group *group;

	if (arc_list_is_empty(&waiters->spare)) {
		group = &waiters->all[waiters->touched++];
	} else {
		group = ARC_CONTAINER(waiters->spare.next, struct arc_wait_group, link);
		arc_list_remove(&group->link);
	}
	*group = (struct arc_wait_group){.task.run = review, .owner = waiters};
	arc_list_init(&group->asleep);
	return group;
}

static void
add(struct arc_wait_group *group, struct arc_waiter *waiter)
{
	arc_list_append(&group->asleep, &waiter->task.link);
	waiter->group = group;
	group->size++;
}

/* Takes over what joining gave, on behalf of the group's first waiter. */
static void
follow(struct arc_wait_group *group, const struct arc_join *join)
{
	const struct arc_query *query = first_of(group)->query;
	struct arc_scheduler *scheduler = scheduler_of(group->owner);

	group->load = join->load;
	group->initiator = join->began ? first_of(group) : NULL;
	if (join->load == NULL && query->bypass)
		arc_list_remove(&group->link);
	else
		arc_list_append(groups_of(group->owner, join->load, query), &group->link);
	if (join->load != NULL) {
		arc_load_watch(join->load, group->owner->loads);
		/* The load may have rung before it was watched. */
		arc_task_wake(scheduler, &group->task);
	} else if (join->scarce != NULL) {
		arc_quota_wait(join->scarce, query->party, &group->task);
	} else {
		arc_task_wake_at(scheduler, &group->task,
		                 arc_upstream_now(query->region->upstream) + ARC_JOIN_RETRY_DELAY);
	}
}

/* Moves on to the key's next load. The initiator stays with its own. */
static void
start_over(struct arc_wait_group *group)
{
	const struct arc_query *query;
	struct arc_join join;

	if (group->initiator != NULL) {
		struct arc_wait_group *own = new_group(group->owner);

		add(own, group->initiator);
		group->size--;
		follow(own, &(struct arc_join){.load = group->load, .began = true});
	} else if (group->load != NULL) {
		arc_load_release(group->load);
	}
	query = first_of(group)->query;
	join = arc_load_join(query, &group->task);
	if (join.load != NULL)
		ARC_COUNT_N(query->region->upstream->counters, loads_shared,
		            group->size - join.began);
	follow(group, &join);
}

static void
review(struct arc_task *task)
{
	struct arc_wait_group *group = ARC_CONTAINER(task, struct arc_wait_group, task);
	const struct arc_upstream *upstream = group->owner->loads->upstream;
	struct arc_scheduler *scheduler = scheduler_of(group->owner);
	bool is_initiator_alone = group->initiator != NULL && group->size == 1;
	enum arc_load_outcome outcome;

	if (arc_list_is_empty(&group->asleep) || !upstream->is_open)
		return;
	outcome = group->load != NULL ? arc_load_outcome(group->load) : ARC_OUTCOME_ABANDONED;
	if (outcome == ARC_OUTCOME_ANSWERED || outcome == ARC_OUTCOME_CACHED ||
	    (outcome == ARC_OUTCOME_FAILED && is_initiator_alone)) {
		arc_tasks_wake(scheduler, &group->asleep);
	} else if (outcome != ARC_OUTCOME_NONE) {
		if (outcome == ARC_OUTCOME_ABANDONED)
			group->initiator = NULL;
		start_over(group);
	} else if (!is_initiator_alone) {
		/* The initiator has nothing better to wait for. The others give up on the load. */
		uint64_t overdue_at = arc_load_overdue_at(group->load);

		if (arc_upstream_now(upstream) < overdue_at)
			arc_task_wake_at(scheduler, task, overdue_at);
		else
			start_over(group);
	}
}

static void
hear(void *context, size_t topic)
{
	struct arc_waiters *waiters = context;
	const struct arc_list *groups = &waiters->by_topic[topic];

	for (struct arc_list *at = groups->next; at != groups; at = at->next) {
		struct arc_wait_group *group = ARC_CONTAINER(at, struct arc_wait_group, link);

		arc_budget_spend(&scheduler_of(waiters)->budget, ARC_PRICE_VISIT);
		if (group->load != NULL && !arc_list_is_linked(&group->task.link))
			arc_task_wake(scheduler_of(waiters), &group->task);
	}
}

void
arc_waiters_answer_doorbell(struct arc_waiters *waiters)
{
	arc_doorbell_answer(&waiters->loads->doorbells->watched, hear, waiters);
}

static bool
is_for_same_load(const struct arc_query *a, const struct arc_query *b)
{
	return a->region == b->region && !a->bypass && !b->bypass && a->name.len == b->name.len &&
	       memcmp(a->name.data, b->name.data, a->name.len) == 0;
}

static struct arc_wait_group *
find_group(const struct arc_waiters *waiters, const struct arc_load *load,
           const struct arc_query *query)
{
	const struct arc_list *groups = groups_of(waiters, load, query);

	for (struct arc_list *at = groups->next; at != groups; at = at->next) {
		struct arc_wait_group *group = ARC_CONTAINER(at, struct arc_wait_group, link);

		if (group->load == load &&
		    (load != NULL || is_for_same_load(first_of(group)->query, query)))
			return group;
	}
	return NULL;
}

void
arc_waiter_enter(struct arc_waiters *waiters, struct arc_waiter *waiter)
{
	const struct arc_join join = arc_load_join(waiter->query, NULL);
	struct arc_wait_group *group = find_group(waiters, join.load, waiter->query);

	if (join.load != NULL && !join.began)
		ARC_REGION_COUNT(waiter->query->region, loads_shared);
	if (group == NULL) {
		group = new_group(waiters);
		add(group, waiter);
		follow(group, &join);
		return;
	}
	add(group, waiter);
	if (join.load == NULL)
		return;
	arc_load_release(join.load);
	if (!arc_list_is_linked(&group->task.link))
		arc_task_wake(scheduler_of(waiters), &group->task);
}

const struct arc_load *
arc_waiter_load(const struct arc_waiter *waiter)
{
	return waiter->group->load;
}

enum arc_load_outcome
arc_waiter_outcome(const struct arc_waiter *waiter)
{
	const struct arc_wait_group *group = waiter->group;
	enum arc_load_outcome outcome =
		group->load != NULL ? arc_load_outcome(group->load) : ARC_OUTCOME_NONE;

	if (outcome == ARC_OUTCOME_ABANDONED ||
	    (outcome == ARC_OUTCOME_FAILED && group->initiator != waiter))
		return ARC_OUTCOME_NONE;
	return outcome;
}

void
arc_waiter_leave(struct arc_waiter *waiter)
{
	struct arc_wait_group *group = waiter->group;

	if (group == NULL)
		return;
	waiter->group = NULL;
	if (group->initiator == waiter)
		group->initiator = NULL;
	if (--group->size > 0)
		return;
	if (group->load != NULL)
		arc_load_release(group->load);
	arc_task_stop(scheduler_of(group->owner), &group->task);
	arc_list_prepend(&group->owner->spare, &group->link);
}
