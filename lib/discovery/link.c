/* A non-blocking kernel socket, which wakes the control thread when it is ready. */
#include "discovery/link.h"

#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "core/alloc.h"
#include "core/error.h"

const char *
arc_link_open(struct arc_link *link, const struct arc_waker *waker, struct arc_endpoint peer)
{
	struct sockaddr_in address = {.sin_family = AF_INET,
	                              .sin_port = htons(peer.port),
	                              .sin_addr.s_addr = htonl(peer.ip)};

	link->fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (link->fd < 0)
		return arc_errno_text(errno);
	link->waker = waker;
	link->input = arc_reserve(ARC_LINK_INPUT_SIZE, 1);
	if (link->input == NULL)
		return arc_errno_text(ENOMEM);
	if (connect(link->fd, (struct sockaddr *)&address, sizeof(address)) != 0 &&
	    errno != EINPROGRESS)
		return arc_errno_text(errno);
	return arc_waker_watch(waker, link->fd, true, true) ? NULL : arc_errno_text(errno);
}

const char *
arc_link_poll(struct arc_link *link)
{
	struct pollfd ready = {.fd = link->fd, .events = POLLOUT};
	ssize_t len;

	if (!link->connected && poll(&ready, 1, 0) <= 0)
		return NULL;
	/* This also reports a failure to connect. */
	len = recv(link->fd, link->input + link->input_len, ARC_LINK_INPUT_SIZE - link->input_len,
	           0);
	if (len == 0)
		return "it closed the connection";
	if (len < 0 && errno != EAGAIN)
		return arc_errno_text(errno);
	if (!link->connected && !arc_waker_watch(link->waker, link->fd, true, false))
		return arc_errno_text(errno);
	link->connected = true;
	link->input_len += len > 0 ? (size_t)len : 0;
	return link->input_len < ARC_LINK_INPUT_SIZE ? NULL : "its reply is too long";
}

const char *
arc_link_send(struct arc_link *link, const char *request)
{
	ssize_t len = send(link->fd, request, strlen(request), MSG_NOSIGNAL);

	if (len < 0)
		return arc_errno_text(errno);
	return (size_t)len == strlen(request) ? NULL : "it does not read its requests";
}

void
arc_link_close(struct arc_link *link)
{
	if (link->waker != NULL) {
		arc_waker_watch(link->waker, link->fd, false, false);
		close(link->fd);
	}
	arc_free(link->input);
	*link = (struct arc_link){0};
}
