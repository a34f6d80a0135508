/* Counts the memory that each client holds against its worker's pool. */
#include "memory.h"

#include "waiting.h"

/* A large buffer counts whole, since it is returned only once it is empty. */
static size_t
footprint(const struct arc_gw_session *session)
{
	const struct arc_gw_replies *replies = &session->replies;
	size_t input = session->input.size, output = replies->output.size;

	return (input > ARC_GW_BUFFER_KEPT ? input : 0) +
	       (output > ARC_GW_BUFFER_KEPT ? output : arc_gw_buffer_len(&replies->output)) +
	       replies->held + replies->reserved + replies->request_bytes + session->arcus.held;
}

void
arc_gw_memory_update(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_memory_account *account = &session->memory;
	size_t bytes = footprint(session);

	if (bytes <= ARC_GW_OWN_MEMORY)
		bytes = 0;
	if (bytes > 0 && account->bytes == 0)
		TAILQ_INSERT_TAIL(&worker->memory_holders, session, memory.entry);
	else if (bytes == 0 && account->bytes > 0)
		TAILQ_REMOVE(&worker->memory_holders, session, memory.entry);
	if (!account->is_overdraft)
		worker->memory.used += bytes - account->bytes;
	else if (bytes == 0)
		account->is_overdraft = worker->memory.is_overdrawn = false;
	account->bytes = bytes;
}

static bool
needs_no_share(const struct arc_gw_session *session, size_t bytes)
{
	return session->memory.is_overdraft || footprint(session) + bytes <= ARC_GW_OWN_MEMORY;
}

bool
arc_gw_memory_has_share(const struct arc_gw_session *session, size_t bytes)
{
	return needs_no_share(session, bytes) ||
	       arc_gw_pool_allows(&session->worker->memory, session->memory.bytes, bytes);
}

enum arc_status
arc_gw_memory_ask(struct arc_gw_session *session, size_t bytes, uint64_t deadline)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_memory_account *account = &session->memory;
	struct arc_gw_pool *pool = &worker->memory;
	struct arc_gw_waiter *waiter = &session->wait.waiter;
	enum arc_gw_grant grant = needs_no_share(session, bytes)
	                                  ? ARC_GW_SHARE
	                                  : arc_gw_pool_ask(pool, waiter, account->bytes, bytes);

	if (grant == ARC_GW_OVERDRAFT) {
		pool->used -= account->bytes;
		account->is_overdraft = pool->is_overdrawn = true;
	}
	if (grant != ARC_GW_DENIED)
		return ARC_OK;
	if (arc_gw_client_time(&session->deadlines, worker->now) >= deadline)
		return ARC_TIMEOUT;
	arc_gw_pool_wait(pool, waiter, account->bytes, bytes);
	arc_gw_wait(session, NULL, deadline);
	return ARC_QUEUE_FULL;
}
