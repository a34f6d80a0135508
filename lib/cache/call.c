/* The steps of a region request: reading, writing, and waiting for a load. */
#include "cache/call.h"

#include "core/alloc.h"

/* A ticket is a serial number and the position in the pool. */
#define TICKET_SERIAL_SHIFT 23
/* How soon a call asks again for a load that there was no room for. */
#define RETRY_DELAY ARC_MS

bool
arc_calls_init(struct arc_calls *calls, struct arc_upstream *upstream, struct arc_heap *heap,
               struct arc_loads *loads)
{
	calls->upstream = upstream;
	calls->heap = heap;
	calls->loads = loads;
	TAILQ_INIT(&calls->spare);
	TAILQ_INIT(&calls->ready);
	TAILQ_INIT(&calls->waiting);
	/* One more than the limit, so that a callback can submit the next request. */
	calls->all = arc_reserve(upstream->options->region_queue_limit + 1, sizeof(*calls->all));
	return calls->all != NULL;
}

void
arc_calls_destroy(struct arc_calls *calls)
{
	arc_free(calls->all);
}

static struct arc_calls *
calls_of(const struct arc_call *call)
{
	return call->query.region->calls;
}

enum arc_status
arc_call_new(const struct arc_query *query, enum arc_region_op op, const struct arc_value *value,
             struct arc_call **result)
{
	struct arc_calls *calls = query->region->calls;
	struct arc_call *call = TAILQ_FIRST(&calls->spare);
	size_t limit = calls->heap->size / 2;
	size_t size = arc_query_size(query) + value->len;
	char *bytes = NULL;

	/* The parts are checked first, since their sum could have wrapped. */
	if (query->key.len > limit || query->argument.len > limit || value->len > limit ||
	    size > limit)
		return ARC_TOO_LARGE;
	if (calls->count < calls->upstream->options->region_queue_limit)
		bytes = arc_heap_take(calls->heap, size);
	if (bytes == NULL) {
		ARC_COUNT(calls->upstream->counters, requests_refused_full);
		return ARC_QUEUE_FULL;
	}
	if (call != NULL)
		TAILQ_REMOVE(&calls->spare, call, entry);
	else
		call = &calls->all[calls->touched++];
	call->ticket = ++calls->serial << TICKET_SERIAL_SHIFT | (uint64_t)(call - calls->all) |
	               UINT64_C(1) << 63;
	call->on_reply = NULL;
	call->op = op;
	call->cancelled = call->is_asking = false;
	call->load = NULL;
	call->bytes = bytes;
	bytes = arc_query_copy(&call->query, query, bytes);
	call->value = (struct arc_value){bytes, value->len, value->flags};
	if (value->len > 0)
		memcpy(bytes, value->data, value->len);
	calls->count++;
	arc_upstream_add_pending(calls->upstream, 1);
	*result = call;
	return ARC_OK;
}

static void
retire(struct arc_call *call)
{
	call->ticket = 0;
	calls_of(call)->count--;
	arc_upstream_add_pending(calls_of(call)->upstream, -1);
}

static void
put_away(struct arc_call *call)
{
	arc_heap_give(calls_of(call)->heap, call->bytes);
	TAILQ_INSERT_HEAD(&calls_of(call)->spare, call, entry);
}

void
arc_call_discard(struct arc_call *call)
{
	retire(call);
	put_away(call);
}

/* Every callback runs through here, for a call that is on no list. */
static void
complete(struct arc_call *call, struct arc_region_reply reply, const struct arc_value *value)
{
	if (call->cancelled) {
		reply = (struct arc_region_reply){.status = ARC_CANCELLED,
		                                  .outcome_unknown = reply.outcome_unknown};
	} else if (reply.status == ARC_OK && value != NULL) {
		reply.value = value->len > 0 ? value->data : "";
		reply.value_len = value->len;
		reply.flags = value->flags;
	}
	reply.op = call->op;
	reply.key = call->query.key.data;
	reply.key_len = call->query.key.len;
	if (reply.detail == NULL)
		reply.detail = "";
	retire(call);
	if (call->on_reply != NULL)
		call->on_reply(&reply, call->context);
	if (call->load != NULL)
		arc_load_release(call->load);
	put_away(call);
}

void
arc_call_make_ready(struct arc_call *call, enum arc_status status)
{
	call->status = status;
	TAILQ_INSERT_TAIL(&calls_of(call)->ready, call, entry);
}

unsigned int
arc_calls_deliver(struct arc_calls *calls)
{
	struct arc_call *next = TAILQ_FIRST(&calls->ready);
	unsigned int count = 0;

	/* What the callbacks submit waits for the next poll, so that this one ends. */
	TAILQ_INIT(&calls->ready);
	for (struct arc_call *call = next; call != NULL; call = next, count++) {
		const struct arc_region_reply reply = {
			.status = call->status,
			.source = call->status == ARC_OK ? ARC_SOURCE_FRONT : ARC_SOURCE_CLUSTER,
		};

		next = TAILQ_NEXT(call, entry);
		complete(call, reply, &call->value);
	}
	return count;
}

