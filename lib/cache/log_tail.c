/* Reads the log's counter and its new records, and says how long the front cache is trusted. */
#include "cache/log_tail.h"

#include "cache/call_read.h"
#include "cache/log.h"
#include "core/alloc.h"
#include "proto/key.h"

#define RECORDS_AT_ONCE 64
/* A tail that is further behind clears, which is cheaper than catching up. */
#define BACKLOG_MAX 4096
/* To remove one key, and to read it again. */
#define REMOVAL_PRICE ((size_t)2 * ARC_PRICE_REQUEST)
#define REFETCH_PRICE ((size_t)5 * ARC_PRICE_REQUEST)

struct arc_log_tail {
	struct arc_task task;
	struct arc_local_region *region;
	uint64_t seen;   /* every record up to this number has been applied */
	uint64_t newest; /* the counter, as read in the round that began at asked_at */
	uint64_t asked_at;
	uint64_t views;
	size_t wanted;     /* records being read */
	size_t had;        /* of them, before the first that was missing */
	size_t unanswered; /* keys that have been asked for */
	bool is_lagging;   /* those no longer count as pending */
	char *keys;        /* of the records that have been read, one a line */
	size_t len;
	size_t applied;
};

static struct arc_scheduler *
scheduler_of(const struct arc_log_tail *tail)
{
	return &tail->region->resources->scheduler;
}

static void
run_at(struct arc_log_tail *tail, arc_task_fn *step, uint64_t time)
{
	tail->task.run = step;
	arc_task_wake_at(scheduler_of(tail), &tail->task, time);
}

static void ask_for_counter(struct arc_task *task);

static void
retry_soon(struct arc_log_tail *tail)
{
	run_at(tail, ask_for_counter,
	       arc_upstream_now(tail->region->upstream) +
	               ARC_LOG_PAUSE(tail->region->options->invalidation_bound));
}

/* A program that polls until nothing is pending must not wait for a node that holds only the log.
 */
static void
stop_counting(struct arc_task *task)
{
	struct arc_log_tail *tail = ARC_CONTAINER(task, struct arc_log_tail, task);

	tail->is_lagging = true;
	arc_upstream_add_pending(tail->region->upstream, -(int)tail->unanswered);
}

static void
ask(struct arc_log_tail *tail, const struct arc_request *request, arc_reply_fn *on_reply)
{
	struct arc_upstream *upstream = tail->region->upstream;

	/* A closing worker has no more reads to serve. */
	if (!arc_upstream_accepts(upstream->worker) ||
	    arc_upstream_submit(upstream, request, on_reply, tail) != ARC_OK) {
		retry_soon(tail);
		return;
	}
	tail->unanswered = request->key_count;
	tail->is_lagging = false;
	run_at(tail, stop_counting, arc_upstream_now(upstream) + tail->region->options->max_lag);
}

static void
count_answer(struct arc_log_tail *tail)
{
	tail->unanswered--;
	arc_upstream_add_pending(tail->region->upstream, tail->is_lagging);
}

static void
invalidate(struct arc_local_region *region, const char *name, size_t len)
{
	struct arc_budget *budget = &region->resources->scheduler.budget;
	const struct arc_store_key key = arc_hashed_key(name, len);

	ARC_REGION_COUNT(region, invalidations_received);
	arc_budget_spend(budget, REMOVAL_PRICE);
	if (arc_front_invalidate(&region->front, &key) &&
	    region->options->invalidation == ARC_INVALIDATION_REFETCH) {
		arc_budget_spend(budget, REFETCH_PRICE);
		arc_call_refetch(region, &key);
	}
}

static void catch_up(struct arc_log_tail *tail);

static void
apply_keys(struct arc_task *task)
{
	struct arc_log_tail *tail = ARC_CONTAINER(task, struct arc_log_tail, task);

	while (tail->applied < tail->len) {
		const char *key = tail->keys + tail->applied;
		size_t len =
			(size_t)((const char *)memchr(key, '\n', tail->len - tail->applied) - key);

		if (arc_key_status(key, len) != ARC_OK) {
			arc_front_clear(&tail->region->front);
			break;
		}
		invalidate(tail->region, key, len);
		tail->applied += len + 1;
		if (arc_budget_is_spent(&scheduler_of(tail)->budget)) {
			arc_task_wake(scheduler_of(tail), task);
			return;
		}
	}
	tail->seen += tail->had;
	/* A missing record may be on its way. If it never comes, the trust runs out. */
	if (tail->had < tail->wanted)
		retry_soon(tail);
	else
		catch_up(tail);
}

