/* What the layer does about each write of the client, whether or not a region made it. */
#ifndef ARC_CACHE_WRITES_H
#define ARC_CACHE_WRITES_H

#include "cache/local_cache.h"

/* When the write is accepted, and again, as ended, when it can no longer be applied. */
void arc_writes_observe(struct arc_local_cache *local, const struct arc_write *write, bool ended);

#endif
