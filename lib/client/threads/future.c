/*
 * A future owns all the memory of its request and replies, and its user's thread allocates that.
 * The worker only fills it in and sets `pending` to false. It wakes nobody, which would take a
 * system call, so a waiter spins briefly and then looks between short sleeps.
 */
#include "client/threads/future.h"

#include <rte_pause.h>

#include "client/loop/loop.h"
#include "core/alloc.h"
#include "core/clock.h"
#include "discovery/discovery.h"
#include "proto/encoder.h"

/* Beyond so many bytes, the worker borrows a request's values and does not copy them. */
#define COPY_LIMIT 32768
#define SPIN_TIME (100 * ARC_US)
#define LONGEST_SLEEP ARC_MS
/* Sleeping for this share of the wait so far bounds the added delay to the same share. */
#define SLEEP_SHARE 8

static bool
is_pending(const struct arc_future *future)
{
	/* Pairs with the release in future_queue.c. */
	return __atomic_load_n(&future->pending, __ATOMIC_ACQUIRE);
}

static bool
may_block(const struct arc_future *future)
{
	return arc_this_thread.open_workers == 0 && !*future->shared->disowned;
}

static bool
is_lent(const struct arc_future_block *block)
{
	/* Pairs with the release in pool.c. */
	return block != NULL && __atomic_load_n(&block->loans_out, __ATOMIC_ACQUIRE) > 0;
}

static void
destroy_future(struct arc_future *future)
{
	arc_free(future->block);
	arc_free(future->values);
	arc_free(future->scratch);
	arc_free(future);
}

static void
sweep_abandoned(struct arc_futures *futures, bool even_if_pending)
{
	struct arc_future_block *next_block;
	struct arc_future *next;

	for (struct arc_future *at = LIST_FIRST(&futures->abandoned); at; at = next) {
		next = LIST_NEXT(at, entry);
		if (even_if_pending || (!is_pending(at) && !is_lent(at->block))) {
			LIST_REMOVE(at, entry);
			destroy_future(at);
		}
	}
	for (struct arc_future_block *at = LIST_FIRST(&futures->retired); at; at = next_block) {
		next_block = LIST_NEXT(at, entry);
		if (even_if_pending || !is_lent(at)) {
			LIST_REMOVE(at, entry);
			arc_free(at);
		}
	}
}

static void
retire_block(struct arc_futures *futures, struct arc_future_block *block)
{
	if (!is_lent(block)) {
		arc_free(block);
		return;
	}
	pthread_mutex_lock(&futures->lock);
	LIST_INSERT_HEAD(&futures->retired, block, entry);
	sweep_abandoned(futures, false);
	pthread_mutex_unlock(&futures->lock);
}

void
arc_futures_init(struct arc_futures *futures)
{
	pthread_mutex_init(&futures->lock, NULL);
}

void
arc_futures_destroy(struct arc_futures *futures)
{
	sweep_abandoned(futures, true);
	pthread_mutex_destroy(&futures->lock);
}

struct arc_future *
arc_futures_add(struct arc_futures *futures, struct arc_worker_inbox *inbox, size_t value_capacity)
{
	struct arc_future *future = arc_alloc(1, sizeof(*future));

	if (future == NULL)
		return NULL;
	future->values = arc_reserve(value_capacity, 1);
	if (future->values == NULL) {
		destroy_future(future);
		return NULL;
	}
	future->value_capacity = value_capacity;
	future->shared = futures;
	future->inbox = inbox;
	pthread_mutex_lock(&futures->lock);
	futures->in_use++;
	pthread_mutex_unlock(&futures->lock);
	return future;
}

void
arc_future_free(struct arc_future *future)
{
	struct arc_futures *futures;

	if (future == NULL || *future->shared->disowned)
		return;
	futures = future->shared;
	pthread_mutex_lock(&futures->lock);
	futures->in_use--;
	LIST_INSERT_HEAD(&futures->abandoned, future, entry);
	sweep_abandoned(futures, false);
	pthread_mutex_unlock(&futures->lock);
}

/* One pass over the requests measures their copy, and a second makes it. */
struct copy {
	struct arc_expansion expansion;
	size_t count;
	size_t size;
	bool needs_scratch;
	size_t payload_bytes;
	struct arc_future_block *block;
	char *bytes;
	uint64_t now;
	uint64_t deadline;
};

/* Both passes call it once for each item, and get the same answers. */
static bool
lends(struct copy *copy, const struct arc_item *item)
{
	copy->payload_bytes += item->args.data_len;
	return copy->payload_bytes > COPY_LIMIT &&
	       arc_value_chunks(item->key.len, item->args.data_len) > 0;
}

static void
measure_item(struct arc_expansion *expansion, const struct arc_item *item)
{
	struct copy *copy = (struct copy *)expansion;

	copy->count++;
	copy->size +=
		item->key.len +
		(lends(copy, item) ? _Alignof(struct arc_loan) + arc_loan_size(item->args.data_len)
	                           : item->args.data_len);
	copy->needs_scratch |= (item->state & ARC_SLOT_PREPARED) != 0;
}

static void
copy_item(struct arc_expansion *expansion, const struct arc_item *item)
{
	struct copy *copy = (struct copy *)expansion;
	struct arc_item *stored = &copy->block->items[copy->count++];

	*stored = *item;
	stored->key.data = copy->bytes;
	copy->bytes = arc_put_bytes(copy->bytes, item->key.data, item->key.len);
	stored->payload = copy->bytes;
	if (lends(copy, item)) {
		copy->bytes += -(uintptr_t)copy->bytes % _Alignof(struct arc_loan);
		stored->payload = copy->bytes;
		stored->state |= ARC_SLOT_LOANED;
		arc_loan_fill((void *)copy->bytes, &copy->block->loans_out, item->payload,
		              item->args.data_len);
		copy->bytes += arc_loan_size(item->args.data_len);
	} else if (item->args.data_len > 0) {
		copy->bytes = arc_put_bytes(copy->bytes, item->payload, item->args.data_len);
	}
	stored->deadline += copy->now;
	stored->state |= ARC_SLOT_DEADLINE_SET;
	copy->deadline = ARC_MIN(copy->deadline, stored->deadline);
}

