/* The way in: checks a region request, tries the front cache, and starts its call. */
#include "cache/call.h"
#include "cache/lookup.h"

/* Far enough off to be never, and still safe to add to the time. */
#define LONGEST_TIMEOUT_US (UINT64_C(1) << 50)

static enum arc_status
start_read(const struct arc_order *order, const struct arc_region_request *request,
           struct arc_call **call)
{
	struct arc_member *member = order->member;
	struct arc_value value = {0};
	bool is_hit = arc_front_try(member, request, &order->name, &value);
	enum arc_status status = arc_call_new(order, request->op, &value, call);

	/* A value that is too large to copy can still be lent by the cluster's reply. */
	if (is_hit && status == ARC_TOO_LARGE) {
		is_hit = false;
		status = arc_call_new(order, request->op, &(struct arc_value){0}, call);
	}
	if (status != ARC_OK)
		return status;
	if (is_hit) {
		arc_call_make_ready(*call, ARC_OK);
		return ARC_OK;
	}
	if (request->op == ARC_REGION_GET_OR_LOAD)
		(*call)->deadline =
			arc_station_now(member->station) +
			(request->timeout_us != 0
		                 ? ARC_MIN(request->timeout_us, LONGEST_TIMEOUT_US) * ARC_US
		                 : member->options->load_timeout);
	if (member->enabled || request->op == ARC_REGION_GET_RAW)
		return arc_call_read(*call, request->timeout_us);
	if (request->op == ARC_REGION_GET_OR_LOAD)
		arc_call_wait(*call);
	else
		arc_call_make_ready(*call, ARC_NOT_FOUND);
	return ARC_OK;
}

/* Writes go on in a disabled region, so that it holds nothing outdated when it is enabled again. */
static enum arc_status
start_write(const struct arc_order *order, const struct arc_region_request *request,
            struct arc_call **call)
{
	struct arc_value kept = {0}, stored = {0};
	enum arc_status status = ARC_OK;

	if (request->op == ARC_REGION_SET) {
		stored = (struct arc_value){request->value_len > 0 ? request->value : "",
		                            request->value_len, request->flags};
		if (order->member->store != NULL)
			kept = stored;
		status = arc_codec_encode(order->member->codec, &stored);
	}
	if (status == ARC_OK)
		status = arc_call_new(order, request->op, &kept, call);
	return status == ARC_OK ? arc_call_write(*call, &stored, request->timeout_us) : status;
}

enum arc_status
arc_region_submit(struct arc_worker *worker, const struct arc_region_request *request,
                  arc_region_reply_fn *on_reply, void *context)
{
	struct arc_call *call = NULL;
	struct arc_member *member;
	struct arc_store_key name;
	struct arc_order order;
	enum arc_status status = arc_resolve(worker, request, &member, &name);

	if (status != ARC_OK)
		return status;
	order = arc_order_of(member, request, (struct arc_key){request->key, request->key_len},
	                     &name);
	status = (request->op >= ARC_REGION_SET ? start_write : start_read)(&order, request, &call);
	if (status != ARC_OK) {
		if (call != NULL)
			arc_call_discard(call);
		return status;
	}
	call->on_reply = on_reply;
	call->context = context;
	if (request->ticket != NULL)
		*request->ticket = call->ticket;
	return ARC_OK;
}