static void
join_load(struct arc_call *call)
{
	call->load = arc_load_join(&call->query, &call->began_load);
	if (call->load != NULL && !call->began_load)
		ARC_REGION_COUNT(call->query.region, loads_shared);
}

void
arc_call_wait(struct arc_call *call)
{
	join_load(call);
	TAILQ_INSERT_TAIL(&calls_of(call)->waiting, call, entry);
	arc_loads_wake_by(calls_of(call)->loads, 0);
}

static void
refresh_if_due(struct arc_call *call, const struct arc_found *found)
{
	struct arc_local_region *region = call->query.region;

	if (call->op != ARC_REGION_GET_OR_LOAD || found->metadata.fresh_until == 0)
		return;
	if (found->stale || arc_refresh_is_due(region->upstream,
	                                       arc_metadata_lead(region->shared, &found->metadata),
	                                       found->time_left)) {
		call->query.replaces = found->metadata.fresh_until;
		arc_load_refresh(&call->query);
	}
}

static bool
needs_load(const struct arc_call *call, enum arc_status read)
{
	if (call->op != ARC_REGION_GET_OR_LOAD || call->cancelled)
		return false;
	return read == ARC_NOT_FOUND ||
	       (arc_is_outage(read) && arc_upstream_now(calls_of(call)->upstream) < call->deadline);
}

static void
on_found(struct arc_fetch *fetch, const struct arc_found *found)
{
	struct arc_call *call = (void *)((char *)fetch - offsetof(struct arc_call, fetch));
	struct arc_region_reply reply = {.status = found->status, .detail = found->detail};
	struct arc_local_region *region = call->query.region;
	struct arc_value value = found->stored;

	call->is_asking = false;
	if (reply.status == ARC_OK && call->doubts_hit)
		reply.status = ARC_NOT_FOUND;
	/* A closed worker cannot load, and that is not the loader's word that there is no value. */
	if (!region->upstream->is_open && needs_load(call, reply.status))
		reply.status = ARC_CLOSED;
	if (needs_load(call, reply.status)) {
		call->query.offline = reply.status != ARC_NOT_FOUND;
		arc_call_wait(call);
		return;
	}
	if (reply.status == ARC_OK && call->op != ARC_REGION_GET_RAW) {
		reply.status = arc_codec_decode(region->codec, &value);
		reply.stale = reply.status == ARC_OK && found->stale;
		if (reply.stale)
			ARC_REGION_COUNT(region, stale_hits);
		else if (reply.status == ARC_OK && !found->age_unknown)
			arc_front_fill(&region->front, &call->query.name, call->snapshot, &value,
			               &found->metadata, 0);
		refresh_if_due(call, found);
	}
	complete(call, reply, &value);
}

enum arc_status
arc_call_read(struct arc_call *call, uint64_t timeout_us)
{
	struct arc_local_region *region = call->query.region;
	enum arc_status status;

	/* A silent cluster must leave time for the loader. */
	if (call->op == ARC_REGION_GET_OR_LOAD) {
		uint64_t now = arc_upstream_now(region->upstream);
		uint64_t half = (ARC_MAX(call->deadline, now) - now) / 2;

		timeout_us = ARC_MAX(ARC_MIN(half, region->upstream->options->timeout) / ARC_US, 1);
	}
	call->snapshot = arc_front_snapshot(&region->front, call->query.name.hash);
	call->doubts_hit =
		call->op != ARC_REGION_GET_RAW && arc_load_table_doubts(region, &call->query.name);
	call->fetch.region = region;
	call->fetch.done = on_found;
	status = arc_fetch_start(&call->fetch, ARC_OP_GET, &call->query.name,
	                         region->shared->keeps_metadata && call->op != ARC_REGION_GET_RAW,
	                         timeout_us);
	call->is_asking = status == ARC_OK;
	return status;
}

void
arc_call_refetch(struct arc_local_region *region, const struct arc_store_key *key)
{
	const struct arc_query query = {.region = region, .name = *key};
	struct arc_call *call;

	if (arc_call_new(&query, ARC_REGION_GET, &(struct arc_value){0}, &call) == ARC_OK &&
	    arc_call_read(call, 0) != ARC_OK)
		arc_call_discard(call);
}

static void
on_written(const struct arc_reply *written, void *context)
{
	struct arc_call *call = context;
	struct arc_local_region *region = call->query.region;
	bool stored = written->status == ARC_OK;
	const struct arc_region_reply reply = {
		.status = written->status,
		.outcome_unknown = written->outcome_unknown,
		.detail = written->detail,
	};

	if (call->op == ARC_REGION_SET) {
		if (stored || region->options->front_fill == ARC_FILL_ALWAYS)
			arc_front_fill(&region->front, &call->query.name, call->snapshot,
			               &call->value, &call->metadata, call->query.lifetime);
		if (call->metadata.fresh_until != 0 && (stored || written->outcome_unknown))
			arc_metadata_store(region->upstream, &call->query.name, &call->metadata,
			                   NULL, NULL);
	}
	complete(call, reply, NULL);
}

