/*
 * How workers agree on one load for a key, without a lock.
 *
 * A load is listed in one of a few cells that its key's hash picks. Loads are never freed, only
 * reused, so any thread may try to take a reference to one that it finds: that fails at zero, and
 * after it succeeds the load cannot be reused, and its key can be compared.
 */
#ifndef ARC_CACHE_LOAD_TABLE_H
#define ARC_CACHE_LOAD_TABLE_H

#include "cache/doorbell.h"
#include "cache/load_state.h"

#define ARC_LOAD_CELLS 8
/* How soon to ask again for a load that found its cells taken. */
#define ARC_JOIN_RETRY_DELAY ARC_MS

struct arc_load_doorbells {
	struct arc_doorbell owned;   /* by a load's position in the worker's pool */
	struct arc_doorbell watched; /* by its topic */
};

/* One for each client. Any thread may use it, through the functions below. */
struct arc_load_table {
	struct arc_load **cells;
	size_t mask;
	size_t topic_mask;
	const struct arc_stamps *stamps;
	struct arc_load_doorbells *doorbells; /* for each worker */
	size_t worker_count;
	size_t loaders_running __attribute__((aligned(ARC_CACHE_LINE)));
	size_t loaders_finishing; /* threads inside arc_load_finish() */
};

/* The loads that one worker began. Their steps may use the two quotas, and others read the rest. */
struct arc_loads {
	struct arc_upstream *upstream;
	struct arc_resources *resources;
	struct arc_load_table *table;
	struct arc_load_doorbells *doorbells;
	struct arc_quota quota;
	struct arc_quota store_window; /* the bytes of loaded values on their way to the nodes */
	arc_load_step_fn *first_step;
	struct arc_load *all;
	char *values;
	size_t touched;
	size_t running;
	struct arc_list spare;
	uint64_t serial;
};

/* Both set up zeroed memory, which must be destroyed even if they fail. */
bool arc_load_table_init(struct arc_load_table *table, const struct arc_options *options,
                         const struct arc_stamps *stamps);
bool arc_loads_init(struct arc_loads *loads, struct arc_upstream *upstream,
                    struct arc_resources *resources, struct arc_load_table *table, size_t capacity,
                    arc_load_step_fn *first_step);

void arc_load_table_destroy(struct arc_load_table *table);
void arc_loads_destroy(struct arc_loads *loads);

/* Whether a loader has yet to call arc_load_finish(). */
bool arc_load_table_is_in_use(const struct arc_load_table *table);

/* Waits for threads to leave arc_load_finish(), whose requests may have been answered already. */
void arc_load_table_quiesce(const struct arc_load_table *table);

/* Wakes the loads whose loaders have finished, or that can be reused. */
void arc_loads_answer_doorbell(struct arc_loads *loads);

/* For a worker that has closed: wakes every load that no callback will take to its end. */
void arc_loads_leave(struct arc_loads *loads);

struct arc_join {
	struct arc_load *load; /* with a reference, or NULL while there is no room for another */
	bool began;
	struct arc_quota *scarce; /* then what to wait on, or NULL for ARC_JOIN_RETRY_DELAY */
};

/* Joins the load that the query's key has, or begins one. task is as for arc_quota_take(). */
struct arc_join arc_load_join(const struct arc_query *query, const struct arc_task *task);

/* Any thread may give its reference back. */
void arc_load_release(struct arc_load *load);

/* Has the key loaded in the background, unless a load is under way or there is no room. */
void arc_load_refresh(const struct arc_query *query);

/* Has that worker's doorbell rung for the load from now on. */
void arc_load_watch(struct arc_load *load, const struct arc_loads *watcher);

void arc_load_ring_watchers(const struct arc_load *load);

/* Any thread may, while it has a reference. */
void arc_load_ring_owner(const struct arc_load *load);

/* Makes the verdict the outcome. Unless that is an answer, it makes way for the key's next load. */
void arc_load_publish(struct arc_load *load);

/* The owner's last step. */
void arc_load_end(struct arc_load *load);

/* Whether the key has been written, or the load replaced, since it was listed. */
bool arc_load_is_outdated(const struct arc_load *load);

/* Outdates the loads of a key that is being written, other than the one that is the writer. */
void arc_load_table_outdate(struct arc_load_table *table, const struct arc_store_key *key,
                            const void *writer, bool deletes);

/* Whether a delete or a flush may have reached the server just before the load's store. */
bool arc_load_must_undo(const struct arc_load *load);

/* Whether a read sent now might find a value whose store is about to be undone. */
bool arc_load_table_doubts(const struct arc_local_region *region, const struct arc_store_key *key);

#endif
