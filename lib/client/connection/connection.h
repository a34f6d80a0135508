/* One connection to a node: its life, and the requests that wait on it. */
#ifndef ARC_CLIENT_CONNECTION_CONNECTION_H
#define ARC_CLIENT_CONNECTION_CONNECTION_H

#include "client/connection/connections.h"
#include "client/connection/health.h"
#include "proto/dialect.h"
#include "proto/parser.h"

#define ARC_GREETING "version\r\n"
#define ARC_GREETING_LEN (sizeof(ARC_GREETING) - 1)

/* Of its stream. When that ends, any state but REMOTE goes through ABORTING to WAITING. */
enum arc_connection_state {
	ARC_CONNECTION_WAITING, /* for its next attempt */
	ARC_CONNECTION_CONNECTING,
	ARC_CONNECTION_GREETING, /* asking for the server's version */
	ARC_CONNECTION_UP,
	ARC_CONNECTION_PROBING,  /* greeting again, to see that the node is still there */
	ARC_CONNECTION_ABORTING, /* what was on its wire is being failed, which may take some polls
	                          */
	ARC_CONNECTION_REMOTE, /* stands for another worker's connection: see threads/handover.h */
};

/* What the worker believes of the node. A greeting makes it AVAILABLE from any other. */
enum arc_availability {
	ARC_NODE_UNTRIED,
	ARC_NODE_AVAILABLE,
	ARC_NODE_SUSPECT, /* its cluster was given up: it counts as healthy only once it greets */
	ARC_NODE_UNAVAILABLE, /* an attempt has failed, and requests follow `failure-mode` */
	ARC_NODE_RECHECKING,  /* unavailable before a pause of ours: requests wait for a new attempt
	                       */
};

/* What becomes of a write that a master refuses: see switchover.h. */
enum arc_mastership {
	ARC_MASTER_SERVING,
	ARC_MASTER_DEPOSED,   /* newer writes may have passed those on its wire, so those fail */
	ARC_MASTER_SWITCHING, /* it is read to its end, and refused writes go to the successor */
	ARC_MASTER_SWITCHING_DEPOSED, /* it is read to its end, and refused writes fail */
};

/* The command at the tail of the wire, while the stream has not taken all of it. */
struct arc_outgoing {
	struct arc_slot *slot; /* NULL when all is written */
	size_t offset;         /* within that slot's bytes; while greeting, within the greeting */
	const struct arc_chunk *chunk; /* of that slot's value, where offset lies in it */
	uint16_t keys_left;
	uint16_t keys;
	uint32_t list_len; /* of those keys, with spaces between */
};

enum arc_incoming_mode {
	ARC_INCOMING_NONE, /* no byte of it has come */
	ARC_INCOMING_VALUES,
	ARC_INCOMING_LINE,
	ARC_INCOMING_PREPARED,
	ARC_INCOMING_ANSWERED_EARLY, /* it has ended, and its command is still being written */
};

/* What has been read of the rows for one slot. */
struct arc_rows {
	bool begun;
	bool lost;      /* the arena had no room for them */
	size_t kept;    /* bytes in the span */
	uint32_t count; /* in a pipe: the status lines still to come */
	uint32_t flags;
	uint32_t found_at;
	uint64_t number;
	enum arc_status status;
	enum arc_answer answer;
};

/* The reply to the command at the head of the wire. */
struct arc_incoming {
	enum arc_incoming_mode mode;
	enum arc_op op;
	uint16_t passed;     /* slots at the head that were skipped, or completed and not freed */
	uint16_t candidates; /* slots after those, which the server may still answer */
	uint16_t in_time;    /* of all its slots, those that have not been given up */
	uint16_t slots;
	bool is_pipe;
	struct arc_slot *next_candidate;
	struct arc_sent_at sent_at;
	struct arc_span span; /* gathers next_candidate's value or rows */
	struct arc_rows rows;
	const struct arc_error_line *key_error; /* a proxy's, for some key of this get */
};

/* How a connection that is ABORTING has ended. */
struct arc_ending {
	enum arc_status status;
	bool is_down;                 /* requests are not to wait for the next attempt */
	bool is_fenced;               /* a fence has taken its stream, which must not be aborted */
	bool in_doubt;                /* the writes that come next on its wire go to the fence, */
	struct arc_slot *unwritten;   /* up to this one, which never left whole */
	struct arc_slot *resend_from; /* the gets from here on are sent again */
};

/* What a connection holds or is about to, in a worker's two pools. */
struct arc_load {
	size_t slots;
	size_t chunks;
};

/* For routing/admission.c alone. */
struct arc_forecast {
	uint64_t pass; /* unrouted is stale unless this is the current one */
	struct arc_load unrouted;
	struct arc_load wanted; /* by the request that is being judged */
	struct arc_connection *next_wanted;
	bool sheds;
};

/*
 * Routing may read all of it, and changes it only through the functions here, but for `successor`,
 * `listed_in`, `forecast` and the node's role, which are its own.
 */
