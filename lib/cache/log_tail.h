/* The end of a region's log (log.h) that applies other processes' writes to a front cache. */
#ifndef ARC_CACHE_LOG_TAIL_H
#define ARC_CACHE_LOG_TAIL_H

#include "cache/local_region.h"

struct arc_log_tail;

/* It runs by itself from the next poll on. NULL without memory. */
struct arc_log_tail *arc_log_tail_new(struct arc_local_region *region);

/* NULL is allowed. */
void arc_log_tail_free(struct arc_log_tail *tail);

#endif
