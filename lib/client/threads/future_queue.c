/* Takes futures from the inbox, keeps those that must wait, and stores their replies. */
#include "client/threads/future_queue.h"

#include "client/request/complete.h"
#include "client/request/submit.h"
#include "core/alloc.h"

#define KEY_MARKS 65536
/* How often all that wait are tried, and so how late one of them may time out. */
#define PASS_INTERVAL (500 * ARC_US)
/* A larger value is copied over several polls, if it lies in the arena. */
#define COPY_AT_ONCE 32768

bool
arc_future_queue_init(struct arc_future_queue *queue, struct arc_requests *requests,
                      struct arc_worker_inbox *inbox)
{
	*queue = (struct arc_future_queue){
		.requests = requests,
		.inbox = inbox,
		.pass = 2, /* so that no key starts out marked */
		.key_marks = arc_alloc(KEY_MARKS, sizeof(*queue->key_marks)),
	};
	TAILQ_INIT(&queue->waiting);
	STAILQ_INIT(&queue->copying);
	return queue->key_marks != NULL;
}

void
arc_future_queue_destroy(struct arc_future_queue *queue)
{
	arc_free(queue->key_marks);
}

static const char *
copy_text(char *out, size_t size, const char *text)
{
	*arc_put_bytes(out, text, strnlen(text, size - 1)) = '\0';
	return out;
}

static void
settle_reply(struct arc_future *future)
{
	/* Pairs with the acquire in future.c. */
	if (--future->replies_owed == 0)
		__atomic_store_n(&future->pending, false, __ATOMIC_RELEASE);
}

/* Returns false if the value is still to be copied. */
static bool
store_value(struct arc_future *future, struct arc_stored_reply *stored,
            const struct arc_reply *reply)
{
	struct arc_future_queue *queue = future->queue;
	char *room = future->values + future->values_used;

	stored->reply.value = room;
	future->values_used += reply->value_len;
	if (reply->value_len <= COPY_AT_ONCE ||
	    !arc_arena_adopt(&queue->requests->arena, &stored->span, reply->value,
	                     &queue->copying_bytes)) {
		memcpy(room, reply->value, reply->value_len);
		return true;
	}
	stored->copied = 0;
	stored->future = future;
	STAILQ_INSERT_TAIL(&queue->copying, stored, entry);
	return false;
}

static void
store_reply(const struct arc_reply *reply, void *context)
{
	struct arc_future *future = context;
	struct arc_stored_reply *stored = &future->replies[reply->index];
	const struct arc_item *item = &future->block->items[reply->index];
	struct arc_reply *copy = &stored->reply;

	*copy = *reply;
	copy->op = item->op;
	copy->key = item->key.data;
	copy->key_len = item->op == ARC_OP_BOP_SMGET ? 0 : item->key.len;
	copy->remaining = 0;
	copy->node = copy_text(stored->node, sizeof(stored->node), reply->node);
	copy->detail = copy_text(stored->detail, sizeof(stored->detail), reply->detail);
	if (reply->resume != NULL)
		copy->resume = copy_text(stored->resume, sizeof(stored->resume), reply->resume);
	if (reply->value_len > future->value_capacity - future->values_used) {
		copy->status = ARC_TOO_LARGE;
		copy->detail = "the value does not fit the future's value_capacity";
		copy->value = NULL;
		copy->outcome_unknown = (item->state & ARC_SLOT_WRITES) != 0;
	} else if (reply->value != NULL && !store_value(future, stored, reply)) {
		return;
	}
	settle_reply(future);
}

static void
copy_values(struct arc_future_queue *queue)
{
	struct arc_budget *budget = &queue->requests->loop->budget;
	struct arc_stored_reply *stored;

	while ((stored = STAILQ_FIRST(&queue->copying)) != NULL) {
		size_t len =
			ARC_MIN(stored->reply.value_len - stored->copied, arc_budget_bytes(budget));

		memcpy((char *)stored->reply.value + stored->copied,
		       stored->span.data + stored->copied, len);
		arc_budget_spend_on_copy(budget, len);
		stored->copied += len;
		if (stored->copied < stored->reply.value_len)
			return;
		STAILQ_REMOVE_HEAD(&queue->copying, entry);
		arc_arena_give(&queue->requests->arena, &stored->span);
		settle_reply(stored->future);
	}
}

static void
fail_future(struct arc_future *future, enum arc_status status, const char *detail)
{
	struct arc_reply reply = arc_reply_of(status, "", detail);
	size_t count = future->reply_count;

	if (arc_op_is_scan(future->block->items->op))
		reply.resume = "";
	for (; reply.index < count; reply.index++)
		store_reply(&reply, future);
}

/* The key of a flush is its node, and all flushes share the first mark. */
static uint32_t *
mark_of(const struct arc_future_queue *queue, const struct arc_item *item)
{
	uint64_t hash = arc_fnv1a(item->key.data, item->key.len);

	return &queue->key_marks[item->state & ARC_SLOT_PINNED
	                                 ? 0
	                                 : 1 + (hash ^ hash >> 32) % (KEY_MARKS - 1)];
}

/* Whether it would pass a future that has waited with one of its keys since this pass. */
static bool
would_overtake(const struct arc_future_queue *queue, const struct arc_future *future,
               uint32_t since)
{
	const struct arc_item *items = future->block->items;

	if (queue->waiting_count == 0 || future == TAILQ_FIRST(&queue->waiting))
		return false;
	if (queue->key_marks[0] - since <= 1 || (items->state & ARC_SLOT_PINNED))
		return true;
	for (size_t i = 0; i < future->item_count; i++)
		if (*mark_of(queue, &items[i]) - since <= 1)
			return true;
	return false;
}