/* False unless the record is a list of keys, or this client's own. */
static bool
keep_keys(struct arc_log_tail *tail, const char *text, const char *end)
{
	const size_t mark_len = strlen(ARC_LOG_KEYS);
	uint64_t origin;
	size_t len;

	text = arc_take_decimal(text, end, &origin);
	if (text == NULL)
		return false;
	if (origin == tail->region->upstream->origin)
		return true;
	if ((size_t)(end - text) < mark_len || memcmp(text, ARC_LOG_KEYS, mark_len) != 0)
		return false;
	len = (size_t)(end - text) - mark_len;
	if (end[-1] != '\n' || len > ARC_LOG_RECORD_SIZE)
		return false;
	memcpy(tail->keys + tail->len, text + mark_len, len);
	arc_budget_spend_on_copy(&scheduler_of(tail)->budget, len);
	tail->len += len;
	return true;
}

static void
on_record(const struct arc_reply *reply, void *context)
{
	struct arc_log_tail *tail = context;

	count_answer(tail);
	if (reply->status != ARC_OK)
		tail->had = ARC_MIN(tail->had, reply->index);
	else if (!keep_keys(tail, reply->value, reply->value + reply->value_len))
		arc_front_clear(&tail->region->front);
	if (reply->remaining == 0)
		run_at(tail, apply_keys, 0);
}

static void
catch_up(struct arc_log_tail *tail)
{
	struct arc_local_region *region = tail->region;
	uint64_t round = ARC_LOG_ROUND(region->options->invalidation_bound);
	char names[RECORDS_AT_ONCE][ARC_OWN_KEY_SIZE];
	struct arc_key keys[RECORDS_AT_ONCE];
	struct arc_request request = {.keys = keys};

	if (tail->seen == tail->newest) {
		region->front.trusted_until = tail->asked_at + 3 * round;
		run_at(tail, ask_for_counter, tail->asked_at + round);
		return;
	}
	request.key_count = tail->had = tail->wanted =
		ARC_MIN(tail->newest - tail->seen, RECORDS_AT_ONCE);
	/* Once the trust has run out, to clear is quicker than to wait for a record's node. */
	request.timeout_us = arc_upstream_timeout_us(region->upstream, region->front.trusted_until);
	tail->len = tail->applied = 0;
	for (size_t i = 0; i < tail->wanted; i++)
		keys[i] = (struct arc_key){
			names[i],
			arc_log_record_key(names[i], region->shared->name, tail->seen + 1 + i)};
	ask(tail, &request, on_record);
}

/* It starts at random, so that no tail can take it for the counter that was lost. */
static void
create_counter(struct arc_local_region *region)
{
	uint64_t start = arc_upstream_random(region->upstream) >> 2;
	char name[ARC_OWN_KEY_SIZE], text[24];
	const struct arc_request request = {
		.op = ARC_OP_ADD,
		.key = name,
		.key_len = arc_log_counter_key(name, region->shared->name),
		.value = text,
		.value_len = (size_t)(arc_put_decimal(text, start) - text),
	};

	arc_upstream_submit(region->upstream, &request, NULL, NULL);
}

static void
on_counter(const struct arc_reply *reply, void *context)
{
	struct arc_log_tail *tail = context;
	struct arc_local_region *region = tail->region;
	uint64_t now = arc_upstream_now(region->upstream);
	/* While the ring changes, processes disagree on where the log is. */
	uint64_t views = arc_counter_read(region->upstream->counters, ARC_COUNTER_views_adopted);

	count_answer(tail);
	if (reply->status != ARC_OK ||
	    !arc_take_decimal(reply->value, reply->value + reply->value_len, &tail->newest)) {
		region->front.trusted_until = 0;
		if (reply->status == ARC_NOT_FOUND)
			create_counter(region);
		run_at(tail, ask_for_counter,
		       now + ARC_LOG_ROUND(region->options->invalidation_bound));
		return;
	}
	/* A counter that went back makes the difference wrap. */
	if (now >= region->front.trusted_until || tail->newest - tail->seen > BACKLOG_MAX ||
	    views != tail->views) {
		arc_front_clear(&region->front);
		tail->seen = tail->newest;
		tail->views = views;
	}
	catch_up(tail);
}

static void
ask_for_counter(struct arc_task *task)
{
	struct arc_log_tail *tail = ARC_CONTAINER(task, struct arc_log_tail, task);
	char name[ARC_OWN_KEY_SIZE];
	const struct arc_key key = {name, arc_log_counter_key(name, tail->region->shared->name)};

	tail->asked_at = arc_upstream_now(tail->region->upstream);
	ask(tail, &(struct arc_request){.keys = &key, .key_count = 1}, on_counter);
}

struct arc_log_tail *
arc_log_tail_new(struct arc_local_region *region)
{
	struct arc_log_tail *tail = arc_alloc(1, sizeof(*tail));

	if (tail == NULL)
		return NULL;
	tail->region = region;
	tail->keys = arc_reserve(RECORDS_AT_ONCE, ARC_LOG_RECORD_SIZE);
	if (tail->keys == NULL) {
		arc_free(tail);
		return NULL;
	}
	run_at(tail, ask_for_counter, 0);
	return tail;
}

void
arc_log_tail_free(struct arc_log_tail *tail)
{
	if (tail != NULL)
		arc_free(tail->keys);
	arc_free(tail);
}
