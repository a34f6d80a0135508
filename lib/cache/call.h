/*
 * A region request, from when it is accepted to its callback: its memory, and its end. The steps in
 * between are in call_read.c and call_write.c.
 */
#ifndef ARC_CACHE_CALL_H
#define ARC_CACHE_CALL_H

#include "cache/waiters.h"

/* What takes the call's next step. */
enum arc_call_phase {
	ARC_CALL_READY,     /* nothing: it was answered without asking, and has no use for a task */
	ARC_CALL_SCHEDULED, /* its task */
	ARC_CALL_READING,   /* its fetch */
	ARC_CALL_WRITING,   /* its write's callback */
};

/* The three files above may touch it. */
struct arc_call {
	struct arc_call *next; /* spare or ready */
	arc_region_reply_fn *on_reply;
	void *context;
	arc_ticket ticket; /* 0 once it has completed */
	enum arc_region_op op;
	enum arc_status status; /* of a ready call, or of a write that has been answered */
	enum arc_call_phase phase;
	bool cancelled;
	struct arc_block bytes; /* what query and value point into */
	struct arc_query query;
	struct arc_value value; /* of a hit, a set, or a read that is being decoded */

	/* The rest is not set for a ready call. */
	struct arc_waiter waiter; /* its task is the call's */
	uint64_t deadline;
	arc_ticket write_ticket;
	bool doubts_hit; /* see arc_load_table_doubts() */
	bool is_repeated;
	bool holds_expander;
	bool is_stale;
	bool may_fill;
	struct arc_block staged; /* a value that it read lies in this, */
	struct arc_span adopted; /* or in this */
	struct arc_fill fill;
	struct arc_fetch fetch;
};

/* A worker's calls. Only call.c changes it. */
struct arc_calls {
	struct arc_upstream *upstream;
	struct arc_resources *resources;
	struct arc_call *all;
	size_t touched;
	size_t count;
	size_t limit;
	uint64_t serial;
	struct arc_call *spare;
	struct arc_call *ready;
	struct arc_call **ready_end;
	struct arc_call *overdue; /* ready calls that the last poll had no time for */
	struct arc_memory memory;
	struct arc_quota quota;
	struct arc_waiters waiters;
};

/* Sets up zeroed memory, which must not move, and must be destroyed even if this fails. */
bool arc_calls_init(struct arc_calls *calls, struct arc_upstream *upstream,
                    struct arc_resources *resources, struct arc_loads *loads);
void arc_calls_destroy(struct arc_calls *calls);

/*
 * A call with copies of the query's bytes and of value. It counts as pending, and against its key's
 * node: ARC_QUEUE_FULL if that is over its share. The caller starts or discards it.
 */
enum arc_status arc_call_new(const struct arc_query *query, enum arc_region_op op,
                             const struct arc_value *value, struct arc_call **result);

/* Likewise for one that is already answered. It is no node's, and completes by itself in a poll. */
enum arc_status arc_call_new_ready(const struct arc_query *query, enum arc_region_op op,
                                   const struct arc_value *value, enum arc_status status,
                                   struct arc_call **result);

/* Takes back a call that could not be started. Its callback never runs. */
void arc_call_discard(struct arc_call *call);

/* Runs the callback, and frees the call with all that it holds. Its task must not be waiting. */
void arc_call_complete(struct arc_call *call, struct arc_region_reply reply,
                       const struct arc_value *value);

static inline struct arc_call *
arc_call_of(struct arc_task *task)
{
	return ARC_CONTAINER(task, struct arc_call, waiter.task);
}

static inline struct arc_scheduler *
arc_call_scheduler(const struct arc_call *call)
{
	return &call->query.region->resources->scheduler;
}

/* The step runs in its turn; on a closed worker, which has no more turns, at once. */
void arc_call_continue(struct arc_call *call, arc_task_fn *step);

/* Completes as many ready calls as a poll has time for, and returns how many. */
unsigned int arc_calls_deliver(struct arc_calls *calls);

/* Whether requests that nobody asked for would take room that others may need. */
bool arc_calls_are_scarce(const struct arc_calls *calls);

enum arc_status arc_calls_cancel(struct arc_calls *calls, arc_ticket ticket);

/* For a worker that has closed: wakes every call that no callback will complete. */
void arc_calls_leave(struct arc_calls *calls);

#endif