/* Another process may be loading what is about to be out of date. Without its lease it cannot
 * store. */
static void
revoke_lease(struct arc_local_region *region, const struct arc_store_key *key)
{
	char name[ARC_OWN_KEY_SIZE];
	const struct arc_request request = {
		.op = ARC_OP_DELETE,
		.key = name,
		.key_len = arc_lease_key(name, key),
	};

	arc_upstream_submit(region->upstream, &request, NULL, NULL);
}

enum arc_status
arc_call_write(struct arc_call *call, const struct arc_value *stored, uint64_t timeout_us)
{
	struct arc_local_region *region = call->query.region;
	struct arc_request request = {
		.op = call->op == ARC_REGION_SET ? ARC_OP_SET : ARC_OP_DELETE,
		.key = call->query.name.data,
		.key_len = call->query.name.len,
		.value = stored->data,
		.value_len = stored->len,
		.flags = stored->flags,
		.timeout_us = timeout_us,
		.ticket = &call->fetch.ticket,
	};
	enum arc_status status;

	if (call->op == ARC_REGION_SET) {
		call->metadata = arc_metadata_make(region->shared, stored, call->query.lifetime, 0);
		request.expiry = arc_metadata_expiry(&call->metadata, call->query.lifetime);
	} else if (region->options->share_loads == ARC_SHARE_IN_CLUSTER) {
		revoke_lease(region, &call->query.name);
	}
	status = arc_upstream_submit(region->upstream, &request, on_written, call);
	call->snapshot = arc_front_snapshot_write(&region->front, call->query.name.hash);
	call->is_asking = status == ARC_OK;
	return status;
}

static void
stop_waiting(struct arc_call *call, enum arc_status status, const char *detail)
{
	const struct arc_region_reply reply = {
		.status = status,
		.source = ARC_SOURCE_LOADER,
		.detail = detail,
	};

	TAILQ_REMOVE(&calls_of(call)->waiting, call, entry);
	complete(call, reply, status == ARC_OK ? &call->load->value : NULL);
}

/* When the call is to give up on its load. The one that began it has nothing better to wait for. */
static uint64_t
patience_of(const struct arc_call *call)
{
	return call->began_load ? ARC_NEVER
	                        : __atomic_load_n(&call->load->overdue_at, __ATOMIC_RELAXED);
}

static void
review(struct arc_calls *calls, struct arc_call *call)
{
	enum arc_load_outcome outcome = ARC_OUTCOME_NONE;
	uint64_t now = arc_upstream_poll_time(calls->upstream);

	if (call->load != NULL)
		outcome = __atomic_load_n(&call->load->outcome, __ATOMIC_ACQUIRE);
	if (outcome == ARC_OUTCOME_ANSWERED ||
	    (outcome == ARC_OUTCOME_FAILED && call->began_load)) {
		stop_waiting(call, call->load->status, "");
		return;
	}
	if (call->cancelled || !calls->upstream->is_open || now >= call->deadline) {
		stop_waiting(call, calls->upstream->is_open ? ARC_TIMEOUT : ARC_CLOSED,
		             call->load == NULL ? "no room for another load: raise max-loads"
		                                : "the load has not finished");
		return;
	}
	if (call->load != NULL && (outcome != ARC_OUTCOME_NONE || now >= patience_of(call))) {
		arc_load_release(call->load);
		call->load = NULL;
	}
	if (outcome == ARC_OUTCOME_CACHED && arc_call_read(call, 0) == ARC_OK) {
		TAILQ_REMOVE(&calls->waiting, call, entry);
		return;
	}
	if (call->load == NULL)
		join_load(call);
	arc_loads_wake_by(calls->loads, call->deadline);
	arc_loads_wake_by(calls->loads, call->load != NULL ? patience_of(call) : now + RETRY_DELAY);
	/* A load that has just been joined may have rung its bell already. */
	if (call->load != NULL &&
	    __atomic_load_n(&call->load->outcome, __ATOMIC_RELAXED) != ARC_OUTCOME_NONE)
		arc_loads_wake_by(calls->loads, 0);
}

void
arc_calls_poll(struct arc_calls *calls)
{
	struct arc_call *next;

	for (struct arc_call *call = TAILQ_FIRST(&calls->waiting); call != NULL; call = next) {
		next = TAILQ_NEXT(call, entry);
		review(calls, call);
	}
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
	if (call->is_asking)
		arc_cancel(calls->upstream->worker, call->fetch.ticket);
	arc_loads_wake_by(calls->loads, 0);
	return ARC_OK;
}
