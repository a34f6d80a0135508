/* Checks a region's settings, and adds it to its client. */
#include "cache/region.h"

#include <stdio.h>

#include "cache/cache.h"
#include "cache/layer.h"
#include "core/alloc.h"
#include "core/error.h"

static enum arc_status
install_cache(struct arc_client *client, struct arc_error *error)
{
	struct arc_cache *cache = NULL;
	enum arc_status status = arc_cache_new(arc_upstream_client_options(client), &cache, error);

	if (status == ARC_OK)
		arc_upstream_install(client, &arc_cache_layer, cache);
	return status;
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
	const char *too_late = arc_upstream_why_too_late(client);
	enum arc_status status;
	const char *conflict;

	if (too_late != NULL)
		return arc_fail(error, ARC_WRONG_CONTEXT, "%s", too_late);
	if (!is_name(name))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "a region's name has 1 to %d letters, digits and _-.",
		                ARC_REGION_NAME_MAX);
	if (config == NULL)
		return ARC_OK;
	status = arc_region_config_check(config, error);
	if (status != ARC_OK)
		return status;
	conflict = find_conflict(config, arc_upstream_client_options(client));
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
	if (status == ARC_OK && arc_upstream_cache_of(client) == NULL)
		status = install_cache(client, error);
	if (status != ARC_OK)
		return status;
	added = arc_alloc(1, sizeof(*added));
	if (added == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for region '%s'", name);
	snprintf(added->name, sizeof(added->name), "%s", name);
	arc_region_config_init(&added->config, config);
	added->keeps_metadata = added->config.options.serve_stale ||
	                        added->config.options.refresh != ARC_REFRESH_OFF;
	status = enrol(arc_upstream_cache_of(client), added, error);
	if (status == ARC_OK)
		*region = added;
	else
		arc_free(added);
	return status;
}
