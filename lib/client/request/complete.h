/* The end of a request. Every callback runs through here, so none can run twice. */
#ifndef ARC_CLIENT_REQUEST_COMPLETE_H
#define ARC_CLIENT_REQUEST_COMPLETE_H

#include "client/request/requests.h"

#define ARC_SLOT_NOT_PLAIN                                                                         \
	(ARC_SLOT_DONE | ARC_SLOT_CANCELLED | ARC_SLOT_IN_GROUP | ARC_SLOT_FOREIGN |               \
	 ARC_SLOT_PREPARED | ARC_SLOT_INTERNAL | ARC_SLOT_DEFERRED | ARC_SLOT_SHED |               \
	 ARC_SLOT_REDISTRIBUTED)

static inline struct arc_reply
arc_reply_of(enum arc_status status, const char *node, const char *detail)
{
	return (struct arc_reply){.status = status, .node = node, .detail = detail};
}

/* Only for a slot that is not done: its group may be gone by then. */
static inline bool
arc_slot_is_cancelled(const struct arc_slot *slot)
{
	return (slot->state & ARC_SLOT_CANCELLED) ||
	       ((slot->state & ARC_SLOT_IN_GROUP) && slot->group->cancelled);
}

static inline void
arc_reply_identify(struct arc_reply *reply, const struct arc_slot *slot)
{
	/* Compilers test status and op with one load, which would stall on a fresh store to op. */
	if (reply->op != slot->op)
		reply->op = (enum arc_op)slot->op;
	reply->key = slot->key;
	reply->key_len = slot->key_len;
}

static inline void
arc_count_completion(struct arc_requests *requests)
{
	requests->pending--;
	ARC_COUNT(requests->counters, requests_completed);
}

/*
 * Runs the slot's callback unless it has run, and leaves the slot where it is. A cancelled slot
 * reports that, whatever the reply says.
 */
void arc_slot_complete(struct arc_requests *requests, struct arc_slot *slot,
                       const struct arc_reply *given);

/* Frees a slot that has been completed and is on no list. */
void arc_slot_release(struct arc_requests *requests, struct arc_slot *slot);

void arc_slot_finish_any(struct arc_requests *requests, struct arc_slot *slot,
                         const struct arc_reply *reply);

/* Completes and frees a slot that is on no list. It overwrites the reply's op and key. */
static inline void
arc_slot_finish(struct arc_requests *requests, struct arc_slot *slot, struct arc_reply *reply)
{
	if (ARC_UNLIKELY(slot->state & ARC_SLOT_NOT_PLAIN)) {
		arc_slot_finish_any(requests, slot, reply);
		return;
	}
	arc_note_write(requests, slot, true);
	slot->state |= ARC_SLOT_DONE;
	requests->held--;
	arc_count_completion(requests);
	arc_reply_identify(reply, slot);
	if (slot->on_reply != NULL)
		slot->on_reply(reply, slot->context);
	arc_pool_give_slot(&requests->pool, slot);
}

/* Finishes a slot of which nothing was sent. */
void arc_slot_fail(struct arc_requests *requests, struct arc_slot *slot, enum arc_status status,
                   const char *node, const char *detail);

/* Likewise for a whole list. */
void arc_fail_all(struct arc_requests *requests, struct arc_slot_list *list, enum arc_status status,
                  const char *node, const char *detail);

/* The reply for a slot that was sent and will not see its answer. */
static inline struct arc_reply
arc_reply_unanswered(const struct arc_slot *slot, enum arc_status status, const char *node,
                     const char *detail)
{
	struct arc_reply reply = arc_reply_of(status, node, detail);

	reply.outcome_unknown = (slot->state & ARC_SLOT_WRITES) != 0;
	return reply;
}

#endif
