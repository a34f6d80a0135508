/* Streams on non-blocking kernel sockets, which one worker polls through epoll. */
#include "socket/link.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/alloc.h"
#include "core/error.h"
#include "fair/budget.h"

#define SEND_BUFFER_SIZE 65536
#define RECEIVE_BUFFER_SIZE 262144
#define EVENT_BATCH 64
/* On loopback, a send() also runs the receiver's stack. */
#define PRICE_OF_RECEIVING 2000
#define PRICE_OF_SENDING 4000
/* The most that Linux takes. */
#define KEEPALIVE_SECONDS_MAX 32767
#define KEEPALIVE_PROBES_MAX 127

struct socket_stream {
	struct arc_stream base;
	LIST_ENTRY(socket_stream) entry; /* in open or spare */
	TAILQ_ENTRY(socket_stream) unsent_entry;
	int fd;
	int send_error; /* kept for receive(), the only call that may raise an event */
	bool connected;
	bool must_shut; /* once its buffer is empty */
	size_t sent;    /* the kernel has buffer[0, sent) */
	size_t filled;  /* the stream is on the unsent list while this is not zero */
	char *buffer;
};

struct socket_link {
	struct arc_link base;
	const struct arc_options *options;
	int epoll_fd;
	LIST_HEAD(, socket_stream) open;
	LIST_HEAD(, socket_stream) spare;
	TAILQ_HEAD(socket_streams, socket_stream) unsent;
	/* From the last epoll_wait(). Those from next_ready on wait for a later poll. */
	struct epoll_event ready[EVENT_BATCH];
	int ready_count;
	int next_ready;
	struct arc_budget budget; /* of the receive() under way */
	struct socket_stream *streams;
	char *send_buffers;
	char *receive_buffer;
};

static bool
would_block(int code)
{
	return code == EAGAIN || code == EINTR;
}

static void
forget_unsent(struct socket_link *link, struct socket_stream *stream)
{
	if (stream->filled > 0)
		TAILQ_REMOVE(&link->unsent, stream, unsent_entry);
	stream->sent = 0;
	stream->filled = 0;
}

static void
send_unsent(struct socket_link *link, struct socket_stream *stream)
{
	ssize_t sent = send(stream->fd, stream->buffer + stream->sent,
	                    stream->filled - stream->sent, MSG_NOSIGNAL);

	if (sent >= 0) {
		stream->sent += (size_t)sent;
		if (stream->sent < stream->filled)
			return;
		forget_unsent(link, stream);
		if (stream->must_shut)
			shutdown(stream->fd, SHUT_WR);
	} else if (!would_block(errno)) {
		/* Bytes are missing now, so nothing may follow them. This also wakes receive(). */
		stream->send_error = errno;
		shutdown(stream->fd, SHUT_RDWR);
		forget_unsent(link, stream);
	}
}

