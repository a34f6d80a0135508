/* A region's configuration, as the library reads it. */
#ifndef ARC_CACHE_REGION_CONFIG_H
#define ARC_CACHE_REGION_CONFIG_H

#include <arcline/load.h>
#include <arcline/store.h>

#include "core/region_options.h"

enum arc_key_case_choice {
	ARC_KEY_CASE_LOWER,
	ARC_KEY_CASE_UPPER,
};

enum arc_front_fill_choice {
	ARC_FILL_ON_SUCCESS,
	ARC_FILL_ALWAYS,
};

enum arc_invalidation_choice {
	ARC_INVALIDATION_OFF,
	ARC_INVALIDATION_REMOVE,
	ARC_INVALIDATION_REFETCH,
};

enum arc_share_loads_choice {
	ARC_SHARE_IN_CLUSTER,
	ARC_SHARE_IN_PROCESS,
};

enum arc_refresh_choice {
	ARC_REFRESH_OFF,
	ARC_REFRESH_PER,
	ARC_REFRESH_SUS,
};

struct arc_region_hooks {
	arc_loader_fn *loader;
	void *loader_context;
	arc_transform_fn *encode;
	arc_transform_fn *decode;
	void *codec_context;
	const struct arc_store_ops *store; /* NULL for the built-in one */
	void *store_context;
};

struct arc_region_config {
	struct arc_region_options options;
	struct arc_region_hooks hooks;
	char texts[ARC_REGION_OPTION_TOTAL][ARC_REGION_TEXT_SIZE];
	/* The first failure of each option; the last is for unknown names. */
	struct arc_error failures[ARC_REGION_OPTION_TOTAL + 1];
};

/* Fills zeroed memory with the settings of from, or with the defaults if that is NULL. */
void arc_region_config_init(struct arc_region_config *config, const struct arc_region_config *from);

/* Reports a failure that arc_region_config_set() remembered. */
enum arc_status arc_region_config_check(const struct arc_region_config *config,
                                        struct arc_error *error);

#endif