struct arc_connection {
	struct arc_slot_list queue; /* nothing of these has been sent */
	struct arc_slot_list wire;  /* in reply order, each until answered or the stream ends */
	uint32_t queued;
	uint32_t queued_others; /* than gets */
	uint32_t commands;      /* on the wire */
	uint32_t get_commands;  /* of those */
	uint32_t on_wire;       /* the slots that those commands began with */
	uint32_t waiting;       /* the slots in set_aside and fenced */
	enum arc_connection_state state;
	enum arc_availability availability;
	enum arc_mastership mastership;
	struct arc_holder holder; /* arc_connection_init() keeps it */
	struct arc_connection *successor;
	struct arc_fence *fence;                    /* or NULL */
	TAILQ_ENTRY(arc_connection) sendable_entry; /* tqe_prev is NULL while it is not listed */

	struct arc_connections *set;
	struct arc_loop *loop; /* this and the next are the set's, one load nearer */
	struct arc_requests *requests;
	struct arc_stream *stream;
	struct arc_node_record *record; /* shared by the connections to its node */
	struct arc_trace *trace;        /* or NULL */
	struct arc_dialect dialect;
	struct arc_outgoing outgoing;
	struct arc_incoming incoming;
	uint64_t heard_at;       /* the last byte received, or since when one has been expected */
	uint64_t heard_listened; /* the same, by the listening clock, like all that end so */
	struct arc_health health;
	uint64_t attempt_at; /* when the last attempt or probe began */
	uint64_t attempt_listened;
	uint64_t opened_listened;  /* when its stream was greeted */
	uint64_t recheck_listened; /* when it became RECHECKING */
	uint64_t down_at;          /* when it last became UNAVAILABLE */
	uint64_t retry_at;
	uint64_t drain_by;              /* ARC_NEVER while its node is in the view */
	struct arc_slot_list set_aside; /* taken from the wire, to be sent again */
	struct arc_slot_list fenced;    /* taken from the queue, until the fence lifts */
	struct arc_ending ending;
	struct arc_forecast forecast;
	uint64_t listed_in; /* the last view that had its node, by the count of those adopted */

	struct arc_connection *next_by_name;
	TAILQ_ENTRY(arc_connection) entry;
	unsigned int ordinal;          /* among the connections to its node */
	unsigned int owner;            /* the worker that holds the real connection */
	enum arc_node_state published; /* as which its record counts it */
	struct arc_node node;
	char version[ARC_VERSION_SIZE];
	char detail[ARC_DETAIL_SIZE]; /* why it last failed */

	struct arc_parser parser;
};

void arc_connection_init(struct arc_connection *connection, struct arc_connections *set,
                         const struct arc_node *node, unsigned int ordinal, unsigned int owner,
                         struct arc_node_record *shared);

static inline void
arc_connection_wake_by(struct arc_connection *connection, uint64_t time)
{
	arc_timer_set(&connection->set->timers, connection->holder.connection, time);
}

/* The node has sent a byte, or owes one from now on. */
static inline void
arc_connection_note_heard(struct arc_connection *connection)
{
	connection->heard_at = connection->loop->now;
	connection->heard_listened = connection->loop->listening.polled;
}

static inline void
arc_connection_mark_sendable(struct arc_connection *connection)
{
	if (connection->sendable_entry.tqe_prev != NULL)
		return;
	TAILQ_INSERT_TAIL(&connection->set->sendable, connection, sendable_entry);
}

static inline void
arc_connection_unmark_sendable(struct arc_connection *connection)
{
	if (connection->sendable_entry.tqe_prev == NULL)
		return;
	TAILQ_REMOVE(&connection->set->sendable, connection, sendable_entry);
	connection->sendable_entry.tqe_prev = NULL;
}

/* For a slot without chunks. */
static inline void
arc_connection_enqueue(struct arc_connection *connection, struct arc_slot *slot)
{
	TAILQ_INSERT_TAIL(&connection->queue, slot, entry);
	slot->holder = connection->holder;
	connection->queued++;
	connection->queued_others += !arc_op_is_get((enum arc_op)slot->op);
	arc_connection_mark_sendable(connection);
}

static inline void
arc_connection_charge_and_enqueue(struct arc_connection *connection, struct arc_slot *slot)
{
	if (slot->state & ARC_SLOT_HAS_CHUNKS)
		arc_pool_charge(&connection->requests->pool, slot, connection->holder.connection);
	arc_connection_enqueue(connection, slot);
}

static inline void
arc_connection_dequeue(struct arc_connection *connection, struct arc_slot *slot)
{
	TAILQ_REMOVE(&connection->queue, slot, entry);
	connection->queued--;
	connection->queued_others -= !arc_op_is_get((enum arc_op)slot->op);
}

static inline bool
arc_connection_is_up(const struct arc_connection *connection)
{
	return connection->state == ARC_CONNECTION_UP ||
	       connection->state == ARC_CONNECTION_PROBING;
}

/* Whether the next reply is to `version`. */
static inline bool
arc_connection_is_greeting(const struct arc_connection *connection)
{
	return connection->state == ARC_CONNECTION_GREETING ||
	       connection->state == ARC_CONNECTION_PROBING;
}

