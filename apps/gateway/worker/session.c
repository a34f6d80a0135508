/* Reads and writes one client's socket, and closes it without losing replies. */
#include "session.h"

#include <errno.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../base/system.h"
#include "dispatch.h"
#include "jobs.h"
#include "memory.h"
#include "waiting.h"

/* The most that one call reads or writes. */
#define LARGEST_TRANSFER ((size_t)ARC_STAGE_BUDGET * ARC_BYTES_PER_UNIT)
/* A client that sends its command in smaller pieces than this counts as stalled. */
#define SMALLEST_PROGRESS 512
/* Closing a socket with unread input resets it, which can destroy the last replies. */
#define LINGER (2 * ARC_GW_SECOND)

static void
destroy(struct arc_gw_session *session)
{
	arc_gw_replies_free(&session->replies);
	free(session);
}

void
arc_gw_session_open(struct arc_gw_worker *worker, int fd, unsigned int peer)
{
	const struct arc_gw_options *options = &worker->gateway->options;
	struct arc_gw_session *session = calloc(1, sizeof(*session));
	struct epoll_event event = {EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET, {.ptr = session}};

	if (session == NULL ||
	    !arc_gw_replies_init(&session->replies, (uint32_t)options->client_requests,
	                         options->client_buffer) ||
	    epoll_ctl(worker->epoll_fd, EPOLL_CTL_ADD, fd, &event) != 0) {
		if (session != NULL)
			destroy(session);
		close(fd);
		arc_gw_worker_count_client(worker, peer, -1);
		ARC_GW_COUNT(worker, rejected_connections);
		return;
	}
	session->worker = worker;
	session->fd = fd;
	session->peer = peer;
	session->active_at = worker->now;
	session->deadlines.timeout = options->timeout;
	session->last_byte = UINT64_MAX;
	TAILQ_INSERT_TAIL(&worker->sessions, session, all_link);
	ARC_GW_COUNT(worker, total_connections);
}

void
arc_gw_session_notice(struct arc_gw_session *session, uint32_t events)
{
	session->peer_closed |= (events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR)) != 0;
	session->readable |= session->peer_closed || (events & EPOLLIN) != 0;
	session->writable |= (events & (EPOLLOUT | EPOLLHUP | EPOLLERR)) != 0;
	arc_gw_session_wake(session);
}

static size_t
queued_in_socket(const struct arc_gw_session *session, unsigned long direction)
{
	int bytes = 0;

	ioctl(session->fd, direction, &bytes);
	return (size_t)bytes;
}

void
arc_gw_session_drain(struct arc_gw_session *session)
{
	if (session->fd >= 0 && session->last_byte == UINT64_MAX)
		session->last_byte = session->received + queued_in_socket(session, SIOCINQ);
	arc_gw_session_wake(session);
}

void
arc_gw_session_close(struct arc_gw_session *session)
{
	if (session->fd < 0)
		return;
	close(session->fd);
	session->fd = -1;
	TAILQ_REMOVE(&session->worker->sessions, session, all_link);
	arc_gw_worker_count_client(session->worker, session->peer, -1);
	arc_gw_stop_waiting(session);
	arc_gw_buffer_free(&session->input);
	arc_gw_replies_discard(&session->replies);
	arc_gw_jobs_abandon(session);
	arc_gw_memory_update(session);
	arc_gw_session_wake(session);
}

/* Reads once, and returns whether there is anything new: bytes, or their end. */
static bool
receive(struct arc_gw_session *session, size_t room, struct arc_budget *budget)
{
	struct arc_gw_buffer *input = &session->input;
	ssize_t len;

	if (!session->readable || session->input_ended)
		return false;
	if (arc_gw_buffer_reserve(input, room) == NULL) {
		session->replies.discarding = true;
		return false;
	}
	room = MIN(input->size - input->end, LARGEST_TRANSFER);
	arc_budget_spend(budget, ARC_GW_PRICE_CALL);
	len = recv(session->fd, input->memory + input->end, room, 0);
	if (len < 0 && errno == EAGAIN) {
		session->readable = false;
		return false;
	}
	if (len <= 0) {
		session->input_ended = true;
		return true;
	}
	arc_budget_spend_on_copy(budget, (size_t)len);
	if (len >= SMALLEST_PROGRESS)
		arc_gw_session_touch(session);
	input->end += (size_t)len;
	session->received += (size_t)len;
	ARC_GW_COUNT_N(session->worker, bytes_read, (size_t)len);
	/* A short read has emptied the socket, so the call that would say so is saved. */
	session->readable = (size_t)len == room || session->peer_closed;
	return true;
}

