/* The public calls that submit and cancel requests. */
#include "client/request/submit.h"
#include "client/worker.h"

enum arc_status
arc_submit_batch(struct arc_worker *worker, const struct arc_request *requests, size_t count,
                 arc_reply_fn *on_reply, void *context)
{
	return arc_submit_requests(&worker->requests, requests, count, on_reply, context);
}

enum arc_status
arc_submit(struct arc_worker *worker, const struct arc_request *request, arc_reply_fn *on_reply,
           void *context)
{
	return arc_submit_batch(worker, request, 1, on_reply, context);
}

static __attribute__((noinline)) enum arc_status
submit_any_get(struct arc_worker *worker, const void *key, size_t key_len, arc_reply_fn *on_reply,
               void *context)
{
	return arc_submit_get(&worker->requests, key, key_len, on_reply, context);
}

enum arc_status
arc_get(struct arc_worker *worker, const void *key, size_t key_len, arc_reply_fn *on_reply,
        void *context)
{
	/* For the usual lengths it compiles to a function that calls nothing, and saves nothing. */
	if (ARC_LIKELY(key_len >= 8 && key_len <= 32))
		return arc_submit_get(&worker->requests, key, key_len, on_reply, context);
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

enum arc_status
arc_cancel(struct arc_worker *worker, arc_ticket ticket)
{
	return arc_cancel_ticket(&worker->requests, ticket);
}
