/* What all the parts of the layer draw on, on one worker. */
#ifndef ARC_CACHE_RESOURCES_H
#define ARC_CACHE_RESOURCES_H

#include "cache/auxiliary.h"
#include "cache/memory.h"

/* Any part may use each of these, through its own header. */
struct arc_resources {
	struct arc_scheduler scheduler;
	/* Where accepted work waits while the client refuses requests for its node. */
	struct arc_quota client_room;
	/*
	 * For values on their way, and the keys of loads. Requests have other memory, so that they
	 * cannot fill what they need in order to finish.
	 */
	struct arc_memory staging;
	struct arc_auxiliaries auxiliaries;
};

/* Sets up zeroed memory, which must not move, and must be destroyed even if this fails. */
bool arc_resources_init(struct arc_resources *resources, struct arc_upstream *upstream,
                        size_t region_count);
void arc_resources_destroy(struct arc_resources *resources);

#endif
