/* A worker's thread and its event loop. */
#include "worker.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <unistd.h>

#include "../base/listener.h"
#include "../base/system.h"
#include "dispatch.h"
#include "eviction.h"
#include "versions.h"
#include "waiting.h"

#define EVENT_BATCH 256
#define NEW_CLIENT_BATCH 32
/* Ready clients get this many budgets together, so that a poll has many gets to merge. */
#define READY_BUDGETS 4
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

static bool
make_room(struct arc_gw_worker *worker, unsigned int peer)
{
	struct arc_gw_gateway *gateway = worker->gateway;
	bool has_room = arc_gw_peer_has_room(gateway, peer) || arc_gw_evict_for_peer(worker, peer);

	if (has_room)
		arc_gw_worker_count_client(worker, peer, 1);
	__atomic_sub_fetch(&gateway->candidates, 1, __ATOMIC_RELAXED);
	return has_room;
}

static void
take_new_clients(struct arc_gw_worker *worker)
{
	struct arc_gw_new_client clients[NEW_CLIENT_BATCH];
	ssize_t len = read(worker->accept_pipe[0], clients, sizeof(clients));

	if (len == 0)
		begin_stop(worker);
	for (ssize_t i = 0; i < len / (ssize_t)sizeof(clients[0]); i++) {
		if (!clients[i].needs_room || make_room(worker, clients[i].peer)) {
			arc_gw_session_open(worker, clients[i].fd, clients[i].peer);
		} else {
			ARC_GW_COUNT(worker, rejected_connections);
			arc_gw_reject(clients[i].fd);
		}
	}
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

/* One turn each while the budget lasts. A session that has more to do goes to the back. */
static bool
serve_ready(struct arc_gw_worker *worker)
{
	struct arc_gw_session *last = TAILQ_LAST(&worker->ready, arc_gw_sessions);
	struct arc_budget stage = {(int64_t)READY_BUDGETS * ARC_STAGE_BUDGET};
	bool any = last != NULL;

	for (bool more = any; more && !arc_budget_is_spent(&stage);) {
		struct arc_gw_session *session = TAILQ_FIRST(&worker->ready);
		struct arc_budget turn = arc_stage_budget();

		more = session != last;
		TAILQ_REMOVE(&worker->ready, session, ready_link);
		session->is_ready = false;
		arc_gw_session_serve(session, &turn);
		arc_budget_spend(&stage, (size_t)(ARC_STAGE_BUDGET - turn.left));
	}
	return any;
}

static bool
poll_cluster(struct arc_gw_worker *worker)
{
	bool busy = arc_poll(worker->library) > 0;

	arc_gw_versions_follow(worker);
	arc_gw_serve_waiting(worker, arc_gw_dispatch_waiting);
	arc_gw_evict_for_memory(worker);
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
	struct arc_budget budget = arc_stage_budget();
	bool must_stop = worker->stop_by != 0 &&
	                 (worker->now >= worker->stop_by ||
	                  __atomic_load_n(&worker->gateway->stop_now, __ATOMIC_RELAXED));

	for (; !arc_budget_is_spent(&budget); arc_budget_spend(&budget, ARC_GW_PRICE_CALL)) {
		struct arc_gw_session *session = arc_gw_first_due(&worker->lingering, worker->now);

		if (session != NULL)
			arc_gw_session_end_lingering(session);
		else if (must_stop && !TAILQ_EMPTY(&worker->sessions))
			arc_gw_session_close(TAILQ_FIRST(&worker->sessions));
		else
			break;
	}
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
		if (!done && worker->stop_by != 0 && TAILQ_EMPTY(&worker->sessions)) {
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
	while (serve_ready(worker))
		;
	arc_gw_links_free(&worker->links);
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
	const struct arc_gw_options *options = &worker->gateway->options;
	struct epoll_event event = {.events = EPOLLIN};
	int code;

	TAILQ_INIT(&worker->sessions);
	TAILQ_INIT(&worker->ready);
	TAILQ_INIT(&worker->waiting);
	TAILQ_INIT(&worker->contended);
	TAILQ_INIT(&worker->memory_holders);
	TAILQ_INIT(&worker->lingering);
	arc_gw_links_init(
		&worker->links, options->timeout,
		MIN(options->queue_bytes, options->queue_limit * ARC_GW_REQUEST_OVERHEAD));
	arc_gw_pool_init(&worker->memory, options->worker_memory);
	worker->memory_plenty = arc_share_plenty(options->worker_memory);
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

static void
count_new_client(struct arc_gw_worker *worker, struct arc_gw_new_client client, int change)
{
	if (client.needs_room)
		__atomic_add_fetch(&worker->gateway->candidates, change, __ATOMIC_RELAXED);
	else
		arc_gw_worker_count_client(worker, client.peer, change);
}

bool
arc_gw_worker_admit(struct arc_gw_worker *worker, struct arc_gw_new_client client)
{
	count_new_client(worker, client, 1);
	if (write(worker->accept_pipe[1], &client, sizeof(client)) == sizeof(client))
		return true;
	count_new_client(worker, client, -1);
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
