/* All of one worker's connections: their memory, and the stages of a poll that serve them. */
#ifndef ARC_CLIENT_CONNECTION_CONNECTIONS_H
#define ARC_CLIENT_CONNECTION_CONNECTIONS_H

#include "client/connection/fence.h"
#include "client/request/requests.h"
#include "core/stream.h"
#include "log/trace.h"
#include "proto/line.h"
#include "stats/published.h"

TAILQ_HEAD(arc_connection_list, arc_connection);

/* What routing is told of connections, and asked about them. */
struct arc_connection_listener {
	/* One has been greeted on a new stream, or the port is back. */
	void (*opened)(void *context);
	/* Its node has refused a write with this line. Returns the new master's, if that is known.
	 */
	struct arc_connection *(*find_successor)(void *context,
	                                         const struct arc_connection *connection,
	                                         const struct arc_line *line);
	/* It has drained, and has been freed. was_last: no other was free. */
	void (*freed)(void *context, bool was_last);
	void *context;
};

/* How far a node has fallen behind, by the evidence against it. */
enum arc_lag {
	ARC_LAG_NONE,
	ARC_LAG_LATE,   /* it has owed one reply for long, however many others it has sent since */
	ARC_LAG_SILENT, /* it has owed any byte for long */
};

/* Serves the connections in state ARC_CONNECTION_REMOTE. */
struct arc_remote_sender {
	/* Returns false if some of the queue must wait. */
	bool (*send)(void *context, struct arc_connection *connection);
	/* What the worker that owns it has found. */
	enum arc_lag (*lag)(void *context, const struct arc_connection *connection);
	void *context;
};

/* When a command was begun. */
struct arc_sent_at {
	uint64_t time;
	uint64_t listened; /* by arc_listened_without_backlog() */
};

/* Other parts may walk `all`, and read link, changes, returns and answered_at. The rest is for this
 * folder.
 */
struct arc_connections {
	struct arc_loop *loop;
	struct arc_requests *requests;
	struct arc_link *link; /* NULL while the worker is closed */
	struct arc_connection_list sendable;
	struct arc_sent_at *sent_at; /* see arc_sent_at() */
	struct arc_published_worker *published;
	uint64_t answered_at; /* when the active cluster last answered in time */

	struct arc_connection_list all; /* routed or draining */
	struct arc_connection_list spare;
	char *memory;
	size_t touched;
	struct arc_connection **by_name; /* a hash table of all, with a power of two of buckets */
	size_t bucket_count;
	struct arc_timer_table timers;
	struct arc_fences fences;
	uint64_t changes;   /* counts those to any connection's health or role */
	uint16_t returns;   /* counts the times that a node that was down took requests again */
	const char *outage; /* the link's, as last reported */
	uint64_t outage_since;
	uint64_t random;
	struct arc_discovery *discovery;
	struct arc_tracer tracer;
	struct arc_connection_listener listener;
	struct arc_remote_sender remote;
	char line[ARC_KEY_MAX + ARC_COMMAND_OVERHEAD]; /* a command that straddles buffers */
};

/* Reserves all its memory. False if there is none. */
bool arc_connections_init(struct arc_connections *set, struct arc_requests *requests,
                          struct arc_published_worker *published, struct arc_discovery *discovery,
                          uint64_t traced_ops);
void arc_connections_destroy(struct arc_connections *set);

/* For a worker that opens, once the loop has the time. */
void arc_connections_start(struct arc_connections *set, struct arc_link *link);

/*
 * A new connection, with an ordinal among those to its node. It is remote unless owner is this
 * worker. NULL at `max-connections`.
 */
struct arc_connection *arc_connections_add(struct arc_connections *set, const struct arc_node *node,
                                           unsigned int ordinal, unsigned int owner);

/* The connection, routed or draining, that serves a node with this ordinal. May be NULL. */
struct arc_connection *arc_connections_find(const struct arc_connections *set,
                                            const struct arc_node *node, unsigned int ordinal);

/* The connection with an index below `touched`. */
struct arc_connection *arc_connections_at(const struct arc_connections *set, size_t index);

/* Whether the port has been down for so long that a request should not wait for it. */
static inline bool
arc_connections_are_cut_off(const struct arc_connections *set)
{
	return ARC_UNLIKELY(set->outage != NULL) &&
	       set->loop->now - set->outage_since >= set->requests->timeout;
}

/* Frees a draining connection once its wire is empty. Returns whether it did. */
bool arc_connections_reap(struct arc_connections *set, struct arc_connection *connection);

/* Closes them all. */
void arc_connections_close(struct arc_connections *set);

void arc_connections_report_outage(struct arc_connections *set);

/* Takes in what has arrived, and runs its callbacks. Returns zero if there was nothing. */
static inline unsigned int
arc_connections_receive(struct arc_connections *set)
{
	struct arc_link *link = set->link;
	struct arc_loop *loop = set->loop;
	unsigned int work;

	arc_listening_before_receive(&loop->listening, loop->options, link, loop->now);
	arc_loop_begin_stage(loop);
	work = link->ops->receive(link, loop->now);
	arc_listening_after_receive(&loop->listening, link);
	if (ARC_UNLIKELY(link->outage != set->outage))
		arc_connections_report_outage(set);
	return work;
}

/* Completes the requests that have timed out or were cancelled. */
void arc_connections_expire(struct arc_connections *set);

/* Starts, resets and frees the connections for which that is due. */
void arc_connections_run_timers(struct arc_connections *set);

/* Encodes what the sendable connections have queued. Returns zero if it sent nothing. */
unsigned int arc_connections_send(struct arc_connections *set);

/* When the command that this slot leads was begun. It is kept apart, since a slot has no room. */
static inline struct arc_sent_at *
arc_sent_at(const struct arc_connections *set, const struct arc_slot *first)
{
	return &set->sent_at[first - set->requests->pool.slots];
}

#endif
