/* What a client's workers share of the layer. It lasts as long as the client. */
#ifndef ARC_CACHE_CACHE_H
#define ARC_CACHE_CACHE_H

#include "cache/load_table.h"

/* region.c adds regions until the first worker opens. The parts guard themselves. */
struct arc_cache {
	struct arc_region *regions; /* in the order of their indexes */
	unsigned int region_count;
	uint64_t origin;                 /* see struct arc_upstream */
	struct arc_local_cache **locals; /* one for each worker that has opened */
	struct arc_stamps stamps;
	struct arc_load_table load_table;
};

enum arc_status arc_cache_new(const struct arc_options *options, struct arc_cache **result,
                              struct arc_error *error);

/* Frees the regions too. The workers' parts must be gone. */
void arc_cache_free(struct arc_cache *cache);

#endif
