#include "client/submit.h"

#include "proto/key.h"

/* A ticket is a serial number, whether it names a group, and the position in the pool. */
#define TICKET_GROUP (UINT64_C(1) << 23)
#define TICKET_SERIAL_SHIFT 24

/* Slots that have been filled, and that join the intake only if all their fellows fit. */
struct admission {
	struct arc_expansion expansion;
	struct arc_worker *worker;
	arc_reply_fn *on_reply;
	void *context;
	struct arc_slot_list list;
	size_t slots; /* needed so far, like chunks, whether they fit or not */
	size_t chunks;
	bool overflowed;
	struct arc_smget_order order;
};

static inline bool
has_room(const struct arc_worker *worker, size_t slots, size_t chunks)
{
	return worker->held + slots <= worker->held_limit && chunks <= worker->pool.chunks_free;
}

static enum arc_status
refuse(struct arc_worker *worker)
{
	if (worker->held_limit == 0)
		return ARC_CLOSED;
	ARC_COUNT(worker->counters, requests_refused_full);
	return ARC_QUEUE_FULL;
}

static inline void
count_accepted(struct arc_worker *worker, size_t slots)
{
	worker->held += slots;
	worker->pending += slots;
	ARC_COUNT_N(worker->counters, requests_accepted, slots);
}

static inline struct arc_slot *
new_slot(struct arc_worker *worker, const struct arc_item *item, arc_reply_fn *on_reply,
         void *context)
{
	struct arc_slot *slot = arc_pool_take_slot(&worker->pool);

	slot->on_reply = on_reply;
	slot->context = context;
	slot->deadline = item->deadline;
	slot->op = item->op;
	slot->state = item->state;
	slot->hops = 0;
	arc_slot_store_key(&worker->pool, slot, item->key.data, item->key.len);
	return slot;
}

static void
store_arguments(struct arc_worker *worker, struct arc_slot *slot, const struct arc_item *item)
{
	slot->args = item->args;
	slot->target = item->target;
	slot->on_element = item->on_element;
	arc_slot_store_value(&worker->pool, slot, item->payload, item->args.data_len);
}

static arc_ticket
issue_ticket(struct arc_worker *worker, uint64_t position)
{
	/* The serial number skips zero when it wraps, so that no ticket is zero. */
	if (++worker->tickets_issued >> (64 - TICKET_SERIAL_SHIFT) != 0)
		worker->tickets_issued = 1;
	return worker->tickets_issued << TICKET_SERIAL_SHIFT | position;
}

static void
admit(struct arc_expansion *expansion, const struct arc_item *item)
{
	struct admission *admission = (struct admission *)expansion;
	struct arc_worker *worker = admission->worker;
	size_t chunks = arc_chunks_needed(item->key.len, item->args.data_len);
	struct arc_slot *slot;

	admission->slots++;
	admission->chunks += chunks;
	admission->overflowed |= !has_room(worker, admission->slots, chunks);
	if (admission->overflowed)
		return;
	slot = new_slot(worker, item, admission->on_reply, admission->context);
	TAILQ_INSERT_TAIL(&admission->list, slot, entry);
	if (arc_op_is_get(item->op))
		return;
	store_arguments(worker, slot, item);
	if (item->state & ARC_SLOT_PREPARED) {
		/* The serial number that the batch is about to get, and no other worker's. */
		slot->args.number =
			(worker->tickets_issued + 1) << TICKET_SERIAL_SHIFT | worker->id;
		admission->order = item->order;
	}
}

static void
open_admission(struct admission *admission, struct arc_worker *worker, arc_reply_fn *on_reply,
               void *context)
{
	*admission = (struct admission){
		.expansion = {.timeout = worker->timeout,
	                      .max_value_size = worker->options->max_value_size,
	                      .read_only = worker->options->read_only,
	                      .cluster = worker->cluster,
	                      .view = worker->view,
	                      .scratch = worker->scratch,
	                      .take = admit},
		.worker = worker,
		.on_reply = on_reply,
		.context = context,
	};
	TAILQ_INIT(&admission->list);
}

