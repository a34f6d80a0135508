/* What a client's threads share. */
#ifndef ARC_CLIENT_CLIENT_H
#define ARC_CLIENT_CLIENT_H

#include <pthread.h>
#include <sys/queue.h>

#include <arcline/client.h>

#include "client/layer.h"
#include "client/threads/future.h"
#include "core/config.h"
#include "core/stream.h"
#include "log/logger.h"
#include "stats/published.h"

struct arc_client {
	struct arc_config *config;
	struct arc_driver *driver;
	struct arc_discovery *discovery;

	/* These have one item for each worker id. */
	unsigned int worker_count;
	struct arc_worker **workers; /* kept once closed: others may still be reading their slots */
	bool *claimed;               /* atomic: a thread is opening, using or closing the worker */
	struct arc_worker_inbox *inboxes;

	struct arc_published published;
	struct arc_futures futures;
	struct arc_exchange *exchange;     /* with sharding=owner */
	struct arc_outage_log *outage_log; /* with standby clusters */
	const struct arc_layer *layer;     /* or NULL */
	void *layer_state;
	struct arc_logger *logger; /* if there is a callback */
	struct arc_log_levels log_levels;
	uint64_t traced_ops;

	TAILQ_ENTRY(arc_client) entry; /* this and the next: see fork.h */
	bool disowned;
};

typedef enum arc_status arc_driver_open_fn(const struct arc_config *config,
                                           struct arc_driver **driver, struct arc_error *error);

/* arc_client_open() on any implementation of the stream interface. */
enum arc_status arc_client_open_on(const struct arc_config *config, arc_driver_open_fn *open_driver,
                                   struct arc_client **result, struct arc_error *error);

static inline uint64_t
arc_client_now(const struct arc_client *client)
{
	return arc_driver_now(client->driver);
}

#endif
