/* Reads the log's counter and its new records, and says how long the front cache is trusted. */
#include "cache/log_tail.h"

#include "cache/call.h"
#include "cache/log.h"
#include "core/alloc.h"
#include "proto/key.h"

#define RECORDS_AT_ONCE 64
/* A tail that is further behind clears, which is cheaper than catching up. */
#define BACKLOG_MAX 4096

struct arc_log_tail {
	struct arc_local_region *region;
	uint64_t *due_at;
	uint64_t next_at;
	bool is_asking;
	uint64_t seen;   /* every record up to this number has been applied */
	uint64_t newest; /* the counter, as read in the round that began at asked_at */
	uint64_t asked_at;
	uint64_t views;
	size_t wanted; /* records being read */
	size_t had;    /* of them, before the first that was missing */
};

struct arc_log_tail *
arc_log_tail_new(struct arc_local_region *region, uint64_t *due_at)
{
	struct arc_log_tail *tail = arc_alloc(1, sizeof(*tail));

	if (tail != NULL) {
		tail->region = region;
		tail->due_at = due_at;
	}
	return tail;
}

static void
wake_by(struct arc_log_tail *tail, uint64_t time)
{
	*tail->due_at = ARC_MIN(*tail->due_at, time);
}

static void
pause_until(struct arc_log_tail *tail, uint64_t time)
{
	tail->is_asking = false;
	tail->next_at = time;
	wake_by(tail, time);
}

static void
retry_soon(struct arc_log_tail *tail)
{
	pause_until(tail, arc_upstream_now(tail->region->upstream) +
	                          ARC_LOG_PAUSE(tail->region->options->invalidation_bound));
}

static void
invalidate(struct arc_log_tail *tail, const char *name, size_t len)
{
	const struct arc_store_key key = arc_hashed_key(name, len);

	ARC_REGION_COUNT(tail->region, invalidations_received);
	if (arc_front_invalidate(&tail->region->front, &key) &&
	    tail->region->options->invalidation == ARC_INVALIDATION_REFETCH)
		arc_call_refetch(tail->region, &key);
}

/* False unless the record is a list of keys, or this client's own. */
static bool
apply_keys(struct arc_log_tail *tail, const char *text, const char *end)
{
	const size_t mark_len = strlen(ARC_LOG_KEYS);
	uint64_t origin;

	text = arc_take_decimal(text, end, &origin);
	if (text == NULL)
		return false;
	if (origin == tail->region->upstream->origin)
		return true;
	if ((size_t)(end - text) < mark_len || memcmp(text, ARC_LOG_KEYS, mark_len) != 0)
		return false;
	for (text += mark_len; text < end;) {
		const char *newline = memchr(text, '\n', (size_t)(end - text));

		if (newline == NULL || arc_key_status(text, (size_t)(newline - text)) != ARC_OK)
			return false;
		invalidate(tail, text, (size_t)(newline - text));
		text = newline + 1;
	}
	return true;
}

static void catch_up(struct arc_log_tail *tail);

static void
on_record(const struct arc_reply *reply, void *context)
{
	struct arc_log_tail *tail = context;

	if (reply->status != ARC_OK)
		tail->had = ARC_MIN(tail->had, reply->index);
	else if (!apply_keys(tail, reply->value, reply->value + reply->value_len))
		arc_front_clear(&tail->region->front);
	if (reply->remaining > 0)
		return;
	tail->seen += tail->had;
	/* A missing record may be on its way. If it never comes, the trust runs out. */
	if (tail->had < tail->wanted)
		retry_soon(tail);
	else
		catch_up(tail);
}

static void
catch_up(struct arc_log_tail *tail)
{
	uint64_t round = ARC_LOG_ROUND(tail->region->options->invalidation_bound);
	char names[RECORDS_AT_ONCE][ARC_OWN_KEY_SIZE];
	struct arc_key keys[RECORDS_AT_ONCE];

	if (tail->seen == tail->newest) {
		tail->region->front.trusted_until = tail->asked_at + 3 * round;
		pause_until(tail, tail->asked_at + round);
		return;
	}
	tail->had = tail->wanted = ARC_MIN(tail->newest - tail->seen, RECORDS_AT_ONCE);
	for (size_t i = 0; i < tail->wanted; i++)
		keys[i] = (struct arc_key){names[i],
		                           arc_log_record_key(names[i], tail->region->shared->name,
		                                              tail->seen + 1 + i)};
	if (arc_upstream_submit(tail->region->upstream,
	                        &(struct arc_request){.keys = keys, .key_count = tail->wanted},
	                        on_record, tail) != ARC_OK)
		retry_soon(tail);
}

/* It starts at random, so that no tail can take it for the counter that was lost. */
static void
create_counter(struct arc_log_tail *tail)
{
	uint64_t start = arc_upstream_random(tail->region->upstream) >> 2;
	char name[ARC_OWN_KEY_SIZE], text[24];
	const struct arc_request request = {
		.op = ARC_OP_ADD,
		.key = name,
		.key_len = arc_log_counter_key(name, tail->region->shared->name),
		.value = text,
		.value_len = (size_t)(arc_put_decimal(text, start) - text),
	};

	arc_upstream_submit(tail->region->upstream, &request, NULL, NULL);
}

static void
on_counter(const struct arc_reply *reply, void *context)
{
	struct arc_log_tail *tail = context;
	uint64_t now = arc_upstream_now(tail->region->upstream);
	/* While the ring changes, processes disagree on where the log is. */
	uint64_t views =
		arc_counter_read(tail->region->upstream->counters, ARC_COUNTER_views_adopted);

	if (reply->status != ARC_OK ||
	    !arc_take_decimal(reply->value, reply->value + reply->value_len, &tail->newest)) {
		tail->region->front.trusted_until = 0;
		if (reply->status == ARC_NOT_FOUND)
			create_counter(tail);
		pause_until(tail, now + ARC_LOG_ROUND(tail->region->options->invalidation_bound));
		return;
	}
	/* A counter that went back makes the difference wrap. */
	if (now >= tail->region->front.trusted_until || tail->newest - tail->seen > BACKLOG_MAX ||
	    views != tail->views) {
		arc_front_clear(&tail->region->front);
		tail->seen = tail->newest;
		tail->views = views;
	}
	catch_up(tail);
}

void
arc_log_tail_poll(struct arc_log_tail *tail)
{
	struct arc_worker *worker = tail->region->upstream->worker;
	char name[ARC_OWN_KEY_SIZE];

	if (tail->is_asking)
		return;
	if (arc_upstream_poll_time(tail->region->upstream) < tail->next_at) {
		wake_by(tail, tail->next_at);
		return;
	}
	tail->asked_at = arc_upstream_poll_time(tail->region->upstream);
	/* A closing worker refuses this, as it should: it has no more reads to serve. */
	tail->is_asking =
		arc_get(worker, name, arc_log_counter_key(name, tail->region->shared->name),
	                on_counter, tail) == ARC_OK;
	if (!tail->is_asking)
		retry_soon(tail);
}
