/* A thread that polls one of the library's workers, and the sockets of its own clients. */
#ifndef ARC_GATEWAY_WORKER_H
#define ARC_GATEWAY_WORKER_H

#include <sys/queue.h>

#include "fair/budget.h"

#include "../protocol/parser.h"
#include "../shared/gateway.h"
#include "../sharing/link.h"

/* For a budget: one system call on a socket, beside the bytes that it copies. */
#define ARC_GW_PRICE_CALL 1500

TAILQ_HEAD(arc_gw_sessions, arc_gw_session);
TAILQ_HEAD(arc_gw_link_list, arc_gw_link);

/* What the main thread hands to a worker. */
struct arc_gw_new_client {
	int fd;
	uint16_t peer;
	bool needs_room; /* it must replace an idle client, and is not counted until then */
};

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
	int accept_pipe[2]; /* of new clients. The main thread closes it to stop us */
	uint64_t now;
	uint64_t stop_by; /* 0 until the pipe has closed */

	struct arc_gw_sessions sessions;  /* the open ones, longest idle first */
	struct arc_gw_sessions ready;     /* have something to do */
	struct arc_gw_sessions waiting;   /* for room, by their timers */
	struct arc_gw_sessions lingering; /* by their timers */

	/* What its clients share. */
	struct arc_gw_links links;
	struct arc_gw_link_list contended; /* the links that sessions wait for */
	size_t request_bytes;              /* of all sessions' in_flight */
	struct arc_gw_pool memory;
	size_t memory_plenty; /* arc_share_plenty() of it */
	struct arc_gw_sessions memory_holders;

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

	unsigned int clients; /* atomic */
} __attribute__((aligned(64)));

/* Returns 0 or an errno. The thread reports its phase through the gateway's notify_fd. */
int arc_gw_worker_start(struct arc_gw_worker *worker);

/* Hands over a client's socket. False leaves it with the caller. */
bool arc_gw_worker_admit(struct arc_gw_worker *worker, struct arc_gw_new_client client);

/* Asks it to finish with its clients. It ends when all workers have. */
void arc_gw_worker_stop(struct arc_gw_worker *worker);

void arc_gw_worker_join(struct arc_gw_worker *worker);

/* Counts a client that comes (1) or goes (-1). Thread safe. */
static inline void
arc_gw_worker_count_client(struct arc_gw_worker *worker, unsigned int peer, int change)
{
	__atomic_add_fetch(&worker->clients, change, __ATOMIC_RELAXED);
	__atomic_add_fetch(&worker->gateway->clients, change, __ATOMIC_RELAXED);
	__atomic_add_fetch(&worker->gateway->peer_clients[peer], change, __ATOMIC_RELAXED);
}

#endif
