/* The way in: checks a region request, tries the front cache, and starts its call. */
#include "cache/call_read.h"
#include "cache/call_write.h"
#include "cache/lookup.h"

/* Far enough off to be never, and still safe to add to the time. */
#define LONGEST_TIMEOUT_US (UINT64_C(1) << 50)

static uint64_t
deadline_of(const struct arc_local_region *region, const struct arc_region_request *request)
{
	uint64_t timeout = request->op == ARC_REGION_GET_OR_LOAD
	                           ? region->options->load_timeout
	                           : region->upstream->options->timeout;

	if (request->timeout_us != 0)
		timeout = ARC_MIN(request->timeout_us, LONGEST_TIMEOUT_US) * ARC_US;
	return arc_upstream_now(region->upstream) + timeout;
}

static enum arc_status
start_read(const struct arc_query *query, const struct arc_region_request *request,
           struct arc_call **call)
{
	struct arc_local_region *region = query->region;
	struct arc_value value = {0};
	enum arc_status status;

	if (arc_front_try(region, request, &query->name, &value)) {
		status = arc_call_new_ready(query, request->op, &value, ARC_OK, call);
		/* A value that is too large to copy can still be lent by the cluster's reply. */
		if (status != ARC_TOO_LARGE)
			return status;
	}
	if (!region->enabled && request->op == ARC_REGION_GET)
		return arc_call_new_ready(query, request->op, &(struct arc_value){0}, ARC_NOT_FOUND,
		                          call);
	status = arc_call_new(query, request->op, &(struct arc_value){0}, call);
	return status == ARC_OK ? arc_call_read(*call, deadline_of(region, request)) : status;
}

/* Writes go on in a disabled region, so that it holds nothing outdated when it is enabled again. */
static enum arc_status
start_write(const struct arc_query *query, const struct arc_region_request *request,
            struct arc_call **call)
{
	uint64_t deadline = deadline_of(query->region, request);
	struct arc_value kept = {0}, stored = {0};
	enum arc_status status;

	if (request->op == ARC_REGION_SET)
		stored = (struct arc_value){request->value_len > 0 ? request->value : "",
		                            request->value_len, request->flags};
	if (query->region->front.store != NULL)
		kept = stored;
	status = arc_call_new(query, request->op, &kept, call);
	/* Not in slices: a later request for the key, even a plain one, must not overtake the set.
	 */
	if (status == ARC_OK && request->op == ARC_REGION_SET)
		status = arc_codec_encode(query->region->codec, &stored);
	return status == ARC_OK ? arc_call_write(*call, &stored, deadline) : status;
}

enum arc_status
arc_region_submit(struct arc_worker *worker, const struct arc_region_request *request,
                  arc_region_reply_fn *on_reply, void *context)
{
	struct arc_call *call = NULL;
	struct arc_local_region *region;
	struct arc_store_key name;
	struct arc_query query;
	enum arc_status status = arc_resolve(worker, request, &region, &name);

	if (status != ARC_OK)
		return status;
	query = arc_query_of(region, request, (struct arc_key){request->key, request->key_len},
	                     &name);
	status = (request->op >= ARC_REGION_SET ? start_write : start_read)(&query, request, &call);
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

enum arc_status
arc_region_cancel(struct arc_worker *worker, arc_ticket ticket)
{
	struct arc_local_cache *local = arc_upstream_local_of(worker);

	return local != NULL ? arc_calls_cancel(&local->calls, ticket) : ARC_NOT_FOUND;
}
