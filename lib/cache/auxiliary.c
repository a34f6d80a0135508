/* Sends auxiliary requests, holds them while there is no room, and keeps them in order of age. */
#include "cache/auxiliary.h"

#include "cache/keys.h"
#include "core/alloc.h"

struct arc_auxiliary {
	struct arc_task task; /* while it waits for room */
	struct arc_list age;  /* among its party's, or the spare ones */
	struct arc_auxiliaries *pool;
	arc_reply_fn *on_reply;
	void *context;
	size_t party;
	uint64_t began; /* by the scheduler's `listened` */
	uint64_t deadline;
	enum arc_op op;
	bool is_sent;
	bool is_needless; /* a read that nobody waits for */
	uint8_t key_len;
	uint8_t value_len;
	struct arc_expiry expiry;
	uint64_t cas;
	char key[ARC_OWN_KEY_SIZE];
	char value[ARC_AUXILIARY_VALUE_MAX];
};

bool
arc_auxiliaries_init(struct arc_auxiliaries *pool, struct arc_upstream *upstream,
                     struct arc_scheduler *scheduler, struct arc_quota *client_room,
                     size_t capacity)
{
	pool->upstream = upstream;
	pool->scheduler = scheduler;
	pool->client_room = client_room;
	arc_list_init(&pool->spare);
	pool->all = arc_reserve(capacity, sizeof(*pool->all));
	pool->unanswered = arc_alloc(upstream->party_count, sizeof(*pool->unanswered));
	for (size_t i = 0; pool->unanswered != NULL && i < upstream->party_count; i++)
		arc_list_init(&pool->unanswered[i]);
	return pool->all != NULL && pool->unanswered != NULL &&
	       arc_quota_init(&pool->quota, scheduler, upstream, capacity, upstream->party_count);
}

void
arc_auxiliaries_destroy(struct arc_auxiliaries *pool)
{
	arc_free(pool->all);
	arc_free(pool->unanswered);
	arc_quota_destroy(&pool->quota);
}

void
arc_auxiliaries_leave(struct arc_auxiliaries *pool)
{
	for (size_t i = 0; i < pool->touched; i++)
		if (arc_task_is_waiting(&pool->all[i].task))
			arc_task_wake(pool->scheduler, &pool->all[i].task);
}

/* What a request adds to the client's own count, so that it is pending unless it is needless. */
static int
pending_of(const struct arc_auxiliary *request)
{
	return !request->is_needless - request->is_sent;
}

static void
put_away(struct arc_auxiliary *request)
{
	struct arc_auxiliaries *pool = request->pool;

	arc_upstream_add_pending(pool->upstream, -pending_of(request));
	arc_list_prepend(&pool->spare, &request->age);
	arc_quota_give(&pool->quota, request->party, 1);
}

static void
finish(const struct arc_reply *reply, void *context)
{
	struct arc_auxiliary *request = context;
	arc_reply_fn *on_reply = request->on_reply;

	context = request->context;
	put_away(request);
	if (on_reply != NULL)
		on_reply(reply, context);
}

/* ARC_OK also if the request now waits for room. */
static enum arc_status
send_or_wait(struct arc_auxiliary *request, uint64_t now)
{
	struct arc_auxiliaries *pool = request->pool;
	enum arc_status status = pool->upstream->is_open ? ARC_QUEUE_FULL : ARC_CLOSED;
	const struct arc_request plain = {
		.op = request->op,
		.key = request->key,
		.key_len = request->key_len,
		.value = request->value,
		.value_len = request->value_len,
		.expiry = request->expiry,
		.cas = request->cas,
	};

	if (!arc_quota_has_queue(pool->client_room, request->party, &request->task))
		status = arc_upstream_submit(pool->upstream, &plain, finish, request);
	if (status == ARC_OK) {
		request->is_sent = true;
		/* The time that it waited for room says nothing of a node that then answers. */
		request->began = pool->scheduler->listened;
		arc_list_append(&pool->unanswered[request->party], &request->age);
		arc_upstream_add_pending(pool->upstream, -1);
	}
	if (status != ARC_QUEUE_FULL)
		return status;
	if (now >= request->deadline)
		return ARC_TIMEOUT;
	arc_quota_wait(pool->client_room, request->party, &request->task);
	arc_task_wake_at(pool->scheduler, &request->task, request->deadline);
	return ARC_OK;
}

static void
retry(struct arc_task *task)
{
	struct arc_auxiliary *request = ARC_CONTAINER(task, struct arc_auxiliary, task);
	struct arc_reply reply = {.status = ARC_CANCELLED, .op = request->op, .detail = ""};

	if (!request->is_needless)
		reply.status = send_or_wait(request, arc_upstream_now(request->pool->upstream));
	if (reply.status != ARC_OK)
		finish(&reply, request);
}

struct arc_auxiliary *
arc_auxiliary_submit(struct arc_auxiliaries *pool, const struct arc_request *request,
                     arc_reply_fn *on_reply, void *context)
{
	size_t party = arc_upstream_party(pool->upstream, request->key, request->key_len);
	uint64_t now = arc_upstream_now(pool->upstream);
	struct arc_auxiliary *copy;

	if (!arc_quota_take(&pool->quota, party, 1, NULL))
		return NULL;
	if (arc_list_is_empty(&pool->spare)) {
		copy = &pool->all[pool->touched++];
		copy->task = (struct arc_task){.run = retry};
		copy->age.next = NULL;
		copy->pool = pool;
	} else {
		copy = ARC_CONTAINER(pool->spare.next, struct arc_auxiliary, age);
	}
	arc_list_append(&pool->unanswered[party], &copy->age);
	copy->on_reply = on_reply;
	copy->context = context;
	copy->party = party;
	copy->began = pool->scheduler->listened;
	copy->deadline = now + pool->upstream->options->timeout;
	copy->op = request->op;
	copy->is_sent = copy->is_needless = false;
	copy->key_len = (uint8_t)request->key_len;
	copy->value_len = (uint8_t)request->value_len;
	copy->expiry = request->expiry;
	copy->cas = request->cas;
	memcpy(copy->key, request->key, request->key_len);
	if (request->value_len > 0)
		memcpy(copy->value, request->value, request->value_len);
	arc_upstream_add_pending(pool->upstream, 1);
	arc_budget_spend(&pool->scheduler->budget, (size_t)3 * ARC_PRICE_REQUEST);
	if (send_or_wait(copy, now) == ARC_OK)
		return copy;
	put_away(copy);
	return NULL;
}

void
arc_auxiliary_abandon(struct arc_auxiliary *request)
{
	request->on_reply = NULL;
	/* A program that polls until nothing is pending must not wait for the node either. */
	if (request->op == ARC_OP_GET || request->op == ARC_OP_GETS) {
		request->is_needless = true;
		arc_upstream_add_pending(request->pool->upstream, -1);
	}
}

size_t
arc_auxiliary_party(const struct arc_auxiliary *request)
{
	return request->party;
}

uint64_t
arc_auxiliaries_lag(const struct arc_auxiliaries *pool, size_t party)
{
	const struct arc_list *unanswered = &pool->unanswered[party];

	if (arc_list_is_empty(unanswered))
		return 0;
	return pool->scheduler->listened -
	       ARC_CONTAINER(unanswered->next, struct arc_auxiliary, age)->began;
}

uint64_t
arc_auxiliary_patience(const struct arc_auxiliary *request, uint64_t limit)
{
	return limit - ARC_MIN(arc_auxiliaries_lag(request->pool, request->party), limit);
}
