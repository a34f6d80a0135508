/* Accepting requests into slots, all of a batch or none, and cancelling them by ticket. */
#include "client/request/submit.h"

/* A ticket is a serial number, whether it names a group, and the position in the pool. */
#define TICKET_GROUP (UINT64_C(1) << 23)
#define TICKET_SERIAL_SHIFT 24

/* Slots that have been filled, and that join the intake only if all their fellows fit. */
struct admission {
	struct arc_expansion expansion;
	struct arc_requests *requests;
	arc_reply_fn *on_reply;
	void *context;
	struct arc_slot_list list;
	size_t slots; /* needed so far, like chunks, whether they fit or not */
	size_t chunks;
	size_t chunks_free; /* before it began */
	uint32_t states;    /* the bits of all its items */
	bool overflowed;
	bool has_values; /* that are still to be copied */
	struct arc_smget_order order;
};

static enum arc_status
refuse(struct arc_requests *requests)
{
	if (requests->held_limit == 0)
		return ARC_CLOSED;
	ARC_COUNT(requests->counters, requests_refused_full);
	return ARC_QUEUE_FULL;
}

static void
store_arguments(struct arc_slot *slot, const struct arc_item *item)
{
	slot->args = item->args;
	slot->target = item->target;
	slot->on_element = item->on_element;
}

static arc_ticket
issue_ticket(struct arc_requests *requests, uint64_t position)
{
	/* The serial number skips zero when it wraps, so that no ticket is zero. */
	if (++requests->tickets_issued >> (64 - TICKET_SERIAL_SHIFT) != 0)
		requests->tickets_issued = 1;
	return requests->tickets_issued << TICKET_SERIAL_SHIFT | position;
}

static void
admit(struct arc_expansion *expansion, const struct arc_item *item)
{
	struct admission *admission = (struct admission *)expansion;
	struct arc_requests *requests = admission->requests;
	size_t chunks = arc_chunks_needed(item->key.len, item->args.data_len);
	struct arc_slot *slot;

	admission->slots++;
	admission->chunks += chunks;
	admission->overflowed |= requests->held + admission->slots > requests->held_limit ||
	                         admission->chunks > admission->chunks_free;
	if (admission->overflowed)
		return;
	slot = arc_new_slot(requests, item, admission->on_reply, admission->context);
	TAILQ_INSERT_TAIL(&admission->list, slot, entry);
	admission->states |= item->state;
	if (arc_op_is_get(item->op))
		return;
	store_arguments(slot, item);
	slot->payload = NULL;
	/* A refusal should cost no large copy, but a prepared command is gone after this call. */
	if (chunks == 0 ||
	    (item->state & (ARC_SLOT_PREPARED | ARC_SLOT_LOANED)) == ARC_SLOT_PREPARED) {
		arc_slot_store_value(&requests->pool, slot, item->payload, item->args.data_len);
	} else {
		slot->payload = item->payload;
		admission->has_values = true;
	}
	if (item->state & ARC_SLOT_PREPARED) {
		/* The serial number that the batch is about to get, and no other worker's. */
		slot->args.number = (requests->tickets_issued + 1) << TICKET_SERIAL_SHIFT |
		                    requests->loop->worker_id;
		admission->order = item->order;
	}
}

static void
store_values(struct admission *admission)
{
	struct arc_pool *pool = &admission->requests->pool;
	struct arc_slot *slot;

	TAILQ_FOREACH (slot, &admission->list, entry) {
		if (arc_op_is_get(slot->op) || slot->payload == NULL ||
		    (slot->state & ARC_SLOT_SHED))
			continue;
		if (slot->state & ARC_SLOT_LOANED)
			arc_slot_borrow_value(pool, slot, (struct arc_loan *)slot->payload);
		else
			arc_slot_store_value(pool, slot, slot->payload, slot->args.data_len);
	}
}

/*
 * A request with a timeout of its own is worth a reading of the clock, after the copying that its
 * caller has waited for. Others wait for the poll's.
 */
