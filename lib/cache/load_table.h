/*
 * How workers agree on one load for a key, without a lock.
 *
 * A load is listed in one of a few cells that its key's hash picks. Loads are never freed, only
 * reused, so any thread may try to take a reference to one that it finds: that fails at zero, and
 * after it succeeds the load cannot be reused, and its key can be compared.
 */
#ifndef ARC_CACHE_LOAD_TABLE_H
#define ARC_CACHE_LOAD_TABLE_H

#include "cache/fetch.h"
#include "cache/query.h"

#define ARC_LOAD_CELLS 8

enum arc_load_outcome {
	ARC_OUTCOME_NONE,
	ARC_OUTCOME_ANSWERED,  /* with a value or ARC_NOT_FOUND, for every waiter */
	ARC_OUTCOME_FAILED,    /* for the request that began it; the others start over */
	ARC_OUTCOME_CACHED,    /* the cluster has a value after all: read it */
	ARC_OUTCOME_ABANDONED, /* start over */
};

enum arc_load_phase {
	ARC_LOAD_RESTING, /* until wake_at */
	ARC_LOAD_ASKING,  /* the cluster: a callback takes the next step */
	ARC_LOAD_LOADING,
	ARC_LOAD_ENDED, /* and free once its last reference is gone */
};

struct arc_load {
	/* Atomic, and valid even while the load is spare. */
	uint32_t references;
	enum arc_load_outcome outcome;
	uint64_t hash;
	uint64_t overdue_at;
	bool outdated; /* by a write or a successor: none may join it, and it must not be stored */
	bool deleted;  /* that write was a delete */
	bool storing;  /* it stays listed until it ends, even if it is outdated */
	bool finished;

	/* Fixed while it has a reference. */
	struct arc_query query; /* its bytes lie in one block, from the argument on */
	struct arc_load_request request;
	struct arc_load **cell; /* where it is or was listed, or NULL */
	struct arc_load_table *table;
	uint64_t flushes;

	/* The loader's until finished is set, then the owner's, then with the outcome everyone's.
	 */
	enum arc_status status;
	struct arc_value value;
	uint32_t lifetime;

	/* The owner's. */
	TAILQ_ENTRY(arc_load) entry;
	enum arc_load_phase phase;
	enum arc_load_outcome verdict; /* the outcome to be */
	uint64_t wake_at;
	uint64_t began_at;
	uint64_t load_time;
	uint64_t serial;
	bool has_lease;
	bool contended;
	bool stored;
	bool replacing; /* the server had a value, of this CAS token and with this metadata */
	uint64_t value_cas;
	uint64_t lease_cas; /* 0 until the lease has been read back */
	uint64_t old_value_goes_at;
	struct arc_metadata metadata;
	struct arc_snapshot snapshot;
	struct arc_fetch fetch;
};

/* One for each client. Any thread may use it. */
struct arc_load_table {
	struct arc_load **cells;
	size_t mask;
	const struct arc_stamps *stamps;
	/* Rises whenever a load has news, so that an idle worker watches one word. */
	uint64_t bell __attribute__((aligned(ARC_CACHE_LINE)));
	size_t loaders_running;
	size_t loaders_finishing; /* threads inside arc_load_finish() */
};

TAILQ_HEAD(arc_load_list, arc_load);

/* The loads that one worker began. This file fills it, and load.c takes them through their steps.
 */
struct arc_loads {
	struct arc_upstream *upstream;
	struct arc_heap *heap;
	struct arc_load_table *table;
	struct arc_load *all;
	char *values;
	size_t touched;
	struct arc_load_list spare;
	struct arc_load_list active;
	uint64_t serial;
	uint64_t next_timer;
};

/* Both set up zeroed memory, which must be destroyed even if they fail. */
bool arc_load_table_init(struct arc_load_table *table, const struct arc_options *options,
                         const struct arc_stamps *stamps);
bool arc_loads_init(struct arc_loads *loads, struct arc_upstream *upstream, struct arc_heap *heap,
                    struct arc_load_table *table, bool has_loader);

void arc_load_table_destroy(struct arc_load_table *table);
void arc_loads_destroy(struct arc_loads *loads);

/* Whether a loader has yet to call arc_load_finish(). */
bool arc_load_table_is_in_use(const struct arc_load_table *table);

/* Waits for threads to leave arc_load_finish(), whose requests may have been answered already. */
void arc_load_table_quiesce(const struct arc_load_table *table);

static inline void
arc_load_table_ring(struct arc_load_table *table)
{
	/* Pairs with the acquire in the workers' poll. */
	__atomic_fetch_add(&table->bell, 1, __ATOMIC_RELEASE);
}

/* Has the worker look at its loads and their waiters by then. */
static inline void
arc_loads_wake_by(struct arc_loads *loads, uint64_t time)
{
	loads->next_timer = ARC_MIN(loads->next_timer, time);
}

/*
 * Joins the load that the query's key has, or begins one, which `began` tells. Returns it with a
 * reference, or NULL while there is no room for another.
 */
struct arc_load *arc_load_join(const struct arc_query *query, bool *began);

/* Any thread may give its reference back. */
void arc_load_release(struct arc_load *load);

/* Has the key loaded in the background, unless a load is under way or there is no room. */
void arc_load_refresh(const struct arc_query *query);

/* Makes way for the key's next load. */
void arc_load_unlist(struct arc_load *load);

/* Whether the key has been written, or the load replaced, since it was listed. */
bool arc_load_is_outdated(const struct arc_load *load);

/* Outdates the loads of a key that is being written, other than the one that is the writer. */
void arc_load_table_outdate(struct arc_load_table *table, const struct arc_store_key *key,
                            const void *writer, bool deletes);

/* Whether a delete or a flush may have reached the server just before the load's store. */
bool arc_load_must_undo(const struct arc_load *load);

/* Whether a read sent now might find a value whose store is about to be undone. */
bool arc_load_table_doubts(const struct arc_local_region *region, const struct arc_store_key *key);

/* The owner takes back an ended load, unless another still refers to it. */
void arc_load_reap(struct arc_loads *loads, struct arc_load *load);

#endif