static inline bool
arc_connection_is_down(const struct arc_connection *connection)
{
	return connection->availability >= ARC_NODE_UNAVAILABLE;
}

/* Whether requests are queued on it in any failure mode. */
static inline bool
arc_connection_takes_requests(const struct arc_connection *connection)
{
	return connection->availability != ARC_NODE_UNAVAILABLE;
}

static inline struct arc_load
arc_connection_load(const struct arc_connection *connection)
{
	return (struct arc_load){
		(size_t)connection->queued + connection->on_wire + connection->waiting,
		connection->requests->pool.chunks_charged[connection->holder.connection],
	};
}

static inline bool
arc_connection_is_draining(const struct arc_connection *connection)
{
	return connection->drain_by != ARC_NEVER;
}

static inline bool
arc_connection_is_switching(const struct arc_connection *connection)
{
	return connection->mastership >= ARC_MASTER_SWITCHING;
}

/* For a trace: only the greeting has no slot on the wire. */
static inline enum arc_op
arc_op_on_wire(const struct arc_slot *slot)
{
	return slot != NULL ? (enum arc_op)slot->op : ARC_OP_VERSION;
}

enum arc_node_state arc_connection_node_state(const struct arc_connection *connection);

/* Raises an event about its node, if it is the connection that speaks for that. */
void arc_connection_raise(struct arc_connection *connection, enum arc_event_kind kind,
                          const char *detail);

/* It has answered in time, which speaks for its cluster. */
static inline void
arc_connection_note_answer(struct arc_connection *connection)
{
	if (connection->node.cluster == connection->loop->cluster) {
		connection->requests->failures_in_row = 0;
		connection->set->answered_at = connection->loop->now;
	}
}

/* Brings its record up to date with its state and its node's role. */
void arc_connection_publish(struct arc_connection *connection);

/* Has what it has not sent, and what it has set aside, routed again. */
void arc_connection_recall_queue(struct arc_connection *connection);

/* Puts what waited for its fence back at the head of the queue. */
void arc_connection_release_fenced(struct arc_connection *connection);

/*
 * For a get on the wire for whose value there was no room: whether it can be sent again without
 * seeing a later write, and moving it to the head of the queue for that.
 */
bool arc_connection_may_reread(const struct arc_connection *connection, const struct arc_slot *slot,
                               size_t value_len);
void arc_connection_reread(struct arc_connection *connection, struct arc_slot *slot);

/* Sets aside a slot that has left the wire, to be sent again. */
void arc_connection_set_aside(struct arc_connection *connection, struct arc_slot *slot);

/* Its node has left the view, or has come back to it. */
void arc_connection_drain(struct arc_connection *connection);
void arc_connection_undrain(struct arc_connection *connection);

/* Its cluster has been given up. */
void arc_connection_suspect(struct arc_connection *connection);

/* Asks an idle node for its version, to learn whether it is still there. */
void arc_connection_probe(struct arc_connection *connection);

/* If it was found down before a long pause of ours, tries again, and takes requests meanwhile. */
void arc_connection_recheck(struct arc_connection *connection);

/* The server has answered `version`. */
void arc_connection_greeted(struct arc_connection *connection, const char *version, size_t len);

/* What has become of the stream of a connection that fails. */
enum arc_stream_fate {
	ARC_STREAM_ENDED, /* by the peer, which will run nothing more from it; or there was none */
	ARC_STREAM_GIVEN_UP, /* a fence may take it */
	ARC_STREAM_DERAILED, /* the server may be running our data as commands, so it must be reset
	                      */
};

/*
 * Fails or sets aside what is on the wire, and schedules the next attempt. It does not call the
 * link: unless ending.is_fenced, the caller aborts what is left of the stream.
 */
void arc_connection_fail(struct arc_connection *connection, enum arc_stream_fate fate,
                         enum arc_status status, const char *format, ...) ARC_PRINTF(4, 5);

/* The evidence against a node: for how long it has owed a byte, while we were listening. */
uint64_t arc_connection_silence(const struct arc_connection *connection);

/* Unlike its silence, this is also known of another worker's connection. */
enum arc_lag arc_connection_lag(const struct arc_connection *connection);

/* Starts, gives up or resets the connection when that is due, and sets its next timer. */
void arc_connection_run_timer(struct arc_connection *connection);

/* What is known about why it makes no progress, or "". It lasts until the next call on the link. */
const char *arc_connection_diagnose(struct arc_connection *connection);

/* Goes on with a connection that is ABORTING, as far as the budget allows. */
void arc_connection_unwind(struct arc_connection *connection);

/* Closes the stream, completes its wire with ARC_CLOSED, and recalls its queue. Handed-over slots
 * stay. */
void arc_connection_close(struct arc_connection *connection);

/* The stream's `received` event, without and with a trace. */
bool arc_connection_received(void *owner, const char *data, size_t len);
bool arc_connection_received_traced(void *owner, const char *data, size_t len);

#endif
