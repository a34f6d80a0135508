/* Sizes a worker's shared resources from its options. */
#include "cache/resources.h"

/* The client does not say when it has room again. */
#define ROOM_RETRY_INTERVAL (100 * ARC_US)

/* Tasks with timers: a request's own, its fetch's and its wait group's, and so on. */
#define TASKS_PER_REQUEST 3
#define TASKS_PER_LOAD 2
#define TASKS_PER_REGION 2
#define OTHER_TASKS 1

bool
arc_resources_init(struct arc_resources *resources, struct arc_upstream *upstream,
                   size_t region_count)
{
	const struct arc_options *options = upstream->options;
	size_t requests = options->region_queue_limit + 1;
	/* One for each request and load, and as many that have been abandoned. */
	size_t auxiliaries = 2 * (requests + options->max_loads);
	struct arc_scheduler *scheduler = &resources->scheduler;

	return arc_scheduler_init(scheduler, TASKS_PER_REQUEST * requests +
	                                             TASKS_PER_LOAD * options->max_loads +
	                                             TASKS_PER_REGION * region_count + auxiliaries +
	                                             OTHER_TASKS) &&
	       arc_quota_init_polled(&resources->client_room, scheduler, upstream,
	                             ROOM_RETRY_INTERVAL) &&
	       arc_memory_init(&resources->staging, scheduler, upstream,
	                       options->region_queue_bytes) &&
	       arc_auxiliaries_init(&resources->auxiliaries, upstream, scheduler,
	                            &resources->client_room, auxiliaries);
}

void
arc_resources_destroy(struct arc_resources *resources)
{
	arc_auxiliaries_destroy(&resources->auxiliaries);
	arc_memory_destroy(&resources->staging);
	arc_quota_destroy(&resources->client_room);
	arc_scheduler_destroy(&resources->scheduler);
}