static arc_ticket
form_group(struct admission *admission)
{
	struct arc_worker *worker = admission->worker;
	struct arc_group *group = arc_pool_take_group(&worker->pool);
	struct arc_slot *slot;

	*group = (struct arc_group){
		.ticket = issue_ticket(worker,
	                               TICKET_GROUP | (uint64_t)(group - worker->pool.groups)),
		.merge.order = admission->order,
	};
	TAILQ_FOREACH (slot, &admission->list, entry) {
		slot->state |= ARC_SLOT_IN_GROUP;
		slot->group = group;
		slot->index = group->remaining++;
	}
	return group->ticket;
}

static arc_ticket
name_slot(struct arc_worker *worker, struct arc_slot *slot)
{
	slot->state |= ARC_SLOT_HAS_TICKET;
	slot->ticket = issue_ticket(worker, (uint64_t)(slot - worker->pool.slots));
	return slot->ticket;
}

static enum arc_status
turn_back(struct admission *admission, enum arc_status status)
{
	struct arc_worker *worker = admission->worker;
	struct arc_slot *slot;

	while ((slot = TAILQ_FIRST(&admission->list)) != NULL) {
		TAILQ_REMOVE(&admission->list, slot, entry);
		arc_pool_give_slot(&worker->pool, slot);
	}
	if (status != ARC_OK)
		return status;
	if (admission->slots > worker->options->queue_limit ||
	    admission->chunks > worker->pool.chunk_count)
		return ARC_TOO_LARGE;
	return refuse(worker);
}

static enum arc_status
close_admission(struct admission *admission, enum arc_status status, arc_ticket *ticket)
{
	struct arc_worker *worker = admission->worker;
	const struct arc_slot *slot;
	arc_ticket issued;

	if (status != ARC_OK || admission->overflowed || admission->slots == 0)
		return turn_back(admission, status);
	issued = admission->slots > 1 ? form_group(admission)
	                              : name_slot(worker, TAILQ_FIRST(&admission->list));
	if (ticket != NULL)
		*ticket = issued;
	if (ARC_UNLIKELY(worker->layer != NULL))
		TAILQ_FOREACH (slot, &admission->list, entry)
			arc_note_write(worker, slot, false);
	TAILQ_CONCAT(&worker->intake, &admission->list, entry);
	count_accepted(worker, admission->slots);
	return ARC_OK;
}

enum arc_status
arc_submit_items(struct arc_worker *worker, const struct arc_item *items, size_t count,
                 arc_reply_fn *on_reply, void *context)
{
	struct admission admission;

	open_admission(&admission, worker, on_reply, context);
	for (size_t i = 0; i < count; i++)
		admit(&admission.expansion, &items[i]);
	return close_admission(&admission, ARC_OK, NULL);
}

bool
arc_submit_internal(struct arc_worker *worker, const struct arc_item *item, arc_reply_fn *on_reply,
                    void *context)
{
	struct arc_slot *slot;

	if (worker->internal_held == ARC_INTERNAL_SLOTS)
		return false;
	worker->internal_held++;
	worker->pool.chunks_free += arc_chunks_needed(item->key.len, item->args.data_len);
	slot = new_slot(worker, item, on_reply, context);
	slot->state |= ARC_SLOT_INTERNAL;
	store_arguments(worker, slot, item);
	TAILQ_INSERT_TAIL(&worker->intake, slot, entry);
	return true;
}

enum arc_status
arc_submit_batch(struct arc_worker *worker, const struct arc_request *requests, size_t count,
                 arc_reply_fn *on_reply, void *context)
{
	struct admission admission;
	enum arc_status status;

	open_admission(&admission, worker, on_reply, context);
	status = arc_expand(&admission.expansion, requests, count);
	return close_admission(&admission, status, status == ARC_OK ? requests->ticket : NULL);
}