static void
start_deadlines(struct admission *admission)
{
	uint64_t now = arc_driver_now(admission->requests->loop->driver);
	struct arc_slot *slot;

	TAILQ_FOREACH (slot, &admission->list, entry) {
		if ((slot->state & (ARC_SLOT_OWN_TIMEOUT | ARC_SLOT_DEADLINE_SET)) ==
		    ARC_SLOT_OWN_TIMEOUT) {
			slot->deadline += now;
			slot->state |= ARC_SLOT_DEADLINE_SET;
		}
		slot->holder = ARC_NO_HOLDER;
	}
}

static bool
has_room(struct admission *admission)
{
	struct arc_requests *requests = admission->requests;

	if (admission->overflowed)
		return false;
	if (ARC_LIKELY(requests->held + admission->slots <= requests->plenty &&
	               (admission->chunks == 0 ||
	                admission->chunks + requests->scarce_chunks <= admission->chunks_free)))
		return true;
	return requests->arbiter.admits(
		requests->arbiter.context, &admission->list, admission->slots,
		requests->pool.chunk_count - admission->chunks_free, admission->chunks);
}

static void
open_admission(struct admission *admission, struct arc_requests *requests, arc_reply_fn *on_reply,
               void *context)
{
	*admission = (struct admission){
		.expansion = {.timeout = requests->timeout,
	                      .max_value_size = requests->loop->options->max_value_size,
	                      .read_only = requests->loop->options->read_only,
	                      .cluster = requests->loop->cluster,
	                      .view = requests->loop->view,
	                      .scratch = requests->scratch,
	                      .take = admit},
		.requests = requests,
		.chunks_free = requests->pool.chunks_free,
		.on_reply = on_reply,
		.context = context,
	};
	TAILQ_INIT(&admission->list);
}

static arc_ticket
form_group(struct admission *admission)
{
	struct arc_requests *requests = admission->requests;
	struct arc_group *group = arc_pool_take_group(&requests->pool);
	struct arc_slot *slot;

	*group = (struct arc_group){
		.ticket = issue_ticket(requests,
	                               TICKET_GROUP | (uint64_t)(group - requests->pool.groups)),
		.first_slot = UINT32_MAX,
		.merge.order = admission->order,
	};
	TAILQ_FOREACH (slot, &admission->list, entry) {
		uint32_t position = (uint32_t)(slot - requests->pool.slots);

		group->first_slot = ARC_MIN(group->first_slot, position);
		group->last_slot = ARC_MAX(group->last_slot, position);
		slot->state |= ARC_SLOT_IN_GROUP;
		slot->group = group;
		slot->index = group->remaining++;
	}
	return group->ticket;
}

static arc_ticket
name_slot(struct arc_requests *requests, struct arc_slot *slot)
{
	slot->state |= ARC_SLOT_HAS_TICKET;
	slot->ticket = issue_ticket(requests, (uint64_t)(slot - requests->pool.slots));
	return slot->ticket;
}

static enum arc_status
turn_back(struct admission *admission, enum arc_status status)
{
	struct arc_requests *requests = admission->requests;
	struct arc_slot *slot;

	while ((slot = TAILQ_FIRST(&admission->list)) != NULL) {
		TAILQ_REMOVE(&admission->list, slot, entry);
		slot->state |= ARC_SLOT_DONE;
		arc_pool_give_slot(&requests->pool, slot);
	}
	if (status != ARC_OK)
		return status;
	if (admission->slots > requests->loop->options->queue_limit ||
	    admission->chunks > requests->pool.chunk_count)
		return ARC_TOO_LARGE;
	requests->lacked_slots = admission->overflowed ? admission->slots : 0;
	requests->lacked_chunks = admission->chunks;
	return refuse(requests);
}

