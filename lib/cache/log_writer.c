/* Gathers the keys that the worker wrote, numbers them, and stores them as a record. */
#include "cache/log_writer.h"

#include "cache/log.h"
#include "core/alloc.h"
#include "proto/text.h"

#define HEADER_SIZE 32

struct arc_log_writer {
	struct arc_local_region *region;
	struct arc_task task;
	uint64_t next_at;
	bool is_asking;
	bool is_pending;
	bool all; /* a flush, or more keys than fit */
	/* What was written before the counter was asked. Only that may go under its number. */
	bool sealed_all;
	size_t sealed_len;
	size_t len;
	char keys[ARC_LOG_RECORD_SIZE];
};

static void
schedule(struct arc_log_writer *writer)
{
	arc_task_wake_at(&writer->region->resources->scheduler, &writer->task, writer->next_at);
}

/*
 * News counts as a pending request until the counter is asked, since an application may poll only
 * while it has some.
 */
static void
set_pending(struct arc_log_writer *writer, bool is_pending)
{
	is_pending &= writer->region->upstream->is_open;
	arc_upstream_add_pending(writer->region->upstream, is_pending - writer->is_pending);
	writer->is_pending = is_pending;
}

void
arc_log_writer_leave(struct arc_log_writer *writer)
{
	set_pending(writer, false);
}

bool
arc_log_writer_has_news(const struct arc_log_writer *writer)
{
	return writer->all || writer->len > 0;
}

void
arc_log_write_all(struct arc_log_writer *writer)
{
	set_pending(writer, true);
	writer->all = true;
	schedule(writer);
}

void
arc_log_write_key(struct arc_log_writer *writer, const struct arc_store_key *key)
{
	if (key->len >= sizeof(writer->keys) - writer->len) {
		arc_log_write_all(writer);
		return;
	}
	*arc_put_bytes(writer->keys + writer->len, key->data, key->len) = '\n';
	writer->len += key->len + 1;
	set_pending(writer, true);
	schedule(writer);
}

/* If this fails, tails find the number without its record, and clear. */
static void
store_record(struct arc_log_writer *writer, uint64_t number)
{
	char name[ARC_OWN_KEY_SIZE], text[HEADER_SIZE + ARC_LOG_RECORD_SIZE];
	char *end = arc_put_decimal(text, writer->region->upstream->origin);
	struct arc_request request = {
		.op = ARC_OP_SET,
		.key = name,
		.key_len = arc_log_record_key(name, writer->region->shared->name, number),
		.value = text,
		.expiry = {ARC_EXPIRE_AFTER,
	                   arc_whole_seconds(writer->region->options->invalidation_bound) + 2},
	};

	end = writer->sealed_all
	              ? stpcpy(end, ARC_LOG_ALL)
	              : arc_put_bytes(stpcpy(end, ARC_LOG_KEYS), writer->keys, writer->sealed_len);
	request.value_len = (size_t)(end - text);
	if (arc_upstream_submit(writer->region->upstream, &request, NULL, NULL) == ARC_OK)
		ARC_REGION_COUNT(writer->region, invalidations_sent);
}

static void
on_number(const struct arc_reply *reply, void *context)
{
	struct arc_log_writer *writer = context;

	writer->is_asking = false;
	if (reply->status == ARC_OK)
		store_record(writer, reply->number);
	/* Without a counter there is nothing to tell: every tail clears when it finds a new one. */
	if (arc_status_classify(reply->status) != ARC_CLASS_FAILURE) {
		writer->len -= writer->sealed_len;
		memmove(writer->keys, writer->keys + writer->sealed_len, writer->len);
	} else {
		writer->all |= writer->sealed_all;
		writer->next_at = arc_upstream_now(writer->region->upstream) +
		                  ARC_LOG_ROUND(writer->region->options->invalidation_bound);
	}
	schedule(writer);
}

static void
ask_for_number(struct arc_log_writer *writer)
{
	char name[ARC_OWN_KEY_SIZE];
	const struct arc_request request = {
		.op = ARC_OP_INCR,
		.key = name,
		.key_len = arc_log_counter_key(name, writer->region->shared->name),
		.delta = 1,
	};

	writer->next_at = arc_upstream_now(writer->region->upstream) +
	                  ARC_LOG_PAUSE(writer->region->options->invalidation_bound);
	if (arc_upstream_submit(writer->region->upstream, &request, on_number, writer) != ARC_OK)
		return;
	set_pending(writer, false);
	writer->is_asking = true;
	writer->sealed_len = writer->len;
	writer->sealed_all = writer->all;
	writer->all = false;
}

static void
log_news(struct arc_task *task)
{
	struct arc_log_writer *writer = ARC_CONTAINER(task, struct arc_log_writer, task);

	if (writer->is_asking || !arc_log_writer_has_news(writer))
		return;
	ask_for_number(writer);
	if (!writer->is_asking)
		schedule(writer);
}

struct arc_log_writer *
arc_log_writer_new(struct arc_local_region *region)
{
	struct arc_log_writer *writer = arc_alloc(1, sizeof(*writer));

	if (writer != NULL) {
		writer->region = region;
		writer->task.run = log_news;
	}
	return writer;
}