enum arc_status
arc_submit(struct arc_worker *worker, const struct arc_request *request, arc_reply_fn *on_reply,
           void *context)
{
	return arc_submit_batch(worker, request, 1, on_reply, context);
}

static ARC_INLINE enum arc_status
submit_get(struct arc_worker *worker, const void *key, size_t key_len, arc_reply_fn *on_reply,
           void *context)
{
	const struct arc_item item = {.key = {key, key_len}, .deadline = worker->timeout};
	enum arc_status status = arc_key_status(key, key_len);
	struct arc_slot *slot;

	if (ARC_UNLIKELY(status != ARC_OK))
		return status;
	if (ARC_UNLIKELY(!has_room(worker, 1, arc_key_chunks(key_len))))
		return refuse(worker);
	slot = new_slot(worker, &item, on_reply, context);
	TAILQ_INSERT_TAIL(&worker->intake, slot, entry);
	count_accepted(worker, 1);
	return ARC_OK;
}

static __attribute__((noinline)) enum arc_status
submit_any_get(struct arc_worker *worker, const void *key, size_t key_len, arc_reply_fn *on_reply,
               void *context)
{
	return submit_get(worker, key, key_len, on_reply, context);
}

enum arc_status
arc_get(struct arc_worker *worker, const void *key, size_t key_len, arc_reply_fn *on_reply,
        void *context)
{
	/* For the usual lengths it compiles to a function that calls nothing, and saves nothing. */
	if (ARC_LIKELY(key_len >= 8 && key_len <= 32))
		return submit_get(worker, key, key_len, on_reply, context);
	return submit_any_get(worker, key, key_len, on_reply, context);
}

enum arc_status
arc_mget(struct arc_worker *worker, const struct arc_key *keys, size_t key_count,
         arc_reply_fn *on_reply, void *context)
{
	const struct arc_request request = {.keys = keys, .key_count = key_count};

	return arc_submit(worker, &request, on_reply, context);
}

enum arc_status
arc_set(struct arc_worker *worker, const void *key, size_t key_len, const void *value,
        size_t value_len, arc_reply_fn *on_reply, void *context)
{
	const struct arc_request request = {
		.op = ARC_OP_SET,
		.key = key,
		.key_len = key_len,
		.value = value,
		.value_len = value_len,
	};

	return arc_submit(worker, &request, on_reply, context);
}

enum arc_status
arc_delete(struct arc_worker *worker, const void *key, size_t key_len, arc_reply_fn *on_reply,
           void *context)
{
	const struct arc_request request = {.op = ARC_OP_DELETE, .key = key, .key_len = key_len};

	return arc_submit(worker, &request, on_reply, context);
}

static bool
cancel_group(struct arc_pool *pool, size_t position, arc_ticket ticket)
{
	if (position >= pool->groups_touched || pool->groups[position].remaining == 0 ||
	    pool->groups[position].merge.failed || pool->groups[position].ticket != ticket)
		return false;
	pool->groups[position].cancelled = true;
	return true;
}

static bool
cancel_slot(struct arc_pool *pool, size_t position, arc_ticket ticket)
{
	struct arc_slot *slot;

	if (position >= pool->slots_touched)
		return false;
	slot = &pool->slots[position];
	if ((slot->state & (ARC_SLOT_HAS_TICKET | ARC_SLOT_DONE)) != ARC_SLOT_HAS_TICKET ||
	    slot->ticket != ticket)
		return false;
	slot->state |= ARC_SLOT_CANCELLED;
	return true;
}

enum arc_status
arc_cancel(struct arc_worker *worker, arc_ticket ticket)
{
	size_t position = ticket & (TICKET_GROUP - 1);

	if (!(ticket & TICKET_GROUP ? cancel_group : cancel_slot)(&worker->pool, position, ticket))
		return ARC_NOT_FOUND;
	arc_worker_wake_by(worker, 0);
	return ARC_OK;
}
