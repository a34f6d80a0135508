/* A region's sets and deletes. */
#ifndef ARC_CACHE_CALL_WRITE_H
#define ARC_CACHE_CALL_WRITE_H

#include "cache/call.h"

/* Starts a new call, with a set's encoded value. After ARC_OK it completes by itself, in a poll. */
enum arc_status arc_call_write(struct arc_call *call, const struct arc_value *stored,
                               uint64_t deadline);

#endif
