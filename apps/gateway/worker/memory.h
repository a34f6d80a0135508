/*
 * The clients' shares of a worker's memory: commands that are arriving, replies that wait for their
 * turn, and output that has not been read. A little is every client's own, and is not counted.
 */
#ifndef ARC_GATEWAY_MEMORY_H
#define ARC_GATEWAY_MEMORY_H

#include "session.h"

#define ARC_GW_OWN_MEMORY ARC_GW_BUFFER_KEPT

/* Brings the session's account up to date with what it holds. */
void arc_gw_memory_update(struct arc_gw_session *session);

bool arc_gw_memory_has_share(const struct arc_gw_session *session, size_t bytes);

/* Whether it may hold `bytes` more. */
static inline bool
arc_gw_memory_allows(const struct arc_gw_session *session, size_t bytes)
{
	const struct arc_gw_worker *worker = session->worker;

	return worker->memory.used + bytes <= worker->memory_plenty ||
	       arc_gw_memory_has_share(session, bytes);
}

/*
 * For what it cannot go on without. Returns ARC_OK, ARC_QUEUE_FULL if the session now waits, or
 * ARC_TIMEOUT if it would have to and the deadline has passed.
 */
enum arc_status arc_gw_memory_ask(struct arc_gw_session *session, size_t bytes, uint64_t deadline);

#endif
