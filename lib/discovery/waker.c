/* Puts the control thread to sleep until a socket, a timer or another thread wakes it. */
#include "discovery/waker.h"

#include <limits.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/util.h"

bool
arc_waker_open(struct arc_waker *waker)
{
	waker->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	waker->event_fd = waker->epoll_fd < 0 ? -1 : eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return waker->event_fd >= 0 && arc_waker_watch(waker, waker->event_fd, true, false);
}

void
arc_waker_close(const struct arc_waker *waker)
{
	if (waker->event_fd >= 0)
		close(waker->event_fd);
	if (waker->epoll_fd >= 0)
		close(waker->epoll_fd);
}

void
arc_waker_wake(const struct arc_waker *waker)
{
	eventfd_write(waker->event_fd, 1);
}

bool
arc_waker_watch(const struct arc_waker *waker, int fd, bool readable, bool writable)
{
	struct epoll_event event = {.events = (readable ? EPOLLIN : 0) | (writable ? EPOLLOUT : 0)};

	epoll_ctl(waker->epoll_fd, EPOLL_CTL_DEL, fd, NULL);
	return event.events == 0 || epoll_ctl(waker->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0;
}

void
arc_waker_sleep(const struct arc_waker *waker, uint64_t deadline)
{
	uint64_t now = arc_clock_now();
	uint64_t ms = deadline > now ? (deadline - now) / ARC_MS + 1 : 0;
	struct epoll_event event;
	eventfd_t wakes;

	if (epoll_wait(waker->epoll_fd, &event, 1, (int)ARC_MIN(ms, INT_MAX)) > 0)
		eventfd_read(waker->event_fd, &wakes);
}
