/* Reserves and frees a worker's memory for regions. */
#include "cache/local_cache.h"

#include "cache/load.h"
#include "core/alloc.h"
#include "core/error.h"

static bool
open_log(struct arc_local_cache *local, struct arc_local_region *region, struct arc_log *log)
{
	if (region->options->invalidation == ARC_INVALIDATION_OFF)
		return true;
	local->has_logs = true;
	log->writer = arc_log_writer_new(region);
	if (region->front.store == NULL)
		return log->writer != NULL;
	log->tail = arc_log_tail_new(region);
	return log->writer != NULL && log->tail != NULL;
}

static enum arc_status
open_region(struct arc_local_cache *local, const struct arc_region *shared, struct arc_error *error)
{
	struct arc_local_region *region = &local->regions[shared->index];
	const struct arc_region *owner = shared->front_owner;
	enum arc_status status = arc_local_region_open(
		region, shared, &local->upstream, &local->resources, &local->cache->stamps,
		owner != NULL && owner != shared ? &local->regions[owner->index] : NULL, error);

	region->calls = &local->calls;
	region->loads = &local->loads;
	if (status == ARC_OK && !open_log(local, region, &local->logs[shared->index]))
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for region '%s'",
		                shared->name);
	return status;
}

void
arc_local_cache_free(struct arc_local_cache *local)
{
	if (local == NULL)
		return;
	for (size_t i = 0; local->regions && local->logs && i < local->cache->region_count; i++) {
		arc_local_region_close(&local->regions[i]);
		arc_free(local->logs[i].writer);
		arc_log_tail_free(local->logs[i].tail);
	}
	arc_free(local->regions);
	arc_free(local->logs);
	arc_calls_destroy(&local->calls);
	arc_loads_destroy(&local->loads);
	arc_resources_destroy(&local->resources);
	arc_free(local);
}

static bool
reserve_pools(struct arc_local_cache *local)
{
	struct arc_cache *cache = local->cache;
	bool has_loader = false;

	for (const struct arc_region *at = cache->regions; at != NULL; at = at->next)
		has_loader |= at->config.hooks.loader != NULL;
	local->regions = arc_alloc(cache->region_count, sizeof(*local->regions));
	local->logs = arc_alloc(cache->region_count, sizeof(*local->logs));
	return local->regions != NULL && local->logs != NULL &&
	       arc_resources_init(&local->resources, &local->upstream, cache->region_count) &&
	       arc_loads_init(
		       &local->loads, &local->upstream, &local->resources, &cache->load_table,
		       has_loader ? local->upstream.options->max_loads : 0, arc_load_begin) &&
	       arc_calls_init(&local->calls, &local->upstream, &local->resources, &local->loads);
}

enum arc_status
arc_local_cache_new(struct arc_cache *cache, struct arc_worker *worker,
                    struct arc_local_cache **result, struct arc_error *error)
{
	struct arc_local_cache *local = arc_alloc(1, sizeof(*local));
	enum arc_status status = ARC_OK;

	if (local == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for regions");
	local->cache = cache;
	arc_upstream_init(&local->upstream, worker, cache->origin);
	if (!reserve_pools(local))
		status = arc_fail(error, ARC_NO_MEMORY,
		                  "out of memory for regions: lower region-queue-limit, "
		                  "region-queue-bytes, max-loads or max-load-size");
	for (const struct arc_region *at = cache->regions; at && status == ARC_OK; at = at->next)
		status = open_region(local, at, error);
	if (status == ARC_OK)
		*result = local;
	else
		arc_local_cache_free(local);
	return status;
}
