/* A region's reads from the cluster, and the waits for a load that follow a miss. */
#ifndef ARC_CACHE_CALL_READ_H
#define ARC_CACHE_CALL_READ_H

#include "cache/call.h"

/* Starts a new call. After ARC_OK it completes by itself, in a poll, by the deadline. */
enum arc_status arc_call_read(struct arc_call *call, uint64_t deadline);

/* Reads a key into the front cache, if there is room to spare. */
void arc_call_refetch(struct arc_local_region *region, const struct arc_store_key *key);

#endif
