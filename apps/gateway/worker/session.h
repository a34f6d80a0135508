/* One client: its socket, and its life from being accepted until nothing of it is under way. */
#ifndef ARC_GATEWAY_SESSION_H
#define ARC_GATEWAY_SESSION_H

#include "../arcus/arcus.h"
#include "../base/failure.h"
#include "../protocol/replies.h"
#include "worker.h"

/* A get whose keys, at the start of the input, are submitted as there is room. */
struct arc_gw_open_get {
	size_t keys_len; /* 0 if there is none */
	size_t line_end_len;
	enum arc_op op;
};

struct arc_gw_session {
	struct arc_gw_replies replies; /* first, so that a slot leads here */
	struct arc_gw_worker *worker;
	TAILQ_ENTRY(arc_gw_session) all_link;   /* of the worker's sessions */
	TAILQ_ENTRY(arc_gw_session) ready_link; /* among the ready */
	TAILQ_ENTRY(arc_gw_session) wait_link;
	struct arc_gw_sessions *waits_in; /* or NULL */

	int fd; /* -1 once closed */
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
	uint64_t linger_until;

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

/* Takes the descriptor, and closes it if that fails. */
void arc_gw_session_open(struct arc_gw_worker *worker, int fd);

/* Takes note of epoll's events. */
void arc_gw_session_notice(struct arc_gw_session *session, uint32_t events);

/* One turn: reads, submits and writes. Only this frees a session. */
void arc_gw_session_serve(struct arc_gw_session *session);

/* Answers the commands that have arrived by now, and then closes. */
void arc_gw_session_drain(struct arc_gw_session *session);

/* Its linger_until has passed: closes, unless replies are still on their way to a slow reader. */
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

/* Moves it to the end of one of its worker's lists, or with NULL out of any. */
static inline void
arc_gw_session_wait_in(struct arc_gw_session *session, struct arc_gw_sessions *list)
{
	if (session->waits_in != NULL)
		TAILQ_REMOVE(session->waits_in, session, wait_link);
	session->waits_in = list;
	if (list != NULL)
		TAILQ_INSERT_TAIL(list, session, wait_link);
}

#endif