static void
close_stream(struct arc_link *base, struct arc_stream *handle, bool graceful)
{
	static const struct linger reset = {.l_onoff = 1, .l_linger = 0};
	struct socket_link *link = (struct socket_link *)base;
	struct socket_stream *stream = (struct socket_stream *)handle;

	if (!graceful)
		setsockopt(stream->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
	else if (stream->filled > 0)
		send_unsent(link, stream);
	forget_unsent(link, stream);
	/* A forked child's copy of the descriptor would keep it in the set after close(). */
	epoll_ctl(link->epoll_fd, EPOLL_CTL_DEL, stream->fd, NULL);
	close(stream->fd);
	for (int i = link->next_ready; i < link->ready_count; i++)
		if (link->ready[i].data.ptr == stream)
			link->ready[i].data.ptr = NULL;
	LIST_REMOVE(stream, entry);
	LIST_INSERT_HEAD(&link->spare, stream, entry);
}

static void
fail_stream(struct socket_link *link, struct socket_stream *stream, const char *reason)
{
	close_stream(&link->base, &stream->base, false);
	stream->base.events->closed(stream->base.owner, reason);
}

static int
watch(struct socket_link *link, struct socket_stream *stream, int operation, uint32_t events)
{
	struct epoll_event event = {.events = events, .data.ptr = stream};

	return epoll_ctl(link->epoll_fd, operation, stream->fd, &event);
}

static void
finish_connect(struct socket_link *link, struct socket_stream *stream)
{
	int code = 0;
	socklen_t size = sizeof(code);

	if (getsockopt(stream->fd, SOL_SOCKET, SO_ERROR, &code, &size) != 0 ||
	    watch(link, stream, EPOLL_CTL_MOD, EPOLLIN) != 0)
		code = errno;
	if (code != 0) {
		fail_stream(link, stream, arc_errno_text(code));
		return;
	}
	stream->connected = true;
	stream->base.events->connected(stream->base.owner);
}

static bool
read_stream(struct socket_link *link, struct socket_stream *stream)
{
	ssize_t len = recv(stream->fd, link->receive_buffer, RECEIVE_BUFFER_SIZE, 0);

	if (len > 0) {
		arc_budget_spend_on_copy(&link->budget, (size_t)len);
		link->base.has_backlog |= len == RECEIVE_BUFFER_SIZE;
		if (!stream->base.events->received(stream->base.owner, link->receive_buffer,
		                                   (size_t)len))
			close_stream(&link->base, &stream->base, false);
	} else if (stream->send_error != 0) {
		fail_stream(link, stream, arc_errno_text(stream->send_error));
	} else if (len == 0) {
		fail_stream(link, stream, "the server closed the connection");
	} else if (would_block(errno)) {
		return false;
	} else {
		fail_stream(link, stream, arc_errno_text(errno));
	}
	return true;
}

static unsigned int
receive(struct arc_link *base, uint64_t now)
{
	struct socket_link *link = (struct socket_link *)base;
	struct socket_stream *stream = LIST_FIRST(&link->open);
	/* What has arrived since a batch was taken is not in it. */
	bool is_stale = link->next_ready < link->ready_count;
	unsigned int served = 0;

	(void)now;
	base->has_backlog = false;
	link->budget = arc_stage_budget();
	if (stream == NULL)
		return 0;
	/* With one socket, reading it outright saves a system call on every reply. */
	if (stream->connected && LIST_NEXT(stream, entry) == NULL)
		return read_stream(link, stream);

	if (!is_stale) {
		link->ready_count = epoll_wait(link->epoll_fd, link->ready, EVENT_BATCH, 0);
		link->next_ready = 0;
	}
	for (; link->next_ready < link->ready_count && !arc_budget_is_spent(&link->budget);
	     served++) {
		stream = link->ready[link->next_ready++].data.ptr;
		arc_budget_spend(&link->budget, PRICE_OF_RECEIVING);
		if (stream != NULL && stream->connected)
			read_stream(link, stream);
		else if (stream != NULL)
			finish_connect(link, stream);
	}
	base->has_backlog |= is_stale || link->next_ready < link->ready_count ||
	                     link->ready_count == EVENT_BATCH;
	return served;
}

static void
transmit(struct arc_link *base, uint64_t now)
{
	struct socket_link *link = (struct socket_link *)base;
	struct socket_stream *last = TAILQ_LAST(&link->unsent, socket_streams);
	struct arc_budget budget = arc_stage_budget();
	struct socket_stream *stream = NULL;

	(void)now;
	while (stream != last && !arc_budget_is_spent(&budget)) {
		/* If the kernel does not take it all, the others come first next time. */
		stream = TAILQ_FIRST(&link->unsent);
		TAILQ_REMOVE(&link->unsent, stream, unsent_entry);
		TAILQ_INSERT_TAIL(&link->unsent, stream, unsent_entry);
		arc_budget_spend(&budget, PRICE_OF_SENDING);
		arc_budget_spend_on_copy(&budget, stream->filled - stream->sent);
		send_unsent(link, stream);
	}
}

static bool
set_option(int fd, int level, int name, uint64_t value)
{
	return setsockopt(fd, level, name, &(int){(int)value}, sizeof(int)) == 0;
}

static uint64_t
divide_up(uint64_t dividend, uint64_t divisor)
{
	return (dividend + divisor - 1) / divisor;
}

/* As on DPDK: after `tcp-keepalive` of silence, a probe a second until `tcp-timeout` is over. */
static bool
keep_alive(int fd, const struct arc_options *options)
{
	uint64_t idle = divide_up(options->tcp_keepalive, ARC_SECOND);
	uint64_t timeout = divide_up(options->tcp_timeout, ARC_SECOND);
	uint64_t interval = divide_up(timeout, KEEPALIVE_PROBES_MAX);

	return idle == 0 ||
	       (set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1) &&
	        set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, ARC_MIN(idle, KEEPALIVE_SECONDS_MAX)) &&
	        set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, interval) &&
	        set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, divide_up(timeout, interval)));
}

