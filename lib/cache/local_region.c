/* Opens a region on a worker, and keeps it in step with its live setting. */
#include "cache/local_region.h"

#include <stdio.h>

#include "core/error.h"
#include "discovery/live_table.h"

static void
adopt_setting(struct arc_local_region *region, const struct arc_live_region *live)
{
	const struct arc_region_options *options = region->options;
	const char *prefix =
		live != NULL && live->prefix[0] != '\0' ? live->prefix : options->prefix;

	snprintf(region->prefix, sizeof(region->prefix), "%s", prefix);
	region->lifetime = live != NULL ? live->expire_time : arc_whole_seconds(options->lifetime);
	region->enabled = live == NULL || live->enable;
}

void
arc_local_region_follow_target(struct arc_local_region *region)
{
	const struct arc_live_table *table;

	if (!arc_upstream_live_table(region->upstream, &table) ||
	    arc_live_table_generation(table) == region->live_generation)
		return;
	region->live_generation = arc_live_table_generation(table);
	adopt_setting(region, arc_live_table_find(table, region->options->target));
	/* The setting may have changed and changed back since this worker last looked. */
	arc_front_clear(&region->front);
}

static struct arc_codec_params
codec_params_of(const struct arc_region_config *config)
{
	return (struct arc_codec_params){
		.gzip = (enum arc_gzip_mode)config->options.gzip,
		.gzip_level = (unsigned int)config->options.gzip_level,
		.gzip_threshold = config->options.gzip_threshold,
		.max_expanded = config->options.max_expanded,
		.encode = config->hooks.encode,
		.decode = config->hooks.decode,
		.context = config->hooks.codec_context,
	};
}

enum arc_status
arc_local_region_open(struct arc_local_region *region, const struct arc_region *shared,
                      struct arc_upstream *upstream, struct arc_resources *resources,
                      struct arc_stamps *stamps, const struct arc_local_region *front_owner,
                      struct arc_error *error)
{
	const struct arc_codec_params params = codec_params_of(&shared->config);
	const struct arc_region_options *options = &shared->config.options;
	enum arc_status status;

	region->upstream = upstream;
	region->resources = resources;
	region->shared = shared;
	region->options = options;
	region->format =
		(struct arc_key_format){region->prefix, (enum arc_key_digest)options->key_digest,
	                                options->key_case == ARC_KEY_CASE_UPPER};
	adopt_setting(region, NULL);
	if (!arc_front_open(&region->front, shared, upstream, stamps,
	                    front_owner != NULL ? &front_owner->front : NULL) ||
	    !arc_quota_init(&region->compressor, &resources->scheduler, upstream, 1, 1) ||
	    !arc_quota_init(&region->expander, &resources->scheduler, upstream, 1, 1))
		return arc_fail(error, ARC_NO_MEMORY,
		                "out of memory for region '%s': lower front-entries or front-bytes",
		                shared->name);
	status = arc_codec_new(&params, &region->codec, error);
	if (status == ARC_OK && params.gzip != ARC_GZIP_OFF)
		status = arc_sliced_codec_new(&params, &region->sliced_codec, error);
	return status;
}

void
arc_local_region_close(struct arc_local_region *region)
{
	arc_front_close(&region->front);
	arc_codec_free(region->codec);
	arc_sliced_codec_free(region->sliced_codec);
	arc_quota_destroy(&region->compressor);
	arc_quota_destroy(&region->expander);
}
