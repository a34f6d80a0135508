/* Opening regions, and what they share. */
#include <stdio.h>
#include <sys/random.h>

#include <rte_bitops.h>
#include <rte_common.h>

#include "cache/cache.h"
#include "cache/claim.h"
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
	arc_free(cache->stations);
	arc_free(cache->stamps);
	arc_free(cache->claims);
	arc_free(cache);
}

static enum arc_status
install_cache(struct arc_client *client, struct arc_error *error)
{
	const struct arc_options *options = &client->config->options;
	struct arc_cache *cache = arc_alloc(1, sizeof(*cache));

	if (cache == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for regions");
	cache->stamp_mask = rte_align64pow2(options->front_stamps) - 1;
	cache->claim_mask =
		rte_align64pow2(options->workers * options->max_loads * ARC_CLAIM_CELLS) - 1;
	cache->stamps = arc_alloc(cache->stamp_mask + 1, sizeof(*cache->stamps));
	cache->claims = arc_alloc(cache->claim_mask + 1, sizeof(struct arc_load *));
	cache->stations = arc_alloc(options->workers, sizeof(struct arc_station *));
	if (cache->stamps == NULL || cache->claims == NULL || cache->stations == NULL) {
		arc_cache_free(cache);
		return arc_fail(error, ARC_NO_MEMORY,
		                "out of memory for regions: lower front-stamps or max-loads");
	}
	if (getentropy(&cache->origin, sizeof(cache->origin)) != 0) {
		arc_cache_free(cache);
		return arc_fail(error, ARC_WRONG_CONTEXT, "regions need the getrandom system call");
	}
	client->layer = &arc_cache_layer;
	client->layer_state = cache;
	return ARC_OK;
}

static bool
is_name(const char *name)
{
	size_t len = name != NULL ? strlen(name) : 0;

	return len > 0 && len <= ARC_REGION_NAME_MAX &&
	       strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.") ==
	               len;
}

static bool
is_whole(const struct arc_store_ops *ops)
{
	for (size_t i = 0; i < ARC_DIM(ops->reserved); i++)
		if (ops->reserved[i] != NULL)
			return false;
	return ops->open != NULL && ops->close != NULL && ops->find != NULL && ops->put != NULL &&
	       ops->remove != NULL;
}

/* NULL if the settings make sense together. */
static const char *
find_conflict(const struct arc_region_config *config, const struct arc_options *client)
{
	const struct arc_region_options *options = &config->options;
	const struct arc_region_hooks *hooks = &config->hooks;
	bool takes_leases = hooks->loader != NULL && options->share_loads == ARC_SHARE_IN_CLUSTER;
	bool invalidates = options->invalidation != ARC_INVALIDATION_OFF;

	if (hooks->store != NULL && options->front[0] == '\0')
		return "a store needs option 'front'";
	if (hooks->store != NULL && !is_whole(hooks->store))
		return "a store needs all five functions, and its reserved members NULL";
	if (options->stale_lifetime != 0 && !options->serve_stale)
		return "option 'stale-lifetime' needs 'serve-stale'";
	if (options->target[0] != '\0' && !client->live_regions)
		return "option 'target' needs the client's 'live-regions'";
	if (client->read_from != ARC_READ_FROM_MASTER &&
	    (takes_leases || invalidates || options->front[0] != '\0'))
		return "front caches, leases and invalidation need read-from=master: replicas lag";
	if (client->failure_mode == ARC_FAILURE_REDISTRIBUTE && invalidates)
		return "invalidation cannot use failure-mode=redistribute, which splits its log";
	return NULL;
}

static bool
agree_on_front(const struct arc_region_config *a, const struct arc_region_config *b)
{
	return a->options.front_entries == b->options.front_entries &&
	       a->options.front_bytes == b->options.front_bytes &&
	       a->hooks.store == b->hooks.store && a->hooks.store_context == b->hooks.store_context;
}

static enum arc_status
enrol(struct arc_cache *cache, struct arc_region *region, struct arc_error *error)
{
	const char *front = region->config.options.front;
	struct arc_region **link = &cache->regions;

	region->front_owner = front[0] != '\0' ? region : NULL;
	for (; *link != NULL; link = &(*link)->next) {
		const struct arc_region *other = *link;

		if (strcmp(other->name, region->name) == 0)
			return arc_fail(error, ARC_INVALID_ARGUMENT, "region '%s' is already open",
			                region->name);
		if (other->front_owner != other || strcmp(other->config.options.front, front) != 0)
			continue;
		if (!agree_on_front(&other->config, &region->config))
			return arc_fail(
				error, ARC_INVALID_ARGUMENT,
				"regions '%s' and '%s' share front cache '%s', so they need "
				"the same front-entries, front-bytes and store",
				other->name, region->name, front);
		region->front_owner = other;
	}
	region->cache = cache;
	region->index = cache->region_count++;
	*link = region;
	return ARC_OK;
}

static enum arc_status
check_call(const struct arc_client *client, const char *name,
           const struct arc_region_config *config, struct arc_error *error)
{
	enum arc_status status;
	const char *conflict;

	if (client->disowned)
		return arc_fail(error, ARC_WRONG_CONTEXT, "the client belongs to a parent process");
	for (unsigned int i = 0; i < client->seat_count; i++)
		if (client->seats[i].worker != NULL)
			return arc_fail(error, ARC_WRONG_CONTEXT,
			                "open regions before the client's first worker");
	if (!is_name(name))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "a region's name has 1 to %d letters, digits and _-.",
		                ARC_REGION_NAME_MAX);
	if (config == NULL)
		return ARC_OK;
	status = arc_region_config_check(config, error);
	if (status != ARC_OK)
		return status;
	conflict = find_conflict(config, &client->config->options);
	if (conflict != NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "region '%s': %s", name, conflict);
	return arc_key_format_check(&(struct arc_key_format){.prefix = config->options.prefix},
	                            error);
}

enum arc_status
arc_region_open(struct arc_client *client, const char *name, const struct arc_region_config *config,
                struct arc_region **region, struct arc_error *error)
{
	enum arc_status status = check_call(client, name, config, error);
	struct arc_region *added;

	*region = NULL;
	if (status == ARC_OK && client->layer == NULL)
		status = install_cache(client, error);
	if (status != ARC_OK)
		return status;
	added = arc_alloc(1, sizeof(*added));
	if (added == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for region '%s'", name);
	snprintf(added->name, sizeof(added->name), "%s", name);
	arc_region_config_init(&added->config, config);
	added->keeps_notes = added->config.options.serve_stale ||
	                     added->config.options.refresh != ARC_REFRESH_OFF;
	status = enrol(client->layer_state, added, error);
	if (status == ARC_OK)
		*region = added;
	else
		arc_free(added);
	return status;
}