static struct arc_stream *
connect_stream(struct arc_link *base, struct arc_endpoint remote,
               const struct arc_stream_events *events, void *owner, uint64_t now,
               const char **reason)
{
	struct socket_link *link = (struct socket_link *)base;
	struct socket_stream *stream = LIST_FIRST(&link->spare);
	const struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_port = htons(remote.port),
		.sin_addr.s_addr = htonl(remote.ip),
	};

	(void)now;
	if (stream == NULL) {
		*reason = "no connection is free: raise max-connections";
		return NULL;
	}
	stream->fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (stream->fd < 0) {
		*reason = arc_errno_text(errno);
		return NULL;
	}
	if (!set_option(stream->fd, IPPROTO_TCP, TCP_NODELAY, 1) ||
	    !keep_alive(stream->fd, link->options) ||
	    (connect(stream->fd, (const struct sockaddr *)&address, sizeof(address)) != 0 &&
	     errno != EINPROGRESS) ||
	    watch(link, stream, EPOLL_CTL_ADD, EPOLLOUT) != 0) {
		*reason = arc_errno_text(errno);
		close(stream->fd);
		return NULL;
	}
	stream->base = (struct arc_stream){.events = events, .owner = owner};
	stream->connected = false;
	stream->must_shut = false;
	stream->send_error = 0;
	LIST_REMOVE(stream, entry);
	LIST_INSERT_HEAD(&link->open, stream, entry);
	return &stream->base;
}

static char *
reserve(struct arc_link *base, struct arc_stream *handle, size_t *room)
{
	struct socket_link *link = (struct socket_link *)base;
	struct socket_stream *stream = (struct socket_stream *)handle;

	if (stream->filled == SEND_BUFFER_SIZE)
		send_unsent(link, stream);
	if (stream->filled == SEND_BUFFER_SIZE || stream->send_error != 0)
		return NULL;
	*room = SEND_BUFFER_SIZE - stream->filled;
	return stream->buffer + stream->filled;
}

static void
commit(struct arc_link *base, struct arc_stream *handle, size_t used)
{
	struct socket_link *link = (struct socket_link *)base;
	struct socket_stream *stream = (struct socket_stream *)handle;

	if (stream->filled == 0 && used > 0)
		TAILQ_INSERT_TAIL(&link->unsent, stream, unsent_entry);
	stream->filled += used;
}

static const char *
diagnose(struct arc_link *link, struct arc_stream *stream)
{
	(void)link;
	(void)stream;
	return NULL;
}

static void
shut_stream(struct arc_link *link, struct arc_stream *handle)
{
	struct socket_stream *stream = (struct socket_stream *)handle;

	(void)link;
	stream->must_shut = true;
	if (stream->filled == 0)
		shutdown(stream->fd, SHUT_WR);
}

static const struct arc_link_ops link_ops = {
	.receive = receive,
	.transmit = transmit,
	.connect = connect_stream,
	.reserve = reserve,
	.commit = commit,
	.close = close_stream,
	.diagnose = diagnose,
	.shutdown = shut_stream,
};

static void
free_link(struct socket_link *link)
{
	arc_free(link->streams);
	arc_free(link->send_buffers);
	arc_free(link->receive_buffer);
	arc_free(link);
}

enum arc_status
arc_socket_link_open(const struct arc_options *options, struct arc_link **result,
                     struct arc_error *error)
{
	struct socket_link *link = arc_alloc(1, sizeof(*link));
	size_t max_streams = options->max_connections;

	if (link == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for the socket driver");
	link->streams = arc_alloc(max_streams, sizeof(*link->streams));
	link->send_buffers = arc_reserve(max_streams, SEND_BUFFER_SIZE);
	link->receive_buffer = arc_reserve(RECEIVE_BUFFER_SIZE, 1);
	if (link->streams == NULL || link->send_buffers == NULL || link->receive_buffer == NULL) {
		free_link(link);
		return arc_fail(error, ARC_NO_MEMORY,
		                "out of memory for %zu sockets: lower max-connections",
		                max_streams);
	}
	link->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	if (link->epoll_fd < 0) {
		arc_fail(error, ARC_DRIVER_FAILED, "epoll_create1: %s", arc_errno_text(errno));
		free_link(link);
		return ARC_DRIVER_FAILED;
	}
	for (size_t i = max_streams; i-- > 0;) {
		link->streams[i].buffer = link->send_buffers + i * SEND_BUFFER_SIZE;
		LIST_INSERT_HEAD(&link->spare, &link->streams[i], entry);
	}
	link->base.ops = &link_ops;
	link->options = options;
	TAILQ_INIT(&link->unsent);
	*result = &link->base;
	return ARC_OK;
}

void
arc_socket_link_close(struct arc_link *base)
{
	struct socket_link *link = (struct socket_link *)base;

	close(link->epoll_fd);
	free_link(link);
}
