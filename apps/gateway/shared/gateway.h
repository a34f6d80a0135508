/*
 * What the threads share. The main one accepts clients, takes signals and writes messages; each
 * worker serves the clients that it is handed; one more serves /metrics.
 */
#ifndef ARC_GATEWAY_GATEWAY_H
#define ARC_GATEWAY_GATEWAY_H

#include <pthread.h>

#include "fair/share.h"

#include "../protocol/cluster.h"
#include "counters.h"
#include "options.h"

/* A peer is a host, or on a Unix socket a process. Peers are told apart by a hash below this. */
#define ARC_GW_PEERS 4096

struct arc_gw_gateway {
	struct arc_gw_options options;
	struct arc_client *client;
	struct arc_region *front; /* or NULL */
	struct arc_gw_worker *workers;
	unsigned int worker_count;
	uint32_t id;
	uint64_t started;
	int notify_fd;                    /* an eventfd that workers wake the main thread with */
	struct arc_gw_counters *counters; /* the main thread's, and then each worker's */

	/* Atomic. */
	unsigned int clients; /* of all workers */
	unsigned int peer_clients[ARC_GW_PEERS];
	unsigned int
		candidates;   /* new clients on their way to a worker, for whom there is no room */
	unsigned int serving; /* workers that may still have clients */
	bool stop_now;        /* stop without waiting for clients */
	uint64_t cluster_generation; /* raised when `cluster` may have changed */

	/* Taken only when a node comes or goes. It also covers each worker's `own_nodes`. */
	pthread_mutex_t lock;
	struct arc_gw_cluster cluster;
};

/* Thread safe. */
static inline unsigned int
arc_gw_client_count(const struct arc_gw_gateway *gateway)
{
	return __atomic_load_n(&gateway->clients, __ATOMIC_RELAXED);
}

static inline unsigned int
arc_gw_peer_clients(const struct arc_gw_gateway *gateway, unsigned int peer)
{
	return __atomic_load_n(&gateway->peer_clients[peer], __ATOMIC_RELAXED);
}

/* Whether one more connection is within the peer's share of max-clients. Thread safe. */
static inline bool
arc_gw_peer_has_room(const struct arc_gw_gateway *gateway, unsigned int peer)
{
	unsigned int held = arc_gw_peer_clients(gateway, peer);
	unsigned int used = arc_gw_client_count(gateway);

	return arc_share_allows(gateway->options.max_clients, used, held < used ? held : 0, 1);
}

#endif
