/* One worker's state for one region: its settings, its codec and its front cache. */
#ifndef ARC_CACHE_LOCAL_REGION_H
#define ARC_CACHE_LOCAL_REGION_H

#include "cache/front.h"
#include "cache/resources.h"
#include "codec/sliced.h"

/* The worker's other parts may read all of it. Only this file changes the settings. */
struct arc_local_region {
	struct arc_upstream *upstream;
	const struct arc_region *shared;
	const struct arc_region_options *options;
	struct arc_front front;
	struct arc_codec *codec;

	/* The options, or the live setting that overrides them. */
	struct arc_key_format format;
	uint32_t lifetime;
	bool enabled;
	uint64_t live_generation;
	char prefix[ARC_PREFIX_MAX + 1];

	/* What the worker's regions share. Their owner sets the last two. */
	struct arc_resources *resources;
	struct arc_calls *calls;
	struct arc_loads *loads;

	/* For large values; NULL without gzip. Take a quota's one unit to use that direction. */
	struct arc_sliced_codec *sliced_codec;
	struct arc_quota compressor;
	struct arc_quota expander;
};

/*
 * Sets up zeroed memory, which must not move. front_owner is the open region whose store it is to
 * share, or NULL. arc_local_region_close() is due even if this fails.
 */
enum arc_status arc_local_region_open(struct arc_local_region *region,
                                      const struct arc_region *shared,
                                      struct arc_upstream *upstream,
                                      struct arc_resources *resources, struct arc_stamps *stamps,
                                      const struct arc_local_region *front_owner,
                                      struct arc_error *error);

/* Zeroed memory is allowed. */
void arc_local_region_close(struct arc_local_region *region);

/* Takes up a change of the region's live setting, if there has been one. */
void arc_local_region_follow_target(struct arc_local_region *region);

#define ARC_REGION_COUNT(region, name) ARC_COUNT((region)->upstream->counters, name)

#endif
