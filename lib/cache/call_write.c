/* Sends a write, and sees to the key's lease, its metadata and the front cache. */
#include "cache/call_write.h"

/* The write has been applied, so whatever cuts this short costs only the entry. */
static void
fill_in_slices(struct arc_task *task)
{
	struct arc_call *call = arc_call_of(task);
	struct arc_local_region *region = call->query.region;

	if (call->cancelled || arc_upstream_now(region->upstream) >= call->deadline ||
	    arc_front_fill_slice(&region->front, &call->fill, &call->query.name, &call->value,
	                         &arc_call_scheduler(call)->budget))
		arc_call_complete(
			call, (struct arc_region_reply){.outcome_unknown = call->cancelled}, NULL);
	else
		arc_call_continue(call, fill_in_slices);
}

static void
on_written(const struct arc_reply *written, void *context)
{
	struct arc_call *call = context;
	struct arc_local_region *region = call->query.region;
	bool is_stored = written->status == ARC_OK;
	struct arc_metadata_write write;
	const struct arc_region_reply reply = {
		.status = written->status,
		.outcome_unknown = written->outcome_unknown,
		.detail = written->detail,
	};

	if (call->fill.metadata.fresh_until != 0 && (is_stored || written->outcome_unknown))
		arc_auxiliary_submit(
			&region->resources->auxiliaries,
			arc_metadata_write(&write, &call->query.name, &call->fill.metadata), NULL,
			NULL);
	if (is_stored && call->value.len > ARC_SMALL_VALUE) {
		arc_call_continue(call, fill_in_slices);
		return;
	}
	if (call->op == ARC_REGION_SET &&
	    (is_stored || region->options->front_fill == ARC_FILL_ALWAYS) &&
	    (call->value.len <= ARC_SMALL_VALUE ||
	     !arc_budget_is_spent(&arc_call_scheduler(call)->budget)))
		arc_front_fill(&region->front, &call->fill, &call->query.name, &call->value,
		               &arc_call_scheduler(call)->budget);
	arc_call_complete(call, reply, NULL);
}

/* Another process may be loading what is about to be out of date. Without its lease it cannot
 * store. */
static void
revoke_lease(struct arc_local_region *region, const struct arc_store_key *key)
{
	char name[ARC_OWN_KEY_SIZE];
	const struct arc_request request = {
		.op = ARC_OP_DELETE,
		.key = name,
		.key_len = arc_lease_key(name, key),
	};

	arc_auxiliary_submit(&region->resources->auxiliaries, &request, NULL, NULL);
}

enum arc_status
arc_call_write(struct arc_call *call, const struct arc_value *stored, uint64_t deadline)
{
	struct arc_local_region *region = call->query.region;
	struct arc_request request = {
		.op = call->op == ARC_REGION_SET ? ARC_OP_SET : ARC_OP_DELETE,
		.key = call->query.name.data,
		.key_len = call->query.name.len,
		.value = stored->data,
		.value_len = stored->len,
		.flags = stored->flags,
		.timeout_us = arc_upstream_timeout_us(region->upstream, deadline),
		.ticket = &call->write_ticket,
	};
	enum arc_status status;

	if (call->op == ARC_REGION_SET) {
		call->fill.lifetime = call->query.lifetime;
		call->fill.metadata =
			arc_metadata_make(region->shared, stored, call->query.lifetime, 0);
		request.expiry = arc_metadata_expiry(&call->fill.metadata, call->query.lifetime);
	} else if (region->options->share_loads == ARC_SHARE_IN_CLUSTER) {
		revoke_lease(region, &call->query.name);
	}
	call->deadline = deadline;
	call->phase = ARC_CALL_WRITING;
	status = arc_upstream_submit(region->upstream, &request, on_written, call);
	call->fill.snapshot = arc_front_snapshot_write(&region->front, call->query.name.hash);
	return status;
}
