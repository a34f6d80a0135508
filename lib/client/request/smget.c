/* Merges the parts of a `bop smget` as they come. */
#include "client/request/smget.h"

#include "client/request/complete.h"

static bool
merge_part(struct arc_requests *requests, struct arc_merge *merge, const struct arc_reply *part)
{
	struct arc_span *old = &merge->spans[merge->current];
	struct arc_span *next = &merge->spans[!merge->current];
	const struct arc_key so_far = {old->data != NULL ? old->data : "", merge->len};
	struct arc_reply merged;

	if (arc_arena_take(&requests->arena, next,
	                   so_far.len + part->value_len + ARC_SMGET_HEADS_SIZE,
	                   &requests->merge_bytes) == NULL)
		return false;
	arc_smget_merge(merge->order, so_far, (struct arc_key){part->value, part->value_len},
	                next->data, &merged);
	arc_arena_give(&requests->arena, old);
	arc_budget_spend_on_copy(&requests->loop->budget, merged.value_len);
	merge->current = !merge->current;
	merge->len = merged.value_len;
	merge->row_count = merged.row_count;
	merge->answer = merged.answer;
	return true;
}

bool
arc_smget_fold(struct arc_requests *requests, struct arc_group *group, struct arc_reply *reply)
{
	struct arc_merge *merge = &group->merge;

	if (merge->failed)
		return false;
	if (reply->status == ARC_OK && reply->value != NULL && !merge_part(requests, merge, reply))
		*reply = arc_reply_of(ARC_NO_MEMORY, reply->node, ARC_NO_ARENA_DETAIL);
	if (reply->status != ARC_OK) {
		/* Rows from the other nodes alone would pass for the whole answer. */
		merge->failed = true;
		arc_group_cancel(requests, group);
		return true;
	}
	if (group->remaining > 0)
		return false;
	*reply = arc_reply_of(ARC_OK, "", "");
	reply->value = merge->spans[merge->current].data;
	reply->value_len = merge->len;
	reply->row_count = merge->row_count;
	reply->answer = merge->answer;
	return true;
}

void
arc_smget_forget(struct arc_requests *requests, struct arc_group *group)
{
	arc_arena_give(&requests->arena, &group->merge.spans[group->merge.current]);
}
