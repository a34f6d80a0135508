/* Pairs a value with its metadata, and judges its age. */
#include "cache/fetch.h"

#include "cache/wall_clock.h"

/* A worker that listened for less than this share of a timeout was away. */
#define AWAY_SHARE 4

static void
judge_age(const struct arc_local_region *region, struct arc_found *found, uint64_t digest)
{
	uint64_t now;

	if (found->status != ARC_OK || found->metadata.fresh_until == 0 ||
	    found->metadata.digest != digest) {
		found->metadata = (struct arc_metadata){0};
		found->stale = found->age_unknown && region->options->serve_stale;
		return;
	}
	now = arc_wall_clock_ms();
	if (now < found->metadata.fresh_until)
		found->time_left = (found->metadata.fresh_until - now) * ARC_MS;
	else if (now < found->metadata.stale_until && region->options->serve_stale)
		found->stale = true;
	else
		found->status = ARC_NOT_FOUND;
}

static void
finish(struct arc_fetch *fetch)
{
	struct arc_local_region *region = fetch->query->region;
	struct arc_found found = fetch->found;

	arc_task_stop(&region->resources->scheduler, &fetch->task);
	if (fetch->metadata != NULL) {
		arc_auxiliary_abandon(fetch->metadata);
		found.age_unknown = true;
	}
	if (found.age_unknown && found.status == ARC_OK)
		ARC_REGION_COUNT(region, ages_unknown);
	judge_age(region, &found, fetch->digest);
	fetch->done(fetch, &found);
	arc_memory_give(&region->resources->staging, &found.held);
}

/* Sets the timer, unless the metadata's node is too far behind the value's. */
static bool
await_metadata(struct arc_fetch *fetch)
{
	struct arc_local_region *region = fetch->query->region;
	uint64_t now = arc_upstream_now(region->upstream);
	uint64_t patience = arc_auxiliary_patience(fetch->metadata,
	                                           fetch->found.latency + region->options->max_lag);

	if (patience == 0 || now >= fetch->deadline)
		return false;
	arc_task_wake_at(&region->resources->scheduler, &fetch->task,
	                 ARC_MIN(now + patience, fetch->deadline));
	return true;
}

static void
on_timer(struct arc_task *task)
{
	struct arc_fetch *fetch = ARC_CONTAINER(task, struct arc_fetch, task);

	if (!await_metadata(fetch))
		finish(fetch);
}

static bool
hold_value(struct arc_fetch *fetch)
{
	struct arc_resources *resources = fetch->query->region->resources;
	struct arc_found *found = &fetch->found;

	found->held =
		arc_memory_take(&resources->staging, fetch->query->party, found->stored.len, NULL);
	if (found->held.data == NULL)
		return false;
	arc_budget_spend_on_copy(&resources->scheduler.budget, found->stored.len);
	found->stored.data = memcpy(found->held.data, found->stored.data, found->stored.len);
	return true;
}

static void
on_value(const struct arc_reply *reply, void *context)
{
	struct arc_fetch *fetch = context;
	struct arc_found *found = &fetch->found;
	uint64_t now;

	fetch->has_value = true;
	found->status = reply->status;
	found->exists = reply->status == ARC_OK;
	found->stored = (struct arc_value){reply->value, reply->value_len, reply->flags};
	found->cas = reply->cas;
	found->latency = fetch->query->region->resources->scheduler.listened - fetch->began;
	found->was_away =
		reply->status == ARC_TIMEOUT && found->latency < fetch->timeout / AWAY_SHARE;
	if (found->exists && (fetch->metadata != NULL || found->metadata.fresh_until != 0))
		fetch->digest = arc_metadata_digest(&found->stored);
	if (reply->op == ARC_OP_GETS)
		found->stored.data = NULL;
	if (found->exists && fetch->metadata != NULL) {
		/* The other half of the time is left for decoding. */
		now = arc_upstream_now(fetch->query->region->upstream);
		fetch->deadline = now + (ARC_MAX(fetch->deadline, now) - now) / 2;
		if (await_metadata(fetch) && (found->stored.data == NULL || hold_value(fetch)))
			return;
	}
	found->detail = reply->detail;
	finish(fetch);
}

static void
on_metadata(const struct arc_reply *reply, void *context)
{
	struct arc_fetch *fetch = context;

	fetch->metadata = NULL;
	if (reply->status == ARC_OK)
		fetch->found.metadata = arc_metadata_parse(reply->value, reply->value_len);
	else
		fetch->found.age_unknown = reply->status != ARC_NOT_FOUND;
	if (fetch->has_value)
		finish(fetch);
}

static void
ask_for_metadata(struct arc_fetch *fetch, enum arc_op op)
{
	char name[ARC_OWN_KEY_SIZE];
	const struct arc_request request = {
		.op = op,
		.key = name,
		.key_len = arc_metadata_key(name, &fetch->query->name),
	};

	fetch->metadata = arc_auxiliary_submit(&fetch->query->region->resources->auxiliaries,
	                                       &request, on_metadata, fetch);
	fetch->found.age_unknown = fetch->metadata == NULL;
}

enum arc_status
arc_fetch_start(struct arc_fetch *fetch, const struct arc_query *query, enum arc_op op,
                bool with_metadata, uint64_t deadline, arc_fetched_fn *done)
{
	struct arc_local_region *region = query->region;
	const struct arc_request request = {
		.op = op,
		.key = query->name.data,
		.key_len = query->name.len,
		.timeout_us = arc_upstream_timeout_us(region->upstream, deadline),
		.ticket = &fetch->ticket,
	};
	/* The metadata goes first where it would also come first: the value need not be held. */
	bool is_metadata_first = with_metadata && arc_upstream_has_one_node(region->upstream);
	enum arc_status status;

	*fetch = (struct arc_fetch){
		.task.run = on_timer,
		.query = query,
		.done = done,
		.began = region->resources->scheduler.listened,
		.timeout = request.timeout_us * ARC_US,
		.deadline = deadline,
		.found.detail = "",
	};
	if (is_metadata_first)
		ask_for_metadata(fetch, op);
	status = arc_upstream_submit(region->upstream, &request, on_value, fetch);
	if (status == ARC_OK && with_metadata && !is_metadata_first)
		ask_for_metadata(fetch, op);
	else if (status != ARC_OK && fetch->metadata != NULL)
		arc_auxiliary_abandon(fetch->metadata);
	return status;
}

void
arc_fetch_cancel(struct arc_fetch *fetch)
{
	struct arc_local_region *region = fetch->query->region;

	fetch->deadline = 0;
	if (fetch->has_value)
		arc_task_wake(&region->resources->scheduler, &fetch->task);
	else
		arc_cancel(region->upstream->worker, fetch->ticket);
}
