/* The steps of a read, the last one first. Each takes the next, or arranges for it. */
#include "cache/call_read.h"

static bool
is_over(const struct arc_call *call)
{
	const struct arc_upstream *upstream = call->query.region->upstream;

	return call->cancelled || !upstream->is_open ||
	       arc_upstream_now(upstream) >= call->deadline;
}

/* Completes a call that is cancelled, closed or out of time. detail says what it waited for. */
static bool
end_if_over(struct arc_call *call, enum arc_source source, const char *detail)
{
	const struct arc_region_reply reply = {
		.status = call->query.region->upstream->is_open ? ARC_TIMEOUT : ARC_CLOSED,
		.source = source,
		.detail = detail,
	};

	if (!is_over(call))
		return false;
	arc_waiter_leave(&call->waiter);
	arc_call_complete(call, reply, NULL);
	return true;
}

/* The step runs when whoever has the call's task wakes it, or at the deadline. */
static void
sleep_until_woken(struct arc_call *call, arc_task_fn *step)
{
	call->phase = ARC_CALL_SCHEDULED;
	call->waiter.task.run = step;
	arc_task_wake_at(arc_call_scheduler(call), &call->waiter.task, call->deadline);
}

static void
wait_for(struct arc_call *call, struct arc_quota *quota, size_t party, arc_task_fn *step)
{
	sleep_until_woken(call, step);
	arc_quota_wait(quota, party, &call->waiter.task);
}

static void
answer(struct arc_call *call, enum arc_status status)
{
	const struct arc_region_reply reply = {.status = status,
	                                       .stale = status == ARC_OK && call->is_stale};

	if (reply.stale)
		ARC_REGION_COUNT(call->query.region, stale_hits);
	arc_call_complete(call, reply, &call->value);
}

/* For a value that lasts no longer than this step. A large one is kept only if there is time. */
static void
fill_and_answer(struct arc_call *call, enum arc_status status, bool has_time)
{
	if (status == ARC_OK && call->may_fill && (has_time || call->value.len <= ARC_SMALL_VALUE))
		arc_front_fill(&call->query.region->front, &call->fill, &call->query.name,
		               &call->value, &arc_call_scheduler(call)->budget);
	answer(call, status);
}

static void
fill_in_slices(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);

	if (!call->may_fill || is_over(call) ||
	    arc_front_fill_slice(&call->query.region->front, &call->fill, &call->query.name,
	                         &call->value, &arc_call_scheduler(call)->budget))
		answer(call, ARC_OK);
	else
		arc_call_continue(call, fill_in_slices);
}

#define EXPANDING "the value was still being expanded"

static void
expand(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);
	struct arc_local_region *region = call->query.region;
	enum arc_status status;

	if (end_if_over(call, ARC_SOURCE_CLUSTER, EXPANDING))
		return;
	if (!arc_sliced_decode(region->sliced_codec, &arc_call_scheduler(call)->budget,
	                       &call->value, &status))
		arc_call_continue(call, expand);
	/* What a hook yields may lie in its own memory, which its next call can overwrite. */
	else if (status != ARC_OK || region->shared->config.hooks.decode != NULL)
		fill_and_answer(call, status, true);
	else
		fill_in_slices(task);
}

static void
take_expander(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);
	struct arc_local_region *region = call->query.region;

	if (end_if_over(call, ARC_SOURCE_CLUSTER, EXPANDING))
		return;
	call->holds_expander = arc_quota_take(&region->expander, 0, 1, task);
	if (!call->holds_expander) {
		wait_for(call, &region->expander, 0, take_expander);
		return;
	}
	arc_sliced_decode_begin(region->sliced_codec, &call->value);
	arc_call_continue(call, expand);
}

/* A small value that only came at a busy moment need not queue behind large ones. */
static void
decode_staged(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);
	enum arc_status status;

	if (end_if_over(call, ARC_SOURCE_CLUSTER, EXPANDING))
		return;
	if (arc_codec_decode_quickly(call->query.region->codec, &call->value,
	                             &arc_call_scheduler(call)->budget, &status))
		fill_and_answer(call, status, true);
	else
		take_expander(task);
}

