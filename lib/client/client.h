/* What a client's threads share. */
#ifndef ARC_CLIENT_CLIENT_H
#define ARC_CLIENT_CLIENT_H

#include <pthread.h>
#include <sys/queue.h>

#include <arcline/client.h>

#include "client/layer.h"
#include "core/config.h"
#include "core/counters.h"
#include "core/stream.h"
#include "core/util.h"
#include "log/logger.h"
#include "stats/node_table.h"

enum arc_seat_state {
	ARC_SEAT_WAITING, /* its worker has not been opened yet; messages wait for it */
	ARC_SEAT_OPEN,
	ARC_SEAT_CLOSED,
};

/* A worker, as other threads reach it. It lasts as long as the client. */
struct arc_seat {
	struct arc_counters counters;
	struct arc_latencies latencies;
	struct arc_node_table nodes;
	/* Held to put into the inbox, and to open or close the worker. Never by a poll. */
	pthread_mutex_t lock __attribute__((aligned(ARC_CACHE_LINE)));
	/* Written under the lock, read atomically. */
	enum arc_seat_state state __attribute__((aligned(ARC_CACHE_LINE)));
	bool taken; /* by a thread that is opening, using or closing the worker */
	struct arc_mailbox *inbox;
	/* Kept when it closes, since other workers may still be reading its slots. */
	struct arc_worker *worker;
};

struct arc_client {
	struct arc_config *config;
	struct arc_driver *driver;
	struct arc_discovery *discovery;
	struct arc_seat *seats;
	unsigned int seat_count;
	struct arc_channel *channels;      /* with sharding=owner: see handover.h */
	struct arc_outage_log *outage_log; /* with standby clusters */
	const struct arc_layer *layer;     /* or NULL */
	void *layer_state;
	struct arc_logger *logger; /* if there is a callback */
	struct arc_log_levels log_levels;
	uint64_t traced_ops;

	TAILQ_ENTRY(arc_client) entry; /* this and the next two: see fork.h */
	unsigned int id;
	bool disowned;

	pthread_mutex_t futures_lock;
	size_t futures_in_use;
	LIST_HEAD(, arc_future) abandoned_futures; /* freed by their user while still pending */
};

typedef enum arc_status arc_driver_open_fn(const struct arc_config *config,
                                           struct arc_driver **driver, struct arc_error *error);

/* arc_client_open() on any implementation of the stream interface. */
enum arc_status arc_client_open_on(const struct arc_config *config, arc_driver_open_fn *open_driver,
                                   struct arc_client **result, struct arc_error *error);

unsigned int arc_client_active_cluster(const struct arc_client *client);

static inline uint64_t
arc_client_now(const struct arc_client *client)
{
	return client->driver->ops->now(client->driver);
}

#endif