/* The requests may point into this future's last replies, so they go to a new block. */
static enum arc_status
copy_requests(struct arc_future *future, const struct arc_view *view,
              const struct arc_request *requests, size_t count)
{
	const struct arc_options *options = future->shared->options;
	struct copy copy = {
		.expansion = {.timeout = options->timeout,
	                      .max_value_size = options->max_value_size,
	                      .read_only = options->read_only,
	                      .cluster = arc_active_cluster(future->shared->outage_log),
	                      .view = view,
	                      .take = measure_item},
		.now = arc_driver_now(future->shared->driver),
		.deadline = ARC_NEVER,
	};
	enum arc_status status = arc_expand(&copy.expansion, requests, count);
	size_t tables = sizeof(struct arc_future_block) +
	                copy.count * (sizeof(struct arc_item) + sizeof(struct arc_stored_reply));

	if (status != ARC_OK)
		return status;
	if (copy.needs_scratch && future->scratch == NULL)
		future->scratch = arc_reserve(ARC_PREPARED_MAX, 1);
	if (copy.needs_scratch && future->scratch == NULL)
		return ARC_NO_MEMORY;
	copy.block = arc_reserve(tables + copy.size, 1);
	if (copy.block == NULL)
		return ARC_NO_MEMORY;
	copy.block->loans_out = 0;
	copy.payload_bytes = 0;
	copy.bytes = (char *)copy.block + tables;
	copy.count = 0;
	copy.expansion.scratch = future->scratch;
	copy.expansion.take = copy_item;
	status = arc_expand(&copy.expansion, requests, count);
	if (status != ARC_OK) {
		arc_free(copy.block);
		return status;
	}
	future->reply_count = requests->op == ARC_OP_BOP_SMGET ? 1 : copy.count;
	retire_block(future->shared, future->block);
	future->block = copy.block;
	future->item_count = copy.count;
	future->replies = (struct arc_stored_reply *)(copy.block->items + copy.count);
	future->deadline = copy.deadline;
	future->values_used = 0;
	return ARC_OK;
}

static enum arc_status
prepare(struct arc_future *future, const struct arc_request *requests, size_t count)
{
	const struct arc_view *view = NULL;
	enum arc_status status;

	if (requests == NULL || count == 0 || arc_op_name(requests->op) == NULL)
		return ARC_INVALID_ARGUMENT;
	for (size_t i = 0; i < count; i++)
		if (requests[i].ticket != NULL || requests[i].on_element != NULL)
			return ARC_INVALID_ARGUMENT;
	if (arc_commands[requests->op].traits & ARC_TO_NODES)
		view = arc_discovery_acquire_locked(future->shared->discovery);
	status = copy_requests(future, view, requests, count);
	if (view != NULL)
		arc_view_release(view);
	return status;
}

/* Returns false once timeout has passed since start. */
static bool
back_off(uint64_t start, uint64_t timeout)
{
	uint64_t waited = arc_clock_now() - start;
	uint64_t longest;

	if (waited >= timeout)
		return false;
	longest = ARC_MIN(timeout - waited, LONGEST_SLEEP);
	if (waited < SPIN_TIME)
		rte_pause();
	else
		arc_clock_sleep(ARC_MIN(waited / SLEEP_SHARE, longest));
	return true;
}

enum arc_status
arc_future_submit_batch(struct arc_future *future, const struct arc_request *requests, size_t count)
{
	uint64_t patience = future->shared->options->enqueue_timeout;
	uint64_t start = arc_clock_now();
	enum arc_status status;

	if (is_pending(future))
		return may_block(future) ? ARC_PENDING : ARC_WRONG_CONTEXT;
	/* After a refusal, the last request's replies must not pass for this one's. */
	future->reply_count = 0;
	if (!may_block(future))
		return ARC_WRONG_CONTEXT;
	status = prepare(future, requests, count);
	if (status != ARC_OK)
		return status;

	future->pending = true;
	do
		status = arc_worker_inbox_put(future->inbox, future);
	while (status == ARC_QUEUE_FULL &&
	       arc_driver_now(future->shared->driver) < future->deadline &&
	       back_off(start, patience));
	if (status != ARC_OK) {
		future->pending = false;
		future->reply_count = 0;
	}
	return status;
}

enum arc_status
arc_future_submit(struct arc_future *future, const struct arc_request *request)
{
	return arc_future_submit_batch(future, request, 1);
}

enum arc_status
arc_future_wait(struct arc_future *future, uint64_t timeout_us)
{
	uint64_t timeout = ARC_MIN(timeout_us, ARC_NEVER / ARC_US) * ARC_US;
	uint64_t start = arc_clock_now();

	while (is_pending(future)) {
		if (timeout > 0 && !may_block(future))
			return ARC_WRONG_CONTEXT;
		if (!back_off(start, timeout))
			return is_pending(future) ? ARC_PENDING : ARC_OK;
	}
	return future->reply_count > 0 ? ARC_OK : ARC_INVALID_ARGUMENT;
}

const struct arc_reply *
arc_future_reply(const struct arc_future *future, size_t index)
{
	if (is_pending(future) || index >= future->reply_count)
		return NULL;
	return &future->replies[index].reply;
}