/* Writes once, and returns whether anything left. */
static bool
transmit(struct arc_gw_session *session, struct arc_budget *budget)
{
	struct arc_gw_buffer *output = &session->replies.output;
	size_t unsent = arc_gw_buffer_len(output);
	ssize_t len;

	if (unsent == 0 || !session->writable)
		return false;
	arc_budget_spend(budget, ARC_GW_PRICE_CALL);
	len = send(session->fd, arc_gw_buffer_data(output), MIN(unsent, LARGEST_TRANSFER),
	           MSG_NOSIGNAL);
	if (len < 0) {
		session->writable = false;
		arc_gw_clock_stop(&session->deadlines, session->worker->now);
		session->replies.discarding |= errno != EAGAIN;
		return false;
	}
	arc_budget_spend_on_copy(budget, (size_t)len);
	arc_gw_clock_resume(&session->deadlines, session->worker->now);
	arc_gw_session_touch(session);
	output->start += (size_t)len;
	ARC_GW_COUNT_N(session->worker, bytes_written, (size_t)len);
	if ((size_t)len == unsent)
		output->start = output->end = 0;
	return true;
}

static void
linger(struct arc_gw_session *session, struct arc_budget *budget)
{
	session->input.start = session->input.end = 0;
	if (receive(session, ARC_GW_SMALLEST_READ, budget) && session->readable)
		arc_gw_session_wake(session);
	if (session->input_ended || session->replies.discarding)
		arc_gw_session_close(session);
}

static void
keep_lingering(struct arc_gw_session *session)
{
	arc_gw_session_set_timer(session, &session->worker->lingering, LINGER);
}

void
arc_gw_session_end_lingering(struct arc_gw_session *session)
{
	if (queued_in_socket(session, SIOCOUTQ) > 0)
		keep_lingering(session);
	else
		arc_gw_session_close(session);
}

/* Every reply is with the kernel. A client that was refused may still be sending. */
static void
finish(struct arc_gw_session *session)
{
	if (session->input_ended ||
	    (!session->was_refused && queued_in_socket(session, SIOCOUTQ) == 0 &&
	     queued_in_socket(session, SIOCINQ) == 0)) {
		arc_gw_session_close(session);
		return;
	}
	shutdown(session->fd, SHUT_WR);
	keep_lingering(session);
	arc_gw_session_wake(session);
}

static void
serve_connection(struct arc_gw_session *session, struct arc_budget *budget)
{
	struct arc_gw_replies *replies = &session->replies;
	enum arc_gw_step step = arc_gw_dispatch(session, budget);
	bool sent;

	if (step == ARC_GW_NEEDS_INPUT && receive(session, arc_gw_input_room(session), budget))
		step = arc_gw_dispatch(session, budget);
	arc_gw_buffer_trim(&session->input);
	sent = !replies->discarding && transmit(session, budget);
	if (replies->unsized == 0)
		arc_gw_buffer_trim(&replies->output);
	if (replies->discarding)
		arc_gw_session_close(session);
	else if (session->has_ended && replies->count + arc_gw_buffer_len(&replies->output) == 0)
		finish(session);
	else if (step == ARC_GW_WENT_ON || (step == ARC_GW_NEEDS_INPUT && session->readable) ||
	         (sent && (step == ARC_GW_HELD_UP ||
	                   arc_gw_buffer_len(&replies->output) + replies->dropped > 0)))
		arc_gw_session_wake(session);
}

void
arc_gw_session_serve(struct arc_gw_session *session, struct arc_budget *budget)
{
	bool is_gone = session->fd < 0 && session->replies.count == 0;

	arc_budget_spend(budget, ARC_PRICE_REQUEST);
	if (session->timers == &session->worker->lingering)
		linger(session, budget);
	else if (session->fd >= 0)
		serve_connection(session, budget);
	arc_gw_memory_update(session);
	if (is_gone)
		destroy(session);
}
