/* Accepting requests, and cancelling them. */
#ifndef ARC_CLIENT_REQUEST_SUBMIT_H
#define ARC_CLIENT_REQUEST_SUBMIT_H

#include "client/request/expand.h"
#include "client/request/requests.h"
#include "proto/key.h"

/* arc_submit_batch() and arc_cancel(). */
enum arc_status arc_submit_requests(struct arc_requests *requests, const struct arc_request *batch,
                                    size_t count, arc_reply_fn *on_reply, void *context);
enum arc_status arc_cancel_ticket(struct arc_requests *requests, arc_ticket ticket);

/* Copies all of them to the intake, or none. Returns what arc_submit() does. */
enum arc_status arc_submit_items(struct arc_requests *requests, const struct arc_item *items,
                                 size_t count, arc_reply_fn *on_reply, void *context);

/*
 * A request of the worker's own, with at most a chunk of payload. It neither takes users' room nor
 * waits for it, and is in none of their counts. False if too many are out.
 */
bool arc_submit_internal(struct arc_requests *requests, const struct arc_item *item,
                         arc_reply_fn *on_reply, void *context);

/* The rest is here so that arc_get() can be a function that calls nothing. */

/* arc_get() for when room is scarce. */
enum arc_status arc_submit_scarce_get(struct arc_requests *requests, const void *key,
                                      size_t key_len, arc_reply_fn *on_reply, void *context);

/* Whether there is room for that much, whoever it is for. */
static inline bool
arc_has_plenty(const struct arc_requests *requests, size_t slots, size_t chunks)
{
	return requests->held + slots <= requests->plenty &&
	       (chunks == 0 || chunks + requests->scarce_chunks <= requests->pool.chunks_free);
}

static inline void
arc_count_accepted(struct arc_requests *requests, size_t slots)
{
	requests->held += slots;
	requests->pending += slots;
	ARC_COUNT_N(requests->counters, requests_accepted, slots);
}

static inline struct arc_slot *
arc_new_slot(struct arc_requests *requests, const struct arc_item *item, arc_reply_fn *on_reply,
             void *context)
{
	struct arc_slot *slot = arc_pool_take_slot(&requests->pool);

	slot->on_reply = on_reply;
	slot->context = context;
	slot->deadline = item->deadline;
	slot->op = item->op;
	slot->state = item->state;
	slot->hops = 0;
	arc_slot_store_key(&requests->pool, slot, item->key.data, item->key.len);
	return slot;
}

static ARC_INLINE enum arc_status
arc_submit_get(struct arc_requests *requests, const void *key, size_t key_len,
               arc_reply_fn *on_reply, void *context)
{
	const struct arc_item item = {.key = {key, key_len}, .deadline = requests->timeout};
	enum arc_status status = arc_key_status(key, key_len);
	struct arc_slot *slot;

	if (ARC_UNLIKELY(status != ARC_OK))
		return status;
	if (ARC_UNLIKELY(!arc_has_plenty(requests, 1, arc_key_chunks(key_len))))
		return arc_submit_scarce_get(requests, key, key_len, on_reply, context);
	slot = arc_new_slot(requests, &item, on_reply, context);
	TAILQ_INSERT_TAIL(&requests->intake, slot, entry);
	arc_count_accepted(requests, 1);
	return ARC_OK;
}

#endif
