/* Admits region requests, and completes them. */
#include "cache/call.h"

#include "core/alloc.h"
#include "fair/share.h"

/* A ticket is a serial number and the position in the pool. */
#define TICKET_SERIAL_SHIFT 23
#define READY_PER_POLL (ARC_STAGE_BUDGET / ARC_PRICE_VISIT)

bool
arc_calls_init(struct arc_calls *calls, struct arc_upstream *upstream,
               struct arc_resources *resources, struct arc_loads *loads)
{
	struct arc_scheduler *scheduler = &resources->scheduler;

	calls->upstream = upstream;
	calls->resources = resources;
	calls->limit = upstream->options->region_queue_limit;
	calls->ready_end = &calls->ready;
	/* One more than the limit, so that a callback can submit the next request. */
	calls->all = arc_reserve(calls->limit + 1, sizeof(*calls->all));
	return calls->all != NULL &&
	       arc_memory_init(&calls->memory, scheduler, upstream,
	                       upstream->options->region_queue_bytes) &&
	       arc_quota_init(&calls->quota, scheduler, upstream, calls->limit,
	                      upstream->party_count) &&
	       arc_waiters_init(&calls->waiters, loads,
	                        loads->quota.capacity > 0 ? calls->limit + 1 : 0);
}

void
arc_calls_destroy(struct arc_calls *calls)
{
	arc_free(calls->all);
	arc_memory_destroy(&calls->memory);
	arc_quota_destroy(&calls->quota);
	arc_waiters_destroy(&calls->waiters);
}

static inline bool
is_too_large(const struct arc_calls *calls, const struct arc_query *query,
             const struct arc_value *value)
{
	size_t limit = arc_memory_largest(&calls->memory);

	/* The parts are checked first, since their sum could have wrapped. */
	return query->key.len > limit || query->argument.len > limit || value->len > limit ||
	       arc_query_size(query) + value->len > limit;
}

static enum arc_status
refuse(struct arc_calls *calls)
{
	ARC_COUNT(calls->upstream->counters, requests_refused_full);
	return ARC_QUEUE_FULL;
}

static ARC_INLINE struct arc_call *
admit(struct arc_calls *calls, const struct arc_query *query, enum arc_region_op op,
      const struct arc_value *value, char *bytes)
{
	struct arc_call *call = calls->spare;

	if (call != NULL)
		calls->spare = call->next;
	else
		call = &calls->all[calls->touched++];
	call->ticket = ++calls->serial << TICKET_SERIAL_SHIFT | (uint64_t)(call - calls->all) |
	               UINT64_C(1) << 63;
	call->op = op;
	call->cancelled = false;
	call->bytes.data = bytes;
	bytes = arc_query_copy(&call->query, query, bytes);
	call->value = (struct arc_value){bytes, value->len, value->flags};
	if (value->len > 0)
		memcpy(bytes, value->data, value->len);
	calls->count++;
	arc_upstream_add_pending(calls->upstream, 1);
	return call;
}

enum arc_status
arc_call_new_ready(const struct arc_query *query, enum arc_region_op op,
                   const struct arc_value *value, enum arc_status status, struct arc_call **result)
{
	struct arc_calls *calls = query->region->calls;
	struct arc_call *call;
	char *bytes = NULL;

	if (is_too_large(calls, query, value))
		return ARC_TOO_LARGE;
	if (calls->count < calls->limit)
		bytes = arc_heap_take(&calls->memory.heap, arc_query_size(query) + value->len);
	if (bytes == NULL)
		return refuse(calls);
	*result = call = admit(calls, query, op, value, bytes);
	call->status = status;
	call->phase = ARC_CALL_READY;
	call->next = NULL;
	*calls->ready_end = call;
	calls->ready_end = &call->next;
	return ARC_OK;
}

enum arc_status
arc_call_new(const struct arc_query *query, enum arc_region_op op, const struct arc_value *value,
             struct arc_call **result)
{
	struct arc_calls *calls = query->region->calls;
	uint32_t party = arc_upstream_party(calls->upstream, query->name.data, query->name.len);
	struct arc_block bytes;
	struct arc_call *call;

	if (is_too_large(calls, query, value))
		return ARC_TOO_LARGE;
	/* What has been accepted comes first. */
	if (calls->count >= calls->limit ||
	    arc_quota_has_queue(&calls->resources->client_room, party, NULL) ||
	    !arc_quota_take(&calls->quota, party, 1, NULL))
		return refuse(calls);
	bytes = arc_memory_take(&calls->memory, party, arc_query_size(query) + value->len, NULL);
	if (bytes.data == NULL) {
		arc_quota_undo(&calls->quota, party, 1);
		return refuse(calls);
	}
	*result = call = admit(calls, query, op, value, bytes.data);
	call->on_reply = NULL;
	call->phase = ARC_CALL_SCHEDULED;
	call->bytes = bytes;
	call->query.party = party;
	call->waiter = (struct arc_waiter){.query = &call->query};
	call->is_repeated = call->holds_expander = false;
	call->adopted.data = NULL;
	call->staged = (struct arc_block){0};
	call->fill = (struct arc_fill){0};
	return ARC_OK;
}

