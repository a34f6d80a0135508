/* One client: its socket, and its life from being accepted until nothing of it is under way. */
#ifndef ARC_GATEWAY_SESSION_H
#define ARC_GATEWAY_SESSION_H

#include "../arcus/arcus.h"
#include "../base/failure.h"
#include "../protocol/replies.h"
#include "../sharing/deadline.h"
#include "worker.h"

/* A get whose keys, at the start of the input, are submitted as there is room. */
struct arc_gw_open_get {
	size_t keys_len; /* 0 if there is none */
	size_t line_end_len;
	enum arc_op op;
};

/* The state of waiting.c. */
struct arc_gw_wait {
	struct arc_gw_waiter waiter;
	struct arc_gw_link *link; /* or NULL */
	uint64_t since;           /* by the client's clock, like the deadline */
	uint64_t deadline;
	bool was_renewed; /* in this step */
};

/* The state of admission.c: this client's requests, but for those in the common window. */
struct arc_gw_in_flight {
	size_t requests;
	size_t request_bytes;
	size_t window_bytes;  /* on all links */
	uint64_t advanced_at; /* when the first slot was last answered */
};

/* The state of memory.c. */
struct arc_gw_memory_account {
	TAILQ_ENTRY(arc_gw_session) entry; /* among the holders, unless bytes is 0 */
	size_t bytes;
	bool is_overdraft;
};

struct arc_gw_session {
	struct arc_gw_replies replies; /* first, so that a slot leads here */
	struct arc_gw_worker *worker;
	TAILQ_ENTRY(arc_gw_session) all_link;   /* of the worker's sessions */
	TAILQ_ENTRY(arc_gw_session) ready_link; /* among the ready */
	TAILQ_ENTRY(arc_gw_session) timer_link;
	struct arc_gw_sessions *timers; /* the list that it is in, or NULL */
	uint64_t due_at;

	struct arc_gw_deadlines deadlines;
	struct arc_gw_wait wait;
	struct arc_gw_in_flight in_flight;
	struct arc_gw_memory_account memory;

	int fd; /* -1 once closed */
	unsigned int peer;
	bool is_ready;
	bool readable; /* as epoll last said, until a call finds otherwise */
	bool writable;
	bool peer_closed; /* the end of the input is in the socket, or has been read */
	bool input_ended;
	bool has_ended; /* no more commands are taken */
	bool was_refused;
	bool is_barrier; /* nothing may begin until the command under way has ended */
	uint64_t received;
	uint64_t last_byte; /* commands that begin here or later are not taken */
	uint64_t active_at; /* when it last sent a command or took a reply */

	struct arc_gw_buffer input;
	size_t wanted; /* the size of the command that has yet to come whole, if known */
	struct arc_gw_parser parser;
	struct arc_gw_open_get get;
	struct arc_arcus_session arcus;
	struct arc_arcus_job *job; /* not yet submitted whole */
	struct arc_gw_slot *job_slot;
	struct arc_gw_announced announced;
	size_t flush_failure_len;
	char flush_failure[ARC_GW_FAILURE_SIZE];
};

/* Takes a client that has been counted, and closes it if that fails. */
void arc_gw_session_open(struct arc_gw_worker *worker, int fd, unsigned int peer);

/* Takes note of epoll's events. */
void arc_gw_session_notice(struct arc_gw_session *session, uint32_t events);

/* One turn: reads, submits and writes. Only this frees a session. */
void arc_gw_session_serve(struct arc_gw_session *session, struct arc_budget *budget);

/* Answers the commands that have arrived by now, and then closes. */
void arc_gw_session_drain(struct arc_gw_session *session);

/* It has lingered long enough: closes, unless replies are still on their way to a slow reader. */
void arc_gw_session_end_lingering(struct arc_gw_session *session);

/* Closes at once. What has been submitted still takes effect. */
void arc_gw_session_close(struct arc_gw_session *session);

static inline void
arc_gw_session_wake(struct arc_gw_session *session)
{
	if (!session->is_ready) {
		session->is_ready = true;
		TAILQ_INSERT_TAIL(&session->worker->ready, session, ready_link);
	}
}

static inline struct arc_gw_session *
arc_gw_session_of(const struct arc_gw_slot *slot)
{
	return (struct arc_gw_session *)slot->replies;
}

/* Replies to a command that needs no node. There is room for one more slot. */
static inline void
arc_gw_session_answer(struct arc_gw_session *session, const char *text, bool noreply)
{
	arc_gw_slot_answer(arc_gw_replies_add(&session->replies, ARC_GW_SLOT_LINE, 0), text,
	                   noreply ? 0 : strlen(text));
}

static inline void
arc_gw_session_refuse(struct arc_gw_session *session, const char *line, bool noreply)
{
	ARC_GW_COUNT(session->worker, cmd_refused);
	arc_gw_session_answer(session, line, noreply);
}

static inline void
arc_gw_session_clear_timer(struct arc_gw_session *session)
{
	if (session->timers != NULL)
		TAILQ_REMOVE(session->timers, session, timer_link);
	session->timers = NULL;
}

/* All timers of a list have the same delay, which keeps it in order. */
static inline void
arc_gw_session_set_timer(struct arc_gw_session *session, struct arc_gw_sessions *timers,
                         uint64_t delay)
{
	arc_gw_session_clear_timer(session);
	session->timers = timers;
	session->due_at = session->worker->now + delay;
	TAILQ_INSERT_TAIL(timers, session, timer_link);
}

/* Or NULL. */
static inline struct arc_gw_session *
arc_gw_first_due(const struct arc_gw_sessions *timers, uint64_t now)
{
	struct arc_gw_session *first = TAILQ_FIRST(timers);

	return first != NULL && first->due_at < now ? first : NULL;
}

/* Notes that the client is not idle. */
static inline void
arc_gw_session_touch(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;

	if (session->active_at == worker->now)
		return;
	session->active_at = worker->now;
	TAILQ_REMOVE(&worker->sessions, session, all_link);
	TAILQ_INSERT_TAIL(&worker->sessions, session, all_link);
}

#endif
