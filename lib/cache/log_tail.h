/* The end of a region's log (log.h) that applies other processes' writes to a front cache. */
#ifndef ARC_CACHE_LOG_TAIL_H
#define ARC_CACHE_LOG_TAIL_H

#include "cache/local_region.h"

struct arc_log_tail;

/* It lowers *due_at to when it must be polled. NULL without memory; arc_free() frees it. */
struct arc_log_tail *arc_log_tail_new(struct arc_local_region *region, uint64_t *due_at);

void arc_log_tail_poll(struct arc_log_tail *tail);

#endif
