/* A worker's thread and its event loop. */
#include "worker.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "../base/system.h"
#include "dispatch.h"
#include "versions.h"

#define EVENT_BATCH 256
/* The first clients wait this long at most for the nodes' versions. */
#define FIRST_CONTACT_US 250000
/* The library has no descriptor to sleep on, so a reply that is due soon is worth spinning for. */
#define SPIN_BEFORE_SLEEP (ARC_GW_MS / 5)
/* Sleeping for this share of the idle time so far bounds the added delay to the same share. */
#define SLEEP_SHARE 8

static void
begin_stop(struct arc_gw_worker *worker)
{
	struct arc_gw_session *session;

	epoll_ctl(worker->epoll_fd, EPOLL_CTL_DEL, worker->accept_pipe[0], NULL);
	worker->stop_by = worker->now + worker->gateway->options.stop_timeout;
	TAILQ_FOREACH (session, &worker->sessions, all_link)
		arc_gw_session_drain(session);
}

static void
take_new_clients(struct arc_gw_worker *worker)
{
	int fds[64];
	ssize_t len = read(worker->accept_pipe[0], fds, sizeof(fds));

	if (len == 0)
		begin_stop(worker);
	for (ssize_t i = 0; i < len / (ssize_t)sizeof(fds[0]); i++)
		arc_gw_session_open(worker, fds[i]);
}

static bool
take_events(struct arc_gw_worker *worker)
{
	struct epoll_event events[EVENT_BATCH];
	int count = epoll_wait(worker->epoll_fd, events, EVENT_BATCH, 0);

	for (int i = 0; i < count; i++) {
		if (events[i].data.ptr != NULL)
			arc_gw_session_notice(events[i].data.ptr, events[i].events);
		else
			take_new_clients(worker);
	}
	return count > 0;
}

/* One turn each. A session that has more to do goes to the back, for the next round. */
static bool
serve_ready(struct arc_gw_worker *worker)
{
	struct arc_gw_session *next = TAILQ_FIRST(&worker->ready);
	bool any = next != NULL;

	TAILQ_INIT(&worker->ready);
	for (struct arc_gw_session *session = next; session != NULL; session = next) {
		next = TAILQ_NEXT(session, ready_link);
		session->is_ready = false;
		arc_gw_session_serve(session);
	}
	return any;
}

static bool
poll_cluster(struct arc_gw_worker *worker)
{
	bool busy = arc_poll(worker->library) > 0;

	arc_gw_versions_follow(worker);
	arc_gw_dispatch_held_up(worker);
	return busy;
}

static void
rest(struct arc_gw_worker *worker, uint64_t idle_time)
{
	uint64_t sleep = worker->gateway->options.idle_sleep;

	if (sleep == 0)
		return;
	if (idle_time < SPIN_BEFORE_SLEEP) {
		/* The server that we wait for may be waiting for this CPU. */
		sched_yield();
		return;
	}
	if (idle_time / SLEEP_SHARE < sleep)
		sleep = idle_time / SLEEP_SHARE;
	ppoll(&(struct pollfd){.fd = worker->epoll_fd, .events = POLLIN}, 1,
	      &(struct timespec){.tv_nsec = (long)sleep}, NULL);
}

static void
close_overdue(struct arc_gw_worker *worker)
{
	struct arc_gw_session *session;

	while ((session = TAILQ_FIRST(&worker->lingering)) != NULL &&
	       session->linger_until <= worker->now)
		arc_gw_session_end_lingering(session);
	if (worker->stop_by != 0 && (worker->now >= worker->stop_by ||
	                             __atomic_load_n(&worker->gateway->stop_now, __ATOMIC_RELAXED)))
		TAILQ_FOREACH (session, &worker->sessions, all_link)
			arc_gw_session_close(session);
}

static bool
has_clients_to_serve(const struct arc_gw_worker *worker)
{
	const struct arc_gw_session *session;

	if (worker->stop_by == 0)
		return true;
	TAILQ_FOREACH (session, &worker->sessions, all_link)
		if (session->fd >= 0)
			return true;
	return false;
}

