/* Reads and writes one client's socket, and closes it without losing replies. */
#include "session.h"

#include <errno.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../base/system.h"
#include "dispatch.h"
#include "jobs.h"

#define SMALLEST_READ 8192
/* Closing a socket with unread input resets it, which can destroy the last replies. */
#define LINGER (2 * ARC_GW_SECOND)

static void
destroy(struct arc_gw_session *session)
{
	arc_gw_replies_free(&session->replies);
	free(session);
}

void
arc_gw_session_open(struct arc_gw_worker *worker, int fd)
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
		arc_gw_worker_count_client(worker, -1);
		ARC_GW_COUNT(worker, rejected_connections);
		return;
	}
	session->worker = worker;
	session->fd = fd;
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
	arc_gw_session_wait_in(session, NULL);
	arc_gw_buffer_free(&session->input);
	arc_gw_replies_discard(&session->replies);
	arc_gw_jobs_abandon(session);
	arc_gw_session_wake(session);
}

/* Reads once, and returns whether there is anything new: bytes, or their end. */
static bool
receive(struct arc_gw_session *session)
{
	struct arc_gw_buffer *input = &session->input;
	size_t held = arc_gw_buffer_len(input);
	size_t room = session->wanted > held ? session->wanted - held : SMALLEST_READ;
	ssize_t len;

	if (!session->readable || session->input_ended)
		return false;
	if (arc_gw_buffer_reserve(input, room) == NULL) {
		session->replies.discarding = true;
		return false;
	}
	room = input->size - input->end;
	len = recv(session->fd, input->memory + input->end, room, 0);
	if (len < 0 && errno == EAGAIN) {
		session->readable = false;
		return false;
	}
	if (len <= 0) {
		session->input_ended = true;
		return true;
	}
	input->end += (size_t)len;
	session->received += (size_t)len;
	ARC_GW_COUNT_N(session->worker, bytes_read, (size_t)len);
	/* A short read has emptied the socket, so the call that would say so is saved. */
	session->readable = (size_t)len == room || session->peer_closed;
	return true;
}

/* Writes once, and returns whether anything left. */
static bool
transmit(struct arc_gw_session *session)
{
	struct arc_gw_buffer *output = &session->replies.output;
	size_t unsent = arc_gw_buffer_len(output);
	ssize_t len;

	if (unsent == 0 || !session->writable)
		return false;
	len = send(session->fd, arc_gw_buffer_data(output), unsent, MSG_NOSIGNAL);
	if (len < 0) {
		session->writable = false;
		session->replies.discarding |= errno != EAGAIN;
		return false;
	}
	output->start += (size_t)len;
	ARC_GW_COUNT_N(session->worker, bytes_written, (size_t)len);
	if ((size_t)len == unsent)
		output->start = output->end = 0;
	return true;
}

static void
linger(struct arc_gw_session *session)
{
	session->input.start = session->input.end = session->wanted = 0;
	if (receive(session) && session->readable)
		arc_gw_session_wake(session);
	if (session->input_ended || session->replies.discarding)
		arc_gw_session_close(session);
}

static void
keep_lingering(struct arc_gw_session *session)
{
	session->linger_until = session->worker->now + LINGER;
	arc_gw_session_wait_in(session, &session->worker->lingering);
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
serve_connection(struct arc_gw_session *session)
{
	struct arc_gw_replies *replies = &session->replies;
	bool wants_input = arc_gw_dispatch(session);
	bool sent;

	if (wants_input && receive(session))
		wants_input = arc_gw_dispatch(session);
	arc_gw_buffer_trim(&session->input);
	sent = !replies->discarding && transmit(session);
	if (replies->count == 0)
		arc_gw_buffer_trim(&replies->output);
	if (replies->discarding)
		arc_gw_session_close(session);
	else if (session->has_ended && replies->count + arc_gw_buffer_len(&replies->output) == 0)
		finish(session);
	else if ((wants_input && session->readable) ||
	         (sent &&
	          (!wants_input || arc_gw_buffer_len(&replies->output) + replies->dropped > 0)))
		arc_gw_session_wake(session);
}

void
arc_gw_session_serve(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;

	if (session->fd >= 0 && session->linger_until != 0) {
		linger(session);
	} else if (session->fd >= 0) {
		serve_connection(session);
	} else if (session->replies.count == 0) {
		TAILQ_REMOVE(&worker->sessions, session, all_link);
		destroy(session);
		arc_gw_worker_count_client(worker, -1);
	}
}