/* Before the callback, which may then submit the next request. */
static inline void
retire(struct arc_calls *calls, struct arc_call *call)
{
	call->ticket = 0;
	calls->count--;
	arc_upstream_add_pending(calls->upstream, -1);
}

static inline void
make_spare(struct arc_calls *calls, struct arc_call *call)
{
	call->next = calls->spare;
	calls->spare = call;
}

static void
put_away(struct arc_calls *calls, struct arc_call *call)
{
	struct arc_local_region *region = call->query.region;

	arc_waiter_leave(&call->waiter);
	arc_front_abort_fill(&region->front, &call->fill);
	if (call->holds_expander)
		arc_quota_give(&region->expander, 0, 1);
	arc_memory_give(&calls->resources->staging, &call->staged);
	arc_upstream_give_back(calls->upstream, &call->adopted);
	arc_memory_give(&calls->memory, &call->bytes);
	make_spare(calls, call);
}

void
arc_call_discard(struct arc_call *call)
{
	struct arc_calls *calls = call->query.region->calls;

	retire(calls, call);
	arc_quota_give(&calls->quota, call->query.party, 1);
	put_away(calls, call);
}

/* Every callback runs through here. */
static ARC_INLINE void
report(struct arc_calls *calls, struct arc_call *call, struct arc_region_reply *reply,
       const struct arc_value *value)
{
	if (call->cancelled) {
		*reply = (struct arc_region_reply){.status = ARC_CANCELLED,
		                                   .outcome_unknown = reply->outcome_unknown};
	} else if (reply->status == ARC_OK && value != NULL) {
		reply->value = value->len > 0 ? value->data : "";
		reply->value_len = value->len;
		reply->flags = value->flags;
	}
	reply->op = call->op;
	reply->key = call->query.key.data;
	reply->key_len = call->query.key.len;
	if (reply->detail == NULL)
		reply->detail = "";
	retire(calls, call);
	if (call->on_reply != NULL)
		call->on_reply(reply, call->context);
}

void
arc_call_complete(struct arc_call *call, struct arc_region_reply reply,
                  const struct arc_value *value)
{
	struct arc_calls *calls = call->query.region->calls;

	arc_quota_give(&calls->quota, call->query.party, 1);
	report(calls, call, &reply, value);
	put_away(calls, call);
}

unsigned int
arc_calls_deliver(struct arc_calls *calls)
{
	struct arc_call *next = calls->overdue;
	unsigned int count = 0;

	/* What the callbacks submit waits for the next poll, so that this one ends. */
	if (next == NULL) {
		next = calls->ready;
		calls->ready = NULL;
		calls->ready_end = &calls->ready;
	}
	for (; next != NULL && count < READY_PER_POLL; count++) {
		struct arc_call *call = next;
		struct arc_region_reply reply = {
			.status = call->status,
			.source = call->status == ARC_OK ? ARC_SOURCE_FRONT : ARC_SOURCE_CLUSTER,
		};

		next = call->next;
		report(calls, call, &reply, &call->value);
		arc_heap_give(&calls->memory.heap, call->bytes.data);
		make_spare(calls, call);
	}
	calls->overdue = next;
	return count;
}

void
arc_call_continue(struct arc_call *call, arc_task_fn *step)
{
	call->phase = ARC_CALL_SCHEDULED;
	call->waiter.task.run = step;
	if (call->query.region->upstream->is_open)
		arc_task_wake(arc_call_scheduler(call), &call->waiter.task);
	else
		arc_task_run(arc_call_scheduler(call), &call->waiter.task);
}

bool
arc_calls_are_scarce(const struct arc_calls *calls)
{
	return calls->count >= arc_share_plenty(calls->limit);
}

enum arc_status
arc_calls_cancel(struct arc_calls *calls, arc_ticket ticket)
{
	size_t position = ticket & ((UINT64_C(1) << TICKET_SERIAL_SHIFT) - 1);
	struct arc_call *call;

	if (ticket == 0 || position >= calls->touched || calls->all[position].ticket != ticket)
		return ARC_NOT_FOUND;
	call = &calls->all[position];
	call->cancelled = true;
	if (call->phase == ARC_CALL_READING)
		arc_fetch_cancel(&call->fetch);
	else if (call->phase == ARC_CALL_WRITING)
		arc_cancel(calls->upstream->worker, call->write_ticket);
	else if (call->phase == ARC_CALL_SCHEDULED && arc_task_is_waiting(&call->waiter.task))
		arc_task_wake_at(arc_call_scheduler(call), &call->waiter.task, 0);
	return ARC_OK;
}

void
arc_calls_leave(struct arc_calls *calls)
{
	for (struct arc_call *call = calls->all; call < calls->all + calls->touched; call++)
		if (call->ticket != 0 && call->phase == ARC_CALL_SCHEDULED)
			arc_task_wake(arc_call_scheduler(call), &call->waiter.task);
}
