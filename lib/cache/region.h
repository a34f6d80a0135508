/* An open region. It never changes, so any thread may read all of it. */
#ifndef ARC_CACHE_REGION_H
#define ARC_CACHE_REGION_H

#include "cache/region_config.h"
#include "core/util.h"

#define ARC_REGION_NAME_MAX 64

struct arc_region {
	struct arc_cache *cache;
	unsigned int index;
	bool keeps_metadata;
	struct arc_region *next;
	const struct arc_region *front_owner; /* the first region of its front cache, or NULL */
	char name[ARC_REGION_NAME_MAX + 1];
	struct arc_region_config config;
};

static inline uint32_t
arc_whole_seconds(uint64_t duration)
{
	return (uint32_t)((duration + ARC_SECOND - 1) / ARC_SECOND);
}

#endif
