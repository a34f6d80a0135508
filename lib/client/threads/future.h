/* A client's futures, and what their users' threads share with the workers. */
#ifndef ARC_CLIENT_THREADS_FUTURE_H
#define ARC_CLIENT_THREADS_FUTURE_H

#include <arcline/admin.h>
#include <arcline/future.h>

#include "client/request/expand.h"
#include "client/request/pool.h"
#include "client/routing/outage_log.h"
#include "client/threads/inbox.h"
#include "core/stream.h"
#include "stats/node_table.h"

struct arc_stored_reply {
	struct arc_reply reply;
	char node[ARC_NODE_NAME_SIZE];
	char detail[ARC_DETAIL_SIZE];
	char resume[ARC_RESUME_SIZE];

	/* While a large value is being copied from the arena, over several polls. */
	struct arc_span span;
	size_t copied;
	struct arc_future *future;
	STAILQ_ENTRY(arc_stored_reply) entry;
};

/* One request's memory: this, its items, their replies, and their bytes. */
struct arc_future_block {
	size_t loans_out; /* atomic: a half-written command may need a value after its deadline */
	LIST_ENTRY(arc_future_block) entry;
	struct arc_item items[];
};

struct arc_future {
	bool pending; /* while true, all before scratch is the worker's */
	struct arc_future_block *block;
	size_t item_count;
	struct arc_stored_reply *replies;
	size_t reply_count; /* 0 unless a request was accepted */
	size_t replies_owed;
	uint64_t deadline; /* the earliest of the items' */
	char *values;
	size_t values_used;
	size_t value_capacity;
	struct arc_future_queue *queue;
	TAILQ_ENTRY(arc_future) waiting_entry;

	char *scratch;
	struct arc_futures *shared;
	struct arc_worker_inbox *inbox;
	LIST_ENTRY(arc_future) entry;
};

/* What a client's futures share. The client fills in the first part before it is handed out. */
struct arc_futures {
	const struct arc_options *options;
	const struct arc_driver *driver;
	struct arc_discovery *discovery;
	const struct arc_outage_log *outage_log; /* or NULL */
	const bool *disowned;                    /* see client/fork.h */

	pthread_mutex_t lock;
	size_t in_use;
	LIST_HEAD(, arc_future) abandoned;     /* freed by their user while still pending */
	LIST_HEAD(, arc_future_block) retired; /* replaced while a worker still had a loan */
};

void arc_futures_init(struct arc_futures *futures);

/* Frees the futures that were abandoned, once no worker is open. */
void arc_futures_destroy(struct arc_futures *futures);

/* arc_future_new(), for the worker with this inbox. NULL without memory. */
struct arc_future *arc_futures_add(struct arc_futures *futures, struct arc_worker_inbox *inbox,
                                   size_t value_capacity);

#endif
