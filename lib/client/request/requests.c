/* The memory behind a worker's requests, and the lists that they wait on to be routed. */
#include "client/request/requests.h"

#include "core/alloc.h"
#include "fair/share.h"
#include "proto/encoder.h"

bool
arc_requests_init(struct arc_requests *requests, struct arc_loop *loop, size_t foreign_slots)
{
	const struct arc_options *options = loop->options;
	/* One more than the limit: a slot counts as free while its callback runs. */
	size_t own_slots = options->queue_limit + 1;
	size_t slots = own_slots + ARC_INTERNAL_SLOTS + foreign_slots;
	size_t chunks = options->queue_bytes / ARC_CHUNK_SIZE;

	TAILQ_INIT(&requests->intake);
	TAILQ_INIT(&requests->backlog);
	requests->loop = loop;
	requests->timeout = options->timeout;
	requests->counters = loop->counters;
	requests->scarce_chunks = chunks - arc_share_plenty(chunks);
	arc_arena_init(&requests->arena, arc_reserve(options->reassembly_bytes, 1),
	               options->reassembly_bytes);
	requests->scratch = arc_reserve(ARC_PREPARED_MAX, 1);
	return requests->arena.memory != NULL && requests->scratch != NULL &&
	       arc_pool_init(&requests->pool, slots, own_slots, options->queue_bytes,
	                     options->max_connections) &&
	       arc_timer_table_init(&requests->timers, loop, slots / ARC_SLOTS_PER_TIMER + 1);
}

void
arc_requests_destroy(struct arc_requests *requests)
{
	arc_pool_destroy(&requests->pool);
	arc_free(requests->arena.memory);
	arc_free(requests->scratch);
	arc_timer_table_destroy(&requests->timers);
}

void
arc_requests_set_open(struct arc_requests *requests, bool is_open)
{
	requests->held_limit = is_open ? requests->loop->options->queue_limit : 0;
	requests->plenty = is_open ? arc_share_plenty(requests->held_limit) : 0;
}

bool
arc_requests_were_full(struct arc_requests *requests)
{
	return requests->lacked_slots > 0 &&
	       !requests->arbiter.is_hogged(requests->arbiter.context, requests->lacked_slots,
	                                    requests->lacked_chunks);
}

void
arc_group_cancel(struct arc_requests *requests, struct arc_group *group)
{
	group->cancelled = true;
	for (size_t timer = group->first_slot / ARC_SLOTS_PER_TIMER;
	     timer <= group->last_slot / ARC_SLOTS_PER_TIMER; timer++)
		arc_timer_set(&requests->timers, timer, 0);
}

void
arc_requests_postpone(struct arc_requests *requests, struct arc_slot_list *list)
{
	struct arc_slot *slot;

	TAILQ_FOREACH (slot, list, entry) {
		if (!(slot->state & ARC_SLOT_DEADLINE_SET))
			slot->deadline += requests->loop->now;
		slot->state |= ARC_SLOT_DEADLINE_SET;
		slot->holder = ARC_NO_HOLDER;
		arc_slot_wake_by(requests, slot, slot->deadline);
	}
	requests->judged_until = NULL;
	TAILQ_CONCAT(&requests->backlog, list, entry);
}

void
arc_requests_unlist(struct arc_requests *requests, struct arc_slot *slot)
{
	/* The head matters only for the last of a list. */
	requests->judged_until = NULL;
	if (slot == TAILQ_LAST(&requests->intake, arc_slot_list))
		TAILQ_REMOVE(&requests->intake, slot, entry);
	else
		TAILQ_REMOVE(&requests->backlog, slot, entry);
}
