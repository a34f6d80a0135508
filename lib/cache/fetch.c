/* Pairs a value with its metadata, and judges its age. */
#include "cache/fetch.h"

#include "cache/wall_clock.h"

static void
take_value(struct arc_fetch *fetch, const struct arc_reply *reply)
{
	struct arc_found *found = &fetch->found;

	found->status = reply->status;
	found->exists = reply->status == ARC_OK;
	found->stored = (struct arc_value){reply->value, reply->value_len, reply->flags};
	found->cas = reply->cas;
	if (reply->remaining == 0) {
		found->detail = reply->detail;
		return;
	}
	if (!found->exists)
		return;
	fetch->held = arc_heap_take(fetch->region->heap, reply->value_len);
	if (fetch->held != NULL) {
		found->stored.data = memcpy(fetch->held, reply->value, reply->value_len);
		return;
	}
	found->status = ARC_NO_MEMORY;
	found->detail = "no room to hold the value: raise region-queue-bytes";
}

static void
take_metadata(struct arc_found *found, const struct arc_reply *reply)
{
	if (reply->status == ARC_OK)
		found->metadata = arc_metadata_parse(reply->value, reply->value_len);
	else
		found->age_unknown = reply->status != ARC_NOT_FOUND;
}

static void
judge_age(const struct arc_local_region *region, struct arc_found *found)
{
	uint64_t now;

	if (found->status != ARC_OK || found->metadata.fresh_until == 0 ||
	    found->metadata.digest != arc_metadata_digest(&found->stored)) {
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
on_reply(const struct arc_reply *reply, void *context)
{
	struct arc_fetch *fetch = context;
	struct arc_local_region *region = fetch->region;
	struct arc_found found;
	char *held;

	if (arc_key_is_own(reply->key, reply->key_len))
		take_metadata(&fetch->found, reply);
	else
		take_value(fetch, reply);
	if (reply->remaining > 0)
		return;
	found = fetch->found;
	held = fetch->held;
	judge_age(region, &found);
	fetch->done(fetch, &found);
	arc_heap_give(region->heap, held);
}

enum arc_status
arc_fetch_start(struct arc_fetch *fetch, enum arc_op op, const struct arc_store_key *key,
                bool with_metadata, uint64_t timeout_us)
{
	char name[ARC_OWN_KEY_SIZE];
	/* The metadata goes first: if it also comes first, the value need not be held. */
	const struct arc_key keys[] = {
		{name, with_metadata ? arc_metadata_key(name, key) : 0},
		{key->data, key->len},
	};
	const struct arc_request request = {
		.op = op,
		.keys = with_metadata ? keys : keys + 1,
		.key_count = with_metadata ? 2 : 1,
		.timeout_us = timeout_us,
		.ticket = &fetch->ticket,
	};

	fetch->held = NULL;
	fetch->found = (struct arc_found){.detail = ""};
	return arc_upstream_submit(fetch->region->upstream, &request, on_reply, fetch);
}
