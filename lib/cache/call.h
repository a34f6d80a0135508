/* A region request, from when it is accepted to its callback. */
#ifndef ARC_CACHE_CALL_H
#define ARC_CACHE_CALL_H

#include "cache/load.h"

struct arc_call {
	TAILQ_ENTRY(arc_call)
	entry; /* spare, ready or waiting; on no list while it asks the cluster */
	arc_region_reply_fn *on_reply;
	void *context;
	arc_ticket ticket; /* 0 once it has completed */
	enum arc_region_op op;
	enum arc_status status; /* of a ready call */
	bool cancelled;
	bool is_asking;
	bool began_load;
	bool doubts_hit; /* see arc_load_table_doubts() */
	char *bytes;     /* what order and value point into */
	struct arc_query query;
	struct arc_value value; /* of a ready call, or of a set that may fill the front cache */

	uint64_t deadline; /* of a get-or-load */
	struct arc_load *load;
	struct arc_snapshot snapshot;
	struct arc_metadata metadata;
	struct arc_fetch fetch; /* its ticket is also that of a write */
};

TAILQ_HEAD(arc_call_list, arc_call);

/* A worker's calls. Only call.c changes it. */
struct arc_calls {
	struct arc_upstream *upstream;
	struct arc_heap *heap;
	struct arc_loads *loads;
	struct arc_call *all;
	size_t touched;
	size_t count;
	uint64_t serial;
	struct arc_call_list spare;
	struct arc_call_list ready;   /* answered by the front cache, or without asking */
	struct arc_call_list waiting; /* for a load */
};

/* Sets up zeroed memory, which must be destroyed even if this fails. */
bool arc_calls_init(struct arc_calls *calls, struct arc_upstream *upstream, struct arc_heap *heap,
                    struct arc_loads *loads);
void arc_calls_destroy(struct arc_calls *calls);

enum arc_status arc_calls_cancel(struct arc_calls *calls, arc_ticket ticket);

/* A call with copies of the query's bytes and of value, which counts as pending. */
enum arc_status arc_call_new(const struct arc_query *query, enum arc_region_op op,
                             const struct arc_value *value, struct arc_call **result);

/* Takes back a call that could not be started. Its callback never runs. */
void arc_call_discard(struct arc_call *call);

/* These start a call. After ARC_OK it completes by itself, in a poll. */
enum arc_status arc_call_read(struct arc_call *call, uint64_t timeout_us);
enum arc_status arc_call_write(struct arc_call *call, const struct arc_value *stored,
                               uint64_t timeout_us);
void arc_call_wait(struct arc_call *call);
void arc_call_make_ready(struct arc_call *call, enum arc_status status);

/* Reads a key into the front cache, if there is room to. */
void arc_call_refetch(struct arc_local_region *region, const struct arc_store_key *key);

/* Completes the ready calls, and returns how many there were. */
unsigned int arc_calls_deliver(struct arc_calls *calls);

/* Looks at the calls that wait for a load. On a closed worker they all complete. */
void arc_calls_poll(struct arc_calls *calls);

#endif
