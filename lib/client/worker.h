/* A worker: its parts, from the bottom up. Each says in its header what others may touch. */
#ifndef ARC_CLIENT_WORKER_H
#define ARC_CLIENT_WORKER_H

#include "client/client.h"
#include "client/routing/router.h"
#include "client/threads/future_queue.h"

struct arc_worker {
	struct arc_requests requests; /* first, so that arc_get() need not find it */
	struct arc_loop loop;
	struct arc_connections connections;
	struct arc_router router;
	struct arc_future_queue futures;
	struct arc_handover *handover; /* with sharding=owner */
	const struct arc_layer *layer; /* the client's */
	void *layer_state;
	struct arc_client *client;
	uint64_t busy_at;
};

/* Frees a worker that is not open. NULL is allowed. */
void arc_worker_destroy(struct arc_worker *worker);

static inline bool
arc_worker_is_open(const struct arc_worker *worker)
{
	return worker->connections.link != NULL;
}

#endif
