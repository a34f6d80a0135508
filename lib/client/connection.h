/* One connection to a node: its life, and the requests that wait on it. */
#ifndef ARC_CLIENT_CONNECTION_H
#define ARC_CLIENT_CONNECTION_H

#include "client/health.h"
#include "client/worker.h"
#include "discovery/view.h"
#include "proto/dialect.h"
#include "proto/parser.h"

#define ARC_GREETING "version\r\n"
#define ARC_GREETING_LEN (sizeof(ARC_GREETING) - 1)

enum arc_connection_state {
	ARC_CONNECTION_WAITING, /* for its next attempt */
	ARC_CONNECTION_CONNECTING,
	ARC_CONNECTION_GREETING, /* asking for the server's version */
	ARC_CONNECTION_UP,
	ARC_CONNECTION_REMOTE, /* stands for another worker's connection: see handover.h */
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
	uint64_t sent_at;
	struct arc_span span; /* gathers next_candidate's value or rows */
	struct arc_rows rows;
};

struct arc_connection {
	struct arc_slot_list queue; /* nothing of these has been sent */
	struct arc_slot_list
		wire; /* in reply order; each stays until answered or the stream ends */
	uint32_t queued;
	uint32_t queued_others; /* than gets */
	uint32_t commands;      /* on the wire */
	uint32_t get_commands;  /* of those */
	uint32_t on_wire;       /* the slots that those commands began with */
	enum arc_connection_state state;
	bool failing;  /* it is down, and requests follow failure-mode */
	bool draining; /* its node has left the view */
	bool doubted;  /* its cluster was given up, so it must greet again to count as healthy */
	bool is_sendable;
	bool switching; /* this, successor, moved and deposed: see switchover.h */
	struct arc_connection *successor;
	TAILQ_ENTRY(arc_connection) sendable_entry;

	struct arc_worker *worker;
	struct arc_stream *stream;
	struct arc_node_record *record; /* shared by the connections to its node */
	struct arc_trace *trace;        /* or NULL */
	struct arc_dialect dialect;
	struct arc_outgoing outgoing;
	struct arc_incoming incoming;
	uint64_t heard_at; /* the last byte received, or since when one has been expected */
	struct arc_health health;
	uint64_t attempt_at; /* when the last attempt or probe began */
	uint64_t retry_at;
	uint64_t drain_by;
	bool probing;     /* it is greeting again, to see that the node is still there */
	bool reported_up; /* by an event */
	bool deposed;     /* newer writes may have passed those on its wire */
	struct arc_slot_list moved;

	TAILQ_ENTRY(arc_connection) entry;
	unsigned int lane;             /* among the connections to its node */
	unsigned int owner;            /* the worker that holds the real connection */
	enum arc_node_state published; /* as which its record counts it */
	struct arc_node node;
	char version[ARC_VERSION_SIZE];
	char detail[ARC_DETAIL_SIZE]; /* why it last failed */
	struct arc_parser parser;
};

/* Memory for that many connections, or NULL. */
char *arc_connections_reserve(size_t count);

/* Where the connection with an index lies in it, and the reverse. */
struct arc_connection *arc_connection_place(char *memory, size_t index);
size_t arc_connection_index(const struct arc_connection *connection);

void arc_connection_init(struct arc_connection *connection, struct arc_worker *worker,
                         const struct arc_node *node, unsigned int lane);

static inline void
arc_connection_mark_sendable(struct arc_connection *connection)
{
	if (connection->is_sendable)
		return;
	connection->is_sendable = true;
	TAILQ_INSERT_TAIL(&connection->worker->sendable, connection, sendable_entry);
}

static inline void
arc_connection_unmark_sendable(struct arc_connection *connection)
{
	if (!connection->is_sendable)
		return;
	connection->is_sendable = false;
	TAILQ_REMOVE(&connection->worker->sendable, connection, sendable_entry);
}

static inline void
arc_connection_enqueue(struct arc_connection *connection, struct arc_slot *slot)
{
	TAILQ_INSERT_TAIL(&connection->queue, slot, entry);
	connection->queued++;
	connection->queued_others += !arc_op_is_get((enum arc_op)slot->op);
	arc_connection_mark_sendable(connection);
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
	return connection->state == ARC_CONNECTION_UP || connection->probing;
}

enum arc_node_state arc_connection_node_state(const struct arc_connection *connection);

/* Brings its record up to date with its state and its node's role. */
void arc_connection_publish(struct arc_connection *connection);

/* Has what it has not sent, and what it has set aside, routed again. */
void arc_connection_recall_queue(struct arc_connection *connection);

/* Sets aside a slot that has left the wire, to be sent again. */
void arc_connection_set_aside(struct arc_connection *connection, struct arc_slot *slot);

/* Its node has left the view. */
void arc_connection_drain(struct arc_connection *connection);

/* The server has answered `version`. */
void arc_connection_greeted(struct arc_connection *connection, const char *version, size_t len);

/*
 * Fails or sets aside what is on the wire, and schedules the next attempt. The stream is gone, or
 * is about to be aborted by the caller.
 */
void arc_connection_fail(struct arc_connection *connection, enum arc_status status,
                         const char *format, ...) ARC_PRINTF(3, 4);

/* Starts, gives up or resets the connection when that is due, and sets the worker's next timer. */
void arc_connection_run_timer(struct arc_connection *connection);

/* What is known about why it makes no progress, or "". It lasts until the next call on the link. */
const char *arc_connection_diagnose(struct arc_connection *connection);

/* Closes the stream, completes its wire with ARC_CLOSED, and recalls its queue. Handed-over slots
 * stay. */
void arc_connection_close(struct arc_connection *connection);

/* The stream's `received` event, without and with a trace. */
bool arc_connection_received(void *owner, const char *data, size_t len);
bool arc_connection_received_traced(void *owner, const char *data, size_t len);

#endif
