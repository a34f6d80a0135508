/* All of one worker's connections: their memory, and the two stages of a poll that serve them. */
#ifndef ARC_CLIENT_CONNECTION_CONNECTIONS_H
#define ARC_CLIENT_CONNECTION_CONNECTIONS_H

#include "client/request/requests.h"
#include "core/stream.h"
#include "log/trace.h"
#include "proto/line.h"
#include "stats/published.h"

TAILQ_HEAD(arc_connection_list, arc_connection);

/* What routing is told of connections, and asked about them. */
struct arc_connection_listener {
	/* It has been greeted on a new stream. */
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

/* Serves the connections in state ARC_CONNECTION_REMOTE. */
struct arc_remote_sender {
	/* Returns false if some of the queue must wait. */
	bool (*send)(void *context, struct arc_connection *connection);
	void *context;
};

/* Other parts may walk `all`, and read link, changes and answered_at. The rest is for this folder.
 */
struct arc_connections {
	struct arc_loop *loop;
	struct arc_requests *requests;
	struct arc_link *link; /* NULL while the worker is closed */
	struct arc_connection_list sendable;
	uint64_t *sent_at; /* see arc_sent_at() */
	struct arc_published_worker *published;
	uint64_t answered_at; /* when the active cluster last answered in time */
	size_t on_wires;      /* slots of the commands that await a reply */
	size_t wires_limit;   /* this and the next two: see share.h */
	size_t route_count;
	uint64_t next_shed;
	uint64_t timers_rest_until; /* bounds the share of time spent looking for what is due */

	struct arc_connection_list all; /* routed or draining */
	struct arc_connection_list spare;
	char *memory;
	size_t touched;
	uint64_t changes;   /* counts those to any connection's health or role */
	const char *outage; /* the link's, as last reported */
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
	unsigned int work = link->ops->receive(link, set->loop->now);

	if (ARC_UNLIKELY(link->outage != set->outage))
		arc_connections_report_outage(set);
	return work;
}

/* Completes what has timed out or was cancelled, and runs the connections' timers. */
void arc_connections_run_timers(struct arc_connections *set);

/* Encodes what the sendable connections have queued. Returns how many connections it served. */
unsigned int arc_connections_send(struct arc_connections *set);

/* When the command that this slot leads was begun. It is kept apart, since a slot has no room. */
static inline uint64_t *
arc_sent_at(const struct arc_connections *set, const struct arc_slot *first)
{
	return &set->sent_at[first - set->requests->pool.slots];
}

#endif
