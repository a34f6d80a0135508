/* What a load knows. Each group of fields says who may touch it. */
#ifndef ARC_CACHE_LOAD_STATE_H
#define ARC_CACHE_LOAD_STATE_H

#include "cache/fetch.h"

/* A bit for each worker that option `workers` allows. */
#define ARC_WATCHER_WORDS 2

enum arc_load_outcome {
	ARC_OUTCOME_NONE,
	ARC_OUTCOME_ANSWERED,  /* with a value or ARC_NOT_FOUND, for every waiter */
	ARC_OUTCOME_FAILED,    /* for the request that began it; the others start over */
	ARC_OUTCOME_CACHED,    /* the cluster has a value after all: read it */
	ARC_OUTCOME_ABANDONED, /* start over */
};

/* What takes the load's next step. */
enum arc_load_phase {
	ARC_LOAD_SPARE,
	ARC_LOAD_SCHEDULED, /* its task */
	ARC_LOAD_ASKING,    /* the callback of a request to the value's node */
	ARC_LOAD_AWAITING,  /* the reply to its auxiliary request, or its timer */
	ARC_LOAD_LOADING,   /* arc_load_finish(), through the doorbell */
	ARC_LOAD_ENDED,     /* the last reference to go, likewise */
};

typedef void arc_load_step_fn(struct arc_load *load);

/* Across processes: see load_step.h. */
struct arc_lease {
	bool is_held;
	bool is_contended;
	bool is_late; /* the load went on before it knew either */
	uint64_t cas; /* 0 unless it has been read back */
	uint64_t taken_at;
};

/* What the load saw of the key before its loader ran. */
struct arc_look {
	bool has_failed;
	bool is_repeated; /* since the worker was away */
	bool is_early;    /* it was sent before the lease was answered */
	bool exists;
	uint64_t cas;
	uint64_t latency;
	uint64_t goes_at; /* by its metadata */
};

struct arc_load_store {
	size_t window; /* its share of the bytes being stored */
	bool has_waited;
	bool holds_compressor;
	bool is_encoded;
	bool may_have_applied;
	enum arc_status status;
	struct arc_value encoded;
	struct arc_block staged; /* what encoded lies in, while the client has no room for it */
	struct arc_fill fill;
};

struct arc_load {
	/* Atomic, and valid even while the load is spare: see load_table.h. */
	uint32_t references;
	enum arc_load_outcome outcome;
	uint64_t hash;
	uint64_t overdue_at;
	uint64_t joinable_until;
	uint64_t watchers[ARC_WATCHER_WORDS]; /* the workers to tell of its outcome */
	bool outdated; /* by a write or a successor: none may join it, and it must not be stored */
	bool deleted;  /* that write was a delete */
	bool storing;  /* it stays listed until it ends, even if it is outdated */
	bool finished;

	/* Fixed while it has a reference. */
	struct arc_loads *owner;
	struct arc_query query;
	struct arc_load_request request;
	struct arc_load **cell; /* where it is or was listed, or NULL */
	size_t topic;           /* on its watchers' doorbells */
	uint64_t flushes;

	/* The loader's until it has finished, then the owner's, then with the outcome everyone's.
	 */
	enum arc_status status;
	struct arc_value value;
	uint32_t lifetime;

	/* The owning worker's. */
	struct arc_task task; /* its link also lists it as spare */
	enum arc_load_phase phase;
	arc_load_step_fn *step;
	enum arc_load_outcome verdict; /* the outcome to be */
	bool is_pending;               /* in arc_worker_pending() */
	size_t party;                  /* that it counts against */
	struct arc_block bytes;        /* of the query */
	uint64_t serial;
	uint64_t began_at;
	uint64_t load_time;
	uint64_t give_up_at;             /* on waiting for room */
	struct arc_auxiliary *auxiliary; /* until it is answered */
	enum arc_status answer;          /* to the last one */
	struct arc_lease lease;
	struct arc_look look;
	struct arc_load_store store;
	struct arc_fetch fetch;
};

static inline enum arc_load_outcome
arc_load_outcome(const struct arc_load *load)
{
	/* Pairs with the store in arc_load_publish(). */
	return __atomic_load_n(&load->outcome, __ATOMIC_SEQ_CST);
}

static inline uint64_t
arc_load_overdue_at(const struct arc_load *load)
{
	return __atomic_load_n(&load->overdue_at, __ATOMIC_RELAXED);
}

#endif