static void
mark_keys(struct arc_future_queue *queue, const struct arc_future *future)
{
	for (size_t i = 0; i < future->item_count; i++)
		*mark_of(queue, &future->block->items[i]) = queue->pass;
}

/* ARC_QUEUE_FULL leaves the future to wait. With any other result it has been dealt with. */
static enum arc_status
try_submit(struct arc_future_queue *queue, struct arc_future *future, bool may_go)
{
	struct arc_requests *requests = queue->requests;
	enum arc_status status = ARC_QUEUE_FULL;
	size_t bytes = 0;

	for (size_t i = 0; i < future->item_count; i++)
		if (!(future->block->items[i].state & ARC_SLOT_LOANED))
			bytes += future->block->items[i].args.data_len;
	arc_budget_spend(&requests->loop->budget, (future->item_count + 1) * ARC_PRICE_REQUEST);
	if (may_go) {
		status = arc_submit_items(requests, future->block->items, future->item_count,
		                          store_reply, future);
		queue->is_full = status == ARC_QUEUE_FULL && arc_requests_were_full(requests);
	}
	if (status == ARC_OK)
		arc_budget_spend_on_copy(&requests->loop->budget, bytes);
	return status == ARC_QUEUE_FULL && requests->loop->now >= future->deadline ? ARC_TIMEOUT
	                                                                           : status;
}

/* Its user may free it from here on. */
static void
conclude(struct arc_future *future, enum arc_status status)
{
	if (status != ARC_OK)
		fail_future(future, status,
		            status == ARC_TIMEOUT ? "the worker's queue stayed full" : "");
}

static void
stop_waiting(struct arc_future_queue *queue, struct arc_future *future, enum arc_status status)
{
	if (queue->cursor == future)
		queue->cursor = TAILQ_NEXT(future, waiting_entry);
	TAILQ_REMOVE(&queue->waiting, future, waiting_entry);
	queue->waiting_count--;
	conclude(future, status);
}

/* The oldest get any room first. All are looked at now and then, since the oldest may be stuck. */
static unsigned int
serve_waiting(struct arc_future_queue *queue)
{
	struct arc_loop *loop = queue->requests->loop;
	size_t before = queue->waiting_count;
	struct arc_future *future;
	enum arc_status status;

	while ((future = TAILQ_FIRST(&queue->waiting)) != NULL &&
	       !arc_budget_is_spent(&loop->budget) &&
	       (status = try_submit(queue, future, true)) != ARC_QUEUE_FULL)
		stop_waiting(queue, future, status);
	if (queue->cursor == NULL && loop->now >= queue->next_pass_at) {
		queue->cursor = TAILQ_FIRST(&queue->waiting);
		queue->next_pass_at = loop->now + PASS_INTERVAL;
		queue->pass++;
	}
	arc_loop_begin_stage(loop);
	while ((future = queue->cursor) != NULL && !arc_budget_is_spent(&loop->budget)) {
		status = try_submit(queue, future,
		                    !queue->is_full && !would_overtake(queue, future, queue->pass));
		if (status != ARC_QUEUE_FULL) {
			stop_waiting(queue, future, status);
			continue;
		}
		mark_keys(queue, future);
		queue->cursor = TAILQ_NEXT(future, waiting_entry);
	}
	if (queue->waiting_count > 0)
		arc_loop_wake_by(loop, queue->cursor != NULL ? 0 : queue->next_pass_at);
	return (unsigned int)(before - queue->waiting_count);
}

static void
take(struct arc_future_queue *queue, struct arc_future *future)
{
	bool may_go = queue->waiting_count == 0 ||
	              (!queue->is_full && !would_overtake(queue, future, queue->pass - 1));
	enum arc_status status;

	future->queue = queue;
	future->replies_owed = future->reply_count;
	status = try_submit(queue, future, may_go);
	if (status != ARC_QUEUE_FULL) {
		conclude(future, status);
		return;
	}
	mark_keys(queue, future);
	TAILQ_INSERT_TAIL(&queue->waiting, future, waiting_entry);
	queue->waiting_count++;
}

static __attribute__((noinline)) unsigned int
serve(struct arc_future_queue *queue, struct arc_future *future)
{
	struct arc_loop *loop = queue->requests->loop;
	unsigned int work = !STAILQ_EMPTY(&queue->copying);

	arc_loop_begin_stage(loop);
	copy_values(queue);
	if (queue->waiting_count > 0)
		work += serve_waiting(queue);
	arc_loop_begin_stage(loop);
	for (; future != NULL; work++) {
		take(queue, future);
		future = arc_budget_is_spent(&loop->budget)
		                 ? NULL
		                 : arc_mailbox_take(queue->inbox->messages);
	}
	/* Futures that wait for one node must not close the inbox to the others. */
	arc_worker_inbox_set_backlog(queue->inbox, queue->is_full ? queue->waiting_count : 0);
	return work;
}

unsigned int
arc_future_queue_poll(struct arc_future_queue *queue)
{
	struct arc_future *future = arc_mailbox_take(queue->inbox->messages);

	if (ARC_LIKELY(future == NULL && queue->waiting_count == 0 &&
	               STAILQ_EMPTY(&queue->copying)))
		return 0;
	return serve(queue, future);
}

void
arc_future_queue_close(struct arc_future_queue *queue)
{
	while (arc_future_queue_poll(queue) > 0 || queue->waiting_count > 0)
		;
}
