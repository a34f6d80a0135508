/* Creates and frees what a client's workers share. */
#include "cache/cache.h"

#include <sys/random.h>

#include "core/alloc.h"
#include "core/error.h"

void
arc_cache_free(struct arc_cache *cache)
{
	while (cache->regions != NULL) {
		struct arc_region *region = cache->regions;

		cache->regions = region->next;
		arc_free(region);
	}
	arc_free(cache->locals);
	arc_stamps_destroy(&cache->stamps);
	arc_load_table_destroy(&cache->load_table);
	arc_free(cache);
}

enum arc_status
arc_cache_new(const struct arc_options *options, struct arc_cache **result, struct arc_error *error)
{
	struct arc_cache *cache = arc_alloc(1, sizeof(*cache));

	if (cache == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for regions");
	cache->locals = arc_alloc(options->workers, sizeof(struct arc_local_cache *));
	if (cache->locals == NULL || !arc_stamps_init(&cache->stamps, options->front_stamps) ||
	    !arc_load_table_init(&cache->load_table, options, &cache->stamps)) {
		arc_cache_free(cache);
		return arc_fail(error, ARC_NO_MEMORY,
		                "out of memory for regions: lower front-stamps or max-loads");
	}
	if (getentropy(&cache->origin, sizeof(cache->origin)) != 0) {
		arc_cache_free(cache);
		return arc_fail(error, ARC_WRONG_CONTEXT, "regions need the getrandom system call");
	}
	*result = cache;
	return ARC_OK;
}