/* Keeps a value that the client only lends, if there is room: where it lies, or as a copy. */
static bool
keep(struct arc_call *call, struct arc_found *found)
{
	struct arc_local_region *region = call->query.region;
	size_t len = call->value.len;

	if (found->held.data != NULL) {
		call->staged = found->held;
		found->held.data = NULL;
		return true;
	}
	if (len > ARC_SMALL_VALUE &&
	    arc_upstream_adopt(region->upstream, &call->adopted, call->value.data))
		return true;
	if (len <= arc_memory_largest(&region->resources->staging))
		call->staged =
			arc_memory_take(&region->resources->staging, call->query.party, len, NULL);
	if (call->staged.data == NULL)
		return false;
	call->value.data = memcpy(call->staged.data, call->value.data, len);
	arc_budget_spend_on_copy(&arc_call_scheduler(call)->budget, len);
	return true;
}

/* Leaves a large value's fill to a call of its own, so that the answer keeps its turn. */
static void
fill_later(struct arc_call *call)
{
	struct arc_local_region *region = call->query.region;
	const struct arc_query query = {.region = region, .name = call->query.name};
	struct arc_call *filler;

	if (region->front.store == NULL || arc_calls_are_scarce(region->calls) ||
	    arc_call_new(&query, ARC_REGION_GET, &(struct arc_value){0}, &filler) != ARC_OK)
		return;
	if (!arc_upstream_adopt(region->upstream, &filler->adopted, call->value.data)) {
		arc_call_discard(filler);
		return;
	}
	filler->value = call->value;
	filler->fill = call->fill;
	filler->deadline = call->deadline;
	filler->is_stale = false;
	filler->may_fill = true;
	call->may_fill = false;
	arc_call_continue(filler, fill_in_slices);
}

static void
refresh_if_due(struct arc_call *call, const struct arc_found *found)
{
	struct arc_local_region *region = call->query.region;
	struct arc_query query;

	if (call->op != ARC_REGION_GET_OR_LOAD || found->metadata.fresh_until == 0)
		return;
	if (found->stale || arc_refresh_is_due(region->upstream,
	                                       arc_metadata_lead(region->shared, &found->metadata),
	                                       found->time_left)) {
		query = call->query;
		query.replaces = found->metadata.fresh_until;
		arc_load_refresh(&query);
	}
}

static void
take_value(struct arc_call *call, struct arc_found *found)
{
	struct arc_budget *budget = &arc_call_scheduler(call)->budget;
	struct arc_codec *codec = call->query.region->codec;
	bool has_time = !arc_budget_is_spent(budget);
	enum arc_status status;

	call->value = found->stored;
	call->is_stale = found->stale;
	if (call->op == ARC_REGION_GET_RAW || call->cancelled) {
		answer(call, ARC_OK);
		return;
	}
	call->may_fill = !found->stale && !found->age_unknown;
	call->fill.metadata = found->metadata;
	refresh_if_due(call, found);
	if (!call->query.region->upstream->is_open) {
		answer(call, arc_codec_decode(codec, &call->value));
	} else if (arc_codec_decode_quickly(codec, &call->value, budget, &status)) {
		if (status == ARC_OK && call->may_fill && call->value.len > ARC_SMALL_VALUE)
			fill_later(call);
		fill_and_answer(call, status, has_time);
	} else if (keep(call, found)) {
		arc_call_continue(call, decode_staged);
	} else {
		/* A long poll is the lesser harm: a second read could show a later write. */
		fill_and_answer(call, arc_codec_decode(codec, &call->value), false);
	}
}

static void read_again(struct arc_task *task);

static void
take_outcome(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);
	const struct arc_load *load = arc_waiter_load(&call->waiter);
	enum arc_load_outcome outcome = arc_waiter_outcome(&call->waiter);

	if (outcome == ARC_OUTCOME_ANSWERED || outcome == ARC_OUTCOME_FAILED) {
		const struct arc_region_reply reply = {.status = load->status,
		                                       .source = ARC_SOURCE_LOADER};

		arc_call_complete(call, reply, &load->value);
	} else if (!end_if_over(call, ARC_SOURCE_LOADER,
	                        load == NULL ? "no room for another load: raise max-loads"
	                                     : "the load has not finished")) {
		arc_waiter_leave(&call->waiter);
		read_again(task);
	}
}

