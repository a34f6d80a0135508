/* A thread that polls one of the library's workers, and the sockets of its own clients. */
#ifndef ARC_GATEWAY_WORKER_H
#define ARC_GATEWAY_WORKER_H

#include <sys/queue.h>

#include "../protocol/parser.h"
#include "../shared/gateway.h"

TAILQ_HEAD(arc_gw_sessions, arc_gw_session);

enum arc_gw_phase {
	ARC_GW_STARTING,
	ARC_GW_SETTLED, /* every node has been tried once */
	ARC_GW_BROKEN,
};

struct arc_gw_worker {
	struct arc_gw_gateway *gateway;
	struct arc_worker *library;
	unsigned int id;
	int cpu; /* or -1 */
	pthread_t thread;
	int epoll_fd;
	int accept_pipe[2]; /* a pipe of clients' descriptors. The main thread closes it to stop us
	                     */
	uint64_t now;
	uint64_t stop_by; /* 0 until the pipe has closed */

	struct arc_gw_sessions sessions;
	struct arc_gw_sessions ready;     /* have something to do */
	struct arc_gw_sessions waiting;   /* for room in the queue, in the order of their turns */
	struct arc_gw_sessions retrying;  /* have a job to submit again after each poll */
	struct arc_gw_sessions lingering; /* oldest first */
	struct arc_gw_session *has_turn;  /* taken from `waiting`, and yet to submit */

	struct arc_gw_rules rules;
	struct arc_gw_cluster cluster; /* the gateway's, as of `cluster_generation` */
	uint64_t cluster_generation;
	bool nodes_changed;
	size_t connects_counter; /* the index of one of the library's */
	uint64_t connects;
	struct arc_gw_counters *counters;

	/* Under the gateway's lock. */
	struct arc_gw_cluster own_nodes;
	enum arc_gw_phase phase;

	unsigned int clients; /* atomic: the main thread adds, and this one takes away */
} __attribute__((aligned(64)));

/* Returns 0 or an errno. The thread reports its phase through the gateway's notify_fd. */
int arc_gw_worker_start(struct arc_gw_worker *worker);

/* Hands over a client's socket. False leaves it with the caller. */
bool arc_gw_worker_admit(struct arc_gw_worker *worker, int fd);

/* Asks it to finish with its clients. It ends when all workers have. */
void arc_gw_worker_stop(struct arc_gw_worker *worker);

void arc_gw_worker_join(struct arc_gw_worker *worker);

/* Counts a client that comes (1) or goes (-1). Thread safe. */
static inline void
arc_gw_worker_count_client(struct arc_gw_worker *worker, int change)
{
	__atomic_add_fetch(&worker->clients, change, __ATOMIC_RELAXED);
	__atomic_add_fetch(&worker->gateway->clients, change, __ATOMIC_RELAXED);
}

#endif
