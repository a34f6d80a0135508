/*
 * A worker's state, and the stages of its poll.
 *
 * A slot is always on exactly one list: the intake, then a connection's queue, then its wire.
 * Callbacks can only append to the intake and mark slots as cancelled, so every stage may run them
 * while it walks the other lists.
 */
#ifndef ARC_CLIENT_WORKER_H
#define ARC_CLIENT_WORKER_H

#include <arcline/event.h>

#include "client/arena.h"
#include "client/client.h"
#include "client/pool.h"
#include "discovery/view.h"

TAILQ_HEAD(arc_connection_list, arc_connection);

/* By the connections to its masters. */
enum arc_cluster_health {
	ARC_CLUSTER_DEAD,
	ARC_CLUSTER_CONNECTING, /* none is up, and some have not failed yet */
	ARC_CLUSTER_PARTIAL,
	ARC_CLUSTER_WHOLE,
};

struct arc_worker {
	struct arc_slot_list intake; /* submitted and not yet routed */
	struct arc_pool pool;
	size_t held;       /* users' slots in use, with those that only keep a place on the wire */
	size_t held_limit; /* zero unless the worker is open */
	size_t pending;    /* callbacks owed */
	uint64_t timeout;
	struct arc_counters *counters;
	const struct arc_options *options;

	struct arc_link *link;
	const char *outage; /* the link's, as last reported */
	uint64_t *sent_at;  /* see arc_sent_at() */
	uint64_t now;
	uint64_t next_timer;        /* nothing is due before this */
	uint64_t timers_rest_until; /* bounds the share of time spent looking for what is due */
	struct arc_connection_list sendable;

	const struct arc_view *view;
	/* The connections of each node in the view. NULL where max-connections was reached. */
	struct arc_connection **routes;
	struct arc_connection **next_routes;
	size_t route_count;
	struct arc_connection_list connections; /* routed or draining */
	struct arc_connection_list spare_connections;
	char *connection_memory; /* see arc_connection_place() */
	size_t connections_touched;
	struct arc_arena arena;
	struct arc_trace *traces; /* one for each connection, or NULL: see trace.h */
	char *scratch;            /* for the command being prepared */

	unsigned int cluster; /* the active one */
	bool knows_health;
	enum arc_cluster_health health[ARC_CLUSTERS_MAX];
	uint64_t failures_in_row;      /* since answered_at */
	uint64_t answered_at;          /* when the active cluster last answered in time */
	struct arc_failover *failover; /* with standby clusters */
	struct arc_slot_list deferred;
	size_t deferred_count; /* with those being replayed */
	size_t replaying;
	size_t internal_held;
	size_t foreign_held;
	size_t on_wires;    /* slots of the commands that await a reply */
	size_t wires_limit; /* this and the next: see crowding.h */
	uint64_t next_shed;
	size_t reads_routed;
	uint64_t random;
	arc_event_fn *on_event;
	void *event_context;

	struct arc_client *client;
	struct arc_seat *seat;
	unsigned int id;
	uint64_t tickets_issued;
	struct arc_future *waiting_future; /* taken from the inbox while the queue was full */
	struct arc_handover *handover;
	const struct arc_layer *layer; /* the client's */
	void *layer_state;
	uint64_t busy_at;
	struct arc_node_info node_info;
	char line[ARC_KEY_MAX + ARC_COMMAND_OVERHEAD]; /* a command that straddles buffers */
};

/* Per thread and not per worker, since polling one worker may raise another's events. */
struct arc_thread {
	uint64_t now;
	unsigned int open_workers;
	bool polling;
};

/* The initial-exec model keeps the loader's lazy allocation off the worker path. */
extern __thread struct arc_thread arc_this_thread __attribute__((tls_model("initial-exec")));

/* Frees a worker that is not open. NULL is allowed. */
void arc_worker_destroy(struct arc_worker *worker);

static inline void
arc_worker_wake_by(struct arc_worker *worker, uint64_t time)
{
	if (time < worker->next_timer)
		worker->next_timer = time;
}

/* When the command that this slot leads was begun. It is kept apart, since a slot has no room. */
static inline uint64_t *
arc_sent_at(const struct arc_worker *worker, const struct arc_slot *first)
{
	return &worker->sent_at[first - worker->pool.slots];
}

static inline void
arc_note_write(struct arc_worker *worker, const struct arc_slot *slot, bool ended)
{
	if (ARC_UNLIKELY((slot->state & (ARC_SLOT_WRITES | ARC_SLOT_FOREIGN)) == ARC_SLOT_WRITES &&
	                 worker->layer != NULL))
		worker->layer->note_write(worker, slot, ended);
}

/* Moves a list to the front of the intake, ahead of newer requests. */
static inline void
arc_route_again(struct arc_worker *worker, struct arc_slot_list *list)
{
	TAILQ_CONCAT(list, &worker->intake, entry);
	TAILQ_CONCAT(&worker->intake, list, entry);
}

/* Hashes the intake and moves it to the connections' queues. Returns how many slots it moved. */
unsigned int arc_route_intake(struct arc_worker *worker);

/* Completes what has timed out or was cancelled, and runs the connections' timers. */
void arc_run_timers(struct arc_worker *worker);

/* Encodes what the sendable connections have queued. Returns how many connections it served. */
unsigned int arc_send_queued(struct arc_worker *worker);

#endif