static enum arc_status
close_admission(struct admission *admission, enum arc_status status, arc_ticket *ticket)
{
	struct arc_requests *requests = admission->requests;
	const struct arc_slot *slot;
	arc_ticket issued;

	if (status != ARC_OK || admission->slots == 0 || !has_room(admission))
		return turn_back(admission, status);
	if (admission->has_values)
		store_values(admission);
	if (admission->states & (ARC_SLOT_OWN_TIMEOUT | ARC_SLOT_DEADLINE_SET))
		start_deadlines(admission);
	issued = admission->slots > 1 ? form_group(admission)
	                              : name_slot(requests, TAILQ_FIRST(&admission->list));
	if (ticket != NULL)
		*ticket = issued;
	if (ARC_UNLIKELY(requests->write_observer.note != NULL))
		TAILQ_FOREACH (slot, &admission->list, entry)
			arc_note_write(requests, slot, false);
	TAILQ_CONCAT(&requests->intake, &admission->list, entry);
	arc_count_accepted(requests, admission->slots);
	return ARC_OK;
}

enum arc_status
arc_submit_items(struct arc_requests *requests, const struct arc_item *items, size_t count,
                 arc_reply_fn *on_reply, void *context)
{
	struct admission admission;

	open_admission(&admission, requests, on_reply, context);
	for (size_t i = 0; i < count; i++)
		admit(&admission.expansion, &items[i]);
	return close_admission(&admission, ARC_OK, NULL);
}

enum arc_status
arc_submit_scarce_get(struct arc_requests *requests, const void *key, size_t key_len,
                      arc_reply_fn *on_reply, void *context)
{
	const struct arc_item item = {.key = {key, key_len}, .deadline = requests->timeout};

	return arc_submit_items(requests, &item, 1, on_reply, context);
}

bool
arc_submit_internal(struct arc_requests *requests, const struct arc_item *item,
                    arc_reply_fn *on_reply, void *context)
{
	struct arc_slot *slot;

	if (requests->internal_held == ARC_INTERNAL_SLOTS)
		return false;
	requests->internal_held++;
	requests->pool.chunks_free += arc_chunks_needed(item->key.len, item->args.data_len);
	slot = arc_new_slot(requests, item, on_reply, context);
	slot->state |= ARC_SLOT_INTERNAL;
	store_arguments(slot, item);
	arc_slot_store_value(&requests->pool, slot, item->payload, item->args.data_len);
	TAILQ_INSERT_TAIL(&requests->intake, slot, entry);
	return true;
}

enum arc_status
arc_submit_requests(struct arc_requests *requests, const struct arc_request *batch, size_t count,
                    arc_reply_fn *on_reply, void *context)
{
	struct admission admission;
	enum arc_status status;

	open_admission(&admission, requests, on_reply, context);
	status = arc_expand(&admission.expansion, batch, count);
	return close_admission(&admission, status, status == ARC_OK ? batch->ticket : NULL);
}

static bool
cancel_group(struct arc_requests *requests, size_t position, arc_ticket ticket)
{
	struct arc_pool *pool = &requests->pool;

	if (position >= pool->groups_touched || pool->groups[position].remaining == 0 ||
	    pool->groups[position].merge.failed || pool->groups[position].ticket != ticket)
		return false;
	arc_group_cancel(requests, &pool->groups[position]);
	return true;
}

static bool
cancel_slot(struct arc_requests *requests, size_t position, arc_ticket ticket)
{
	struct arc_pool *pool = &requests->pool;
	struct arc_slot *slot;

	if (position >= pool->slots_touched)
		return false;
	slot = &pool->slots[position];
	if ((slot->state & (ARC_SLOT_HAS_TICKET | ARC_SLOT_DONE)) != ARC_SLOT_HAS_TICKET ||
	    slot->ticket != ticket)
		return false;
	slot->state |= ARC_SLOT_CANCELLED;
	arc_slot_wake_by(requests, slot, 0);
	return true;
}

enum arc_status
arc_cancel_ticket(struct arc_requests *requests, arc_ticket ticket)
{
	size_t position = ticket & (TICKET_GROUP - 1);

	if (!(ticket & TICKET_GROUP ? cancel_group : cancel_slot)(requests, position, ticket))
		return ARC_NOT_FOUND;
	return ARC_OK;
}