/* Other workers' requests and packets may pass through this one, so it polls until all are done. */
static void
serve(struct arc_gw_worker *worker)
{
	unsigned int *serving = &worker->gateway->serving;
	uint64_t busy_at = arc_gw_now();
	bool done = false;

	while (__atomic_load_n(serving, __ATOMIC_RELAXED) > 0) {
		bool busy;

		worker->now = arc_gw_now();
		busy = take_events(worker);
		busy |= serve_ready(worker);
		busy |= poll_cluster(worker);
		close_overdue(worker);
		busy |= serve_ready(worker);
		if (!done && !has_clients_to_serve(worker)) {
			done = true;
			__atomic_sub_fetch(serving, 1, __ATOMIC_RELAXED);
		}
		if (busy)
			busy_at = worker->now;
		else
			rest(worker, worker->now - busy_at);
	}
}

static void *
run(void *argument)
{
	struct arc_gw_worker *worker = argument;
	struct arc_gw_gateway *gateway = worker->gateway;

	if (arc_worker_open(gateway->client, worker->id, &worker->library) != ARC_OK) {
		__atomic_sub_fetch(&gateway->serving, 1, __ATOMIC_RELAXED);
		arc_gw_versions_give_up(worker);
		return NULL;
	}
	arc_worker_wait_connected(worker->library, FIRST_CONTACT_US, NULL);
	arc_gw_versions_begin(worker);
	serve(worker);
	/* This completes what vanished clients left under way, which frees their sessions. */
	arc_worker_close(worker->library);
	serve_ready(worker);
	return NULL;
}

static int
start_thread(struct arc_gw_worker *worker)
{
	pthread_attr_t attributes;
	char name[16];
	cpu_set_t cpus;
	int code;

	pthread_attr_init(&attributes);
	if (worker->cpu >= 0) {
		CPU_ZERO(&cpus);
		CPU_SET(worker->cpu, &cpus);
		pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);
	}
	__atomic_add_fetch(&worker->gateway->serving, 1, __ATOMIC_RELAXED);
	code = pthread_create(&worker->thread, &attributes, run, worker);
	pthread_attr_destroy(&attributes);
	if (code != 0) {
		__atomic_sub_fetch(&worker->gateway->serving, 1, __ATOMIC_RELAXED);
		return code;
	}
	snprintf(name, sizeof(name), "gateway-%u", worker->id);
	pthread_setname_np(worker->thread, name);
	return 0;
}

int
arc_gw_worker_start(struct arc_gw_worker *worker)
{
	struct epoll_event event = {.events = EPOLLIN};
	int code;

	TAILQ_INIT(&worker->sessions);
	TAILQ_INIT(&worker->ready);
	TAILQ_INIT(&worker->waiting);
	TAILQ_INIT(&worker->retrying);
	TAILQ_INIT(&worker->lingering);
	if (pipe2(worker->accept_pipe, O_NONBLOCK | O_CLOEXEC) != 0)
		return errno;
	worker->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	if (worker->epoll_fd < 0 ||
	    epoll_ctl(worker->epoll_fd, EPOLL_CTL_ADD, worker->accept_pipe[0], &event) != 0)
		code = errno;
	else
		code = start_thread(worker);
	if (code != 0) {
		close(worker->epoll_fd);
		close(worker->accept_pipe[0]);
		close(worker->accept_pipe[1]);
	}
	return code;
}

bool
arc_gw_worker_admit(struct arc_gw_worker *worker, int fd)
{
	arc_gw_worker_count_client(worker, 1);
	if (write(worker->accept_pipe[1], &fd, sizeof(fd)) == sizeof(fd))
		return true;
	arc_gw_worker_count_client(worker, -1);
	return false;
}

void
arc_gw_worker_stop(struct arc_gw_worker *worker)
{
	close(worker->accept_pipe[1]);
}

void
arc_gw_worker_join(struct arc_gw_worker *worker)
{
	pthread_join(worker->thread, NULL);
	close(worker->accept_pipe[0]);
	close(worker->epoll_fd);
}
