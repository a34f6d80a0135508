/*
 * What a client's workers share about standby clusters: which cluster is active, and the keys that
 * have been written since the primary was left. It takes no lock.
 *
 * The active cluster and the length of the log are one atomic word. So a write is either in the log
 * that a switch has purged, or finds that the switch has happened and goes to the new cluster.
 */
#ifndef ARC_CLIENT_ROUTING_OUTAGE_LOG_H
#define ARC_CLIENT_ROUTING_OUTAGE_LOG_H

#include <arcline/request.h>

enum arc_outage_phase {
	ARC_OUTAGE_OPEN,
	ARC_OUTAGE_CLOSING, /* a switch is catching up with the log: workers hold new requests */
	ARC_OUTAGE_WIPING,  /* the log is being emptied: no switch may begin */
};

union arc_outage_state {
	uint64_t word;
	struct {
		uint64_t bytes : 32;
		uint64_t count : 24;
		uint64_t active : 4;
		uint64_t phase : 3;
		uint64_t overflowed : 1;
	};
};

struct arc_outage_log {
	union arc_outage_state state;
	uint64_t generation;  /* counts the wipes */
	bool has_leader;      /* a worker is switching clusters, or cleaning up after a switch */
	unsigned int writers; /* workers that may have a write on its way to a standby */
	unsigned int
		used; /* a bit for each standby that may hold logged keys; the leader writes it */
	uint64_t *entries; /* offset << 16 | length; zero until the key is in place */
	char *bytes;
	size_t entry_limit;
	size_t byte_limit;
};

/* Returns NULL without memory. */
struct arc_outage_log *arc_outage_log_new(size_t size);
void arc_outage_log_free(struct arc_outage_log *log);

static inline union arc_outage_state
arc_outage_state(const struct arc_outage_log *log)
{
	union arc_outage_state state;

	/* Either a leader that has switched sees a new writer, or that writer sees the switch. */
	state.word = __atomic_load_n(&log->state.word, __ATOMIC_SEQ_CST);
	return state;
}

/* The cluster that requests go to. log is NULL without standbys. */
static inline unsigned int
arc_active_cluster(const struct arc_outage_log *log)
{
	return log != NULL ? arc_outage_state(log).active : 0;
}

/* Compare and swap. On failure *seen is the current state. */
bool arc_outage_change(struct arc_outage_log *log, union arc_outage_state *seen,
                       union arc_outage_state next);

/*
 * Logs a key unless the primary is active, and returns the state that it went by. A key with no
 * room, or an empty one, which stands for a flush, marks the log as overflowed.
 */
union arc_outage_state arc_outage_log_add(struct arc_outage_log *log, struct arc_key key);

/* Reads an entry below the count. False if its writer has not finished. Only for the leader. */
bool arc_outage_log_read(const struct arc_outage_log *log, size_t index, struct arc_key *key);

/* Empties the log, unless the state has changed. Only for the leader. */
bool arc_outage_log_wipe(struct arc_outage_log *log, union arc_outage_state seen);

#endif
