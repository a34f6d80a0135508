/* Completing every slot but the plain ones: in a group, foreign, cancelled or prepared. */
#include "client/request/complete.h"

#include <arcline/admin.h>

#include "client/request/expand.h"
#include "client/request/smget.h"
#include "proto/arguments.h"
#include "proto/grammar.h"

static struct arc_reply
cancelled_reply(const struct arc_slot *slot, const struct arc_reply *withheld)
{
	struct arc_reply reply = arc_reply_of(ARC_CANCELLED, withheld->node, "");

	/* A write that took effect must not look unsent. */
	reply.outcome_unknown = withheld->outcome_unknown ||
	                        (withheld->status == ARC_OK && (slot->state & ARC_SLOT_WRITES));
	return reply;
}

/* A scan stays on its node until the cursor is back at 0, and then takes the next by name. */
static void
write_resume(const struct arc_requests *requests, const struct arc_reply *reply, char *resume)
{
	const struct arc_view *view = requests->loop->view;
	char node[ARC_NODE_NAME_SIZE];

	*arc_put_bytes(node, reply->key, reply->key_len) = '\0';
	resume[0] = '\0';
	if (reply->status == ARC_OK && reply->number != 0) {
		arc_resume_format(resume, reply->number, node);
		return;
	}
	for (size_t i = 0; view != NULL && i < view->node_count && resume[0] == '\0'; i++)
		if (arc_node_is_addressed(&view->nodes[i], requests->loop->cluster, reply->op) &&
		    strcmp(view->nodes[i].name, node) > 0)
			arc_resume_format(resume, 0, view->nodes[i].name);
}

/* Rows that had to be put together first: merged ones, and those from another worker. */
static void
replay_rows(const struct arc_slot *slot, struct arc_reply *reply)
{
	struct arc_cursor cursor = {0};
	struct arc_element element;

	while (arc_reply_next(reply, &cursor, &element))
		slot->on_element(&element, slot->context);
	reply->value = NULL;
	reply->value_len = 0;
}

static bool
blames_cluster(enum arc_status status)
{
	return status == ARC_TIMEOUT || status == ARC_NO_NODES || status == ARC_NODE_DOWN ||
	       status == ARC_CONNECTION_LOST || status == ARC_PROTOCOL_ERROR ||
	       status == ARC_DEFERRED;
}

static void
report(struct arc_requests *requests, struct arc_slot *slot, struct arc_reply *reply)
{
	char resume[ARC_RESUME_SIZE];

	arc_reply_identify(reply, slot);
	if (slot->op == ARC_OP_BOP_SMGET) {
		reply->key_len = 0;
		reply->index = 0;
		reply->remaining = 0;
	}
	if (arc_op_is_scan(slot->op)) {
		write_resume(requests, reply, resume);
		reply->resume = resume;
	}
	if ((slot->state & ARC_SLOT_PREPARED) && slot->on_element != NULL &&
	    arc_commands[slot->op].section != ARC_SECTION_NONE)
		replay_rows(slot, reply);
	requests->failures_in_row += blames_cluster(reply->status);
	if (reply->status == ARC_CANCELLED)
		ARC_COUNT(requests->counters, requests_cancelled);
	else if (reply->status == ARC_TIMEOUT)
		ARC_COUNT(requests->counters, requests_timed_out);
	if (slot->on_reply != NULL)
		slot->on_reply(reply, slot->context);
	reply->resume = NULL;
}

void
arc_slot_complete(struct arc_requests *requests, struct arc_slot *slot,
                  const struct arc_reply *given)
{
	struct arc_group *group = slot->state & ARC_SLOT_IN_GROUP ? slot->group : NULL;
	struct arc_reply reply;

	arc_note_write(requests, slot, true);
	if (slot->state & ARC_SLOT_DONE)
		return;
	reply = arc_slot_is_cancelled(slot) ? cancelled_reply(slot, given) : *given;
	slot->state |= ARC_SLOT_DONE;
	if (slot->state & ARC_SLOT_FOREIGN) {
		requests->return_path.keep_reply(requests->return_path.context, slot, &reply);
		return;
	}
	if (slot->state & (ARC_SLOT_INTERNAL | ARC_SLOT_DEFERRED)) {
		if (slot->on_reply != NULL)
			slot->on_reply(&reply, slot->context);
		return;
	}
	arc_count_completion(requests);
	if (group == NULL) {
		report(requests, slot, &reply);
		return;
	}
	reply.index = slot->index;
	reply.remaining = --group->remaining;
	if (slot->op != ARC_OP_BOP_SMGET || arc_smget_fold(requests, group, &reply))
		report(requests, slot, &reply);
	if (group->remaining == 0) {
		arc_smget_forget(requests, group);
		arc_pool_give_group(&requests->pool, group);
	}
}

static void
put_away(struct arc_requests *requests, struct arc_slot *slot)
{
	if (slot->state & ARC_SLOT_FOREIGN) {
		requests->return_path.send_back(requests->return_path.context, slot);
		return;
	}
	arc_pool_give_slot(&requests->pool, slot);
	if (slot->state & ARC_SLOT_INTERNAL) {
		requests->internal_held--;
		requests->pool.chunks_free -= arc_chunks_needed(slot->key_len, slot->args.data_len);
	}
}

static bool
counts_as_held(const struct arc_slot *slot)
{
	return !(slot->state & (ARC_SLOT_FOREIGN | ARC_SLOT_INTERNAL));
}

void
arc_slot_release(struct arc_requests *requests, struct arc_slot *slot)
{
	arc_note_write(requests, slot, true);
	requests->held -= counts_as_held(slot);
	put_away(requests, slot);
}

void
arc_slot_finish_any(struct arc_requests *requests, struct arc_slot *slot,
                    const struct arc_reply *reply)
{
	requests->held -= counts_as_held(slot);
	arc_slot_complete(requests, slot, reply);
	put_away(requests, slot);
}

void
arc_slot_fail(struct arc_requests *requests, struct arc_slot *slot, enum arc_status status,
              const char *node, const char *detail)
{
	struct arc_reply reply = arc_reply_of(status, node, detail);

	arc_slot_finish_any(requests, slot, &reply);
}

void
arc_fail_all(struct arc_requests *requests, struct arc_slot_list *list, enum arc_status status,
             const char *node, const char *detail)
{
	struct arc_slot *slot;

	while ((slot = TAILQ_FIRST(list)) != NULL) {
		TAILQ_REMOVE(list, slot, entry);
		arc_slot_fail(requests, slot, status, node, detail);
	}
}
