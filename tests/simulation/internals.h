/* The little that the simulation needs from behind the public API. */
#pragma once

extern "C" {
#include "client/worker.h"
}

/* One thread plays them all, and a thread with a worker open may not use futures. */
inline void
pretend_to_have_no_worker()
{
	arc_this_thread.open_workers = 0;
}

/* What an idle worker has failed to give back, or null. */
inline const char *
find_leak(const arc_worker *worker)
{
	const arc_requests &requests = worker->requests;
	size_t spare = 0;

	for (const arc_slot *slot = requests.pool.spare_slots; slot; slot = slot->entry.tqe_next)
		spare++;
	if (spare != requests.pool.slots_touched ||
	    requests.held + requests.internal_held + requests.foreign_held != 0)
		return "slots";
	if (requests.pool.chunks_free != requests.pool.chunk_count)
		return "chunks";
	for (size_t i = 0; i < worker->connections.touched; i++)
		if (requests.pool.chunks_charged[i] != 0)
			return "a node's share of the chunks";
	return requests.arena.used != 0 ? "the arena" : nullptr;
}
