/* One worker's parts of the layer, put together. It lasts as long as the client. */
#ifndef ARC_CACHE_LOCAL_CACHE_H
#define ARC_CACHE_LOCAL_CACHE_H

#include "cache/cache.h"
#include "cache/call.h"
#include "cache/log_tail.h"
#include "cache/log_writer.h"

/* A region's two ends of its log. Either may be NULL. */
struct arc_log {
	struct arc_log_writer *writer;
	struct arc_log_tail *tail;
};

/* Only the ways in use it: request.c, peek.c, writes.c and layer.c. No part knows of it. */
struct arc_local_cache {
	struct arc_cache *cache;
	struct arc_local_region *regions; /* this and the next by the regions' indexes */
	struct arc_log *logs;
	bool has_logs;
	struct arc_upstream upstream;
	struct arc_resources resources;
	struct arc_calls calls;
	struct arc_loads loads;
	struct arc_region_reply peeked[ARC_PEEK_BURST];
	char names[2 * ARC_KEY_MAX]; /* the server's keys, of the request being made */
};

enum arc_status arc_local_cache_new(struct arc_cache *cache, struct arc_worker *worker,
                                    struct arc_local_cache **result, struct arc_error *error);

/* NULL is allowed. */
void arc_local_cache_free(struct arc_local_cache *local);

#endif