static void
wait_for_load(struct arc_call *call)
{
	sleep_until_woken(call, take_outcome);
	arc_waiter_enter(&call->query.region->calls->waiters, &call->waiter);
}

static bool
needs_load(const struct arc_call *call, enum arc_status read)
{
	if (call->op != ARC_REGION_GET_OR_LOAD || call->cancelled)
		return false;
	return read == ARC_NOT_FOUND ||
	       (arc_is_outage(read) &&
	        arc_upstream_now(call->query.region->upstream) < call->deadline);
}

static void
on_found(struct arc_fetch *fetch, struct arc_found *found)
{
	struct arc_call *call = ARC_CONTAINER(fetch, struct arc_call, fetch);
	enum arc_status status =
		found->status == ARC_OK && call->doubts_hit ? ARC_NOT_FOUND : found->status;

	call->phase = ARC_CALL_SCHEDULED;
	if (status == ARC_OK) {
		take_value(call, found);
	} else if (!needs_load(call, status)) {
		arc_call_complete(
			call, (struct arc_region_reply){.status = status, .detail = found->detail},
			NULL);
	} else if (!call->query.region->upstream->is_open) {
		/* It cannot load, and that is not the loader's word that there is no value. */
		arc_call_complete(call, (struct arc_region_reply){.status = ARC_CLOSED}, NULL);
	} else if (found->was_away && !call->is_repeated) {
		call->is_repeated = true;
		arc_call_continue(call, read_again);
	} else {
		call->query.offline = status != ARC_NOT_FOUND;
		wait_for_load(call);
	}
}

static enum arc_status
fetch(struct arc_call *call)
{
	struct arc_local_region *region = call->query.region;
	bool is_raw = call->op == ARC_REGION_GET_RAW;
	uint64_t deadline = call->deadline;
	enum arc_status status;

	/* A silent cluster must leave time for the loader. */
	if (call->op == ARC_REGION_GET_OR_LOAD) {
		uint64_t now = arc_upstream_now(region->upstream);

		deadline = now + ARC_MIN((ARC_MAX(deadline, now) - now) / 2,
		                         region->upstream->options->timeout);
	}
	call->fill.snapshot = arc_front_snapshot(&region->front, call->query.name.hash);
	call->doubts_hit = !is_raw && arc_load_table_doubts(region, &call->query.name);
	status = arc_fetch_start(&call->fetch, &call->query, ARC_OP_GET,
	                         region->shared->keeps_metadata && !is_raw, deadline, on_found);
	if (status == ARC_OK)
		call->phase = ARC_CALL_READING;
	return status;
}

/* The call has been accepted, so it waits for whatever room it lacks. */
static void
read_again(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);
	struct arc_resources *resources = call->query.region->resources;
	enum arc_status status = ARC_QUEUE_FULL;
	size_t party = call->query.party;

	if (end_if_over(call, ARC_SOURCE_CLUSTER, "it waited for room to read the value"))
		return;
	if (!arc_quota_has_queue(&resources->client_room, party, task))
		status = fetch(call);
	if (status == ARC_QUEUE_FULL)
		wait_for(call, &resources->client_room, party, read_again);
	else if (status != ARC_OK)
		arc_call_complete(call, (struct arc_region_reply){.status = status}, NULL);
}

enum arc_status
arc_call_read(struct arc_call *call, uint64_t deadline)
{
	call->deadline = deadline;
	if (!call->query.bypass || call->op != ARC_REGION_GET_OR_LOAD)
		return fetch(call);
	wait_for_load(call);
	return ARC_OK;
}

void
arc_call_refetch(struct arc_local_region *region, const struct arc_store_key *key)
{
	const struct arc_query query = {.region = region, .name = *key};
	struct arc_call *call;

	if (!arc_calls_are_scarce(region->calls) &&
	    arc_call_new(&query, ARC_REGION_GET, &(struct arc_value){0}, &call) == ARC_OK &&
	    arc_call_read(call, arc_upstream_now(region->upstream) +
	                                region->upstream->options->timeout) != ARC_OK)
		arc_call_discard(call);
}
