/* The client's and the worker's side of futures. */
#ifndef ARC_CLIENT_THREADS_FUTURE_H
#define ARC_CLIENT_THREADS_FUTURE_H

#include <arcline/future.h>

#include "client/request/requests.h"
#include "client/routing/outage_log.h"
#include "client/threads/inbox.h"

/* What a client's futures share. The client fills in the first part before it is handed out. */
struct arc_futures {
	const struct arc_options *options;
	const struct arc_driver *driver;
	struct arc_discovery *discovery;
	const struct arc_outage_log *outage_log; /* or NULL */
	const bool *disowned;                    /* see client/fork.h */

	pthread_mutex_t lock;
	size_t in_use;
	LIST_HEAD(, arc_future) abandoned; /* freed by their user while still pending */
};

/* One worker's futures. */
struct arc_future_queue {
	struct arc_requests *requests;
	struct arc_worker_inbox *inbox;
	struct arc_future *waiting; /* taken from the inbox while the queue was full */
};

void arc_futures_init(struct arc_futures *futures);

/* Frees the futures that were abandoned, once no worker is open. */
void arc_futures_destroy(struct arc_futures *futures);

/* arc_future_new(), for the worker with this inbox. NULL without memory. */
struct arc_future *arc_futures_add(struct arc_futures *futures, struct arc_worker_inbox *inbox,
                                   size_t value_capacity);

/* Submits what other threads have put in the worker's inbox. Returns how many it took. */
unsigned int arc_futures_poll(struct arc_future_queue *queue);

#endif
