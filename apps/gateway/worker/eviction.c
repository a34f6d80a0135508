/* Chooses the client to close when connections or memory have run out. */
#include "eviction.h"

#include "waiting.h"

/* How many clients one search looks at. */
#define CANDIDATES 64

/* Whether the next move is the client's: it has not read its replies, or is owed none. */
static bool
awaits_client(const struct arc_gw_session *session)
{
	if (session->deadlines.stopped_at != 0)
		return true;
	return session->replies.count == 0 && !arc_gw_is_waiting(session) && !session->is_ready;
}

static bool
is_stalled(const struct arc_gw_session *session)
{
	const struct arc_gw_worker *worker = session->worker;

	return session->fd >= 0 && awaits_client(session) &&
	       worker->now - session->active_at >= worker->gateway->options.evict_after;
}

static void
evict(struct arc_gw_session *session)
{
	ARC_GW_COUNT(session->worker, idle_kicks);
	arc_gw_session_close(session);
}

/* No peer loses a connection to one that has more. One with far more loses it without delay. */
static bool
yields_to(const struct arc_gw_session *session, unsigned int peer)
{
	const struct arc_gw_gateway *gateway = session->worker->gateway;
	unsigned int own = arc_gw_peer_clients(gateway, session->peer);
	unsigned int other = arc_gw_peer_clients(gateway, peer);

	if (own > ARC_SHARE_MULTIPLE * (other + 1))
		return true;
	return own >= other && is_stalled(session);
}

bool
arc_gw_evict_for_peer(struct arc_gw_worker *worker, unsigned int peer)
{
	struct arc_gw_session *session = TAILQ_FIRST(&worker->sessions);

	if (worker->gateway->options.evict_after == 0)
		return false;
	for (int i = 0; i < CANDIDATES && session != NULL; i++) {
		if (yields_to(session, peer)) {
			evict(session);
			return true;
		}
		session = TAILQ_NEXT(session, all_link);
	}
	return false;
}

void
arc_gw_evict_for_memory(struct arc_gw_worker *worker)
{
	const struct arc_gw_pool *pool = &worker->memory;
	struct arc_gw_session *session;

	if ((pool->waiting == 0 && pool->used <= pool->capacity) ||
	    worker->gateway->options.evict_after == 0)
		return;
	for (int i = 0; i < CANDIDATES && !TAILQ_EMPTY(&worker->memory_holders); i++) {
		session = TAILQ_FIRST(&worker->memory_holders);
		if (is_stalled(session)) {
			evict(session);
			return;
		}
		TAILQ_REMOVE(&worker->memory_holders, session, memory.entry);
		TAILQ_INSERT_TAIL(&worker->memory_holders, session, memory.entry);
	}
}
