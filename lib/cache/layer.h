/* The hooks by which a client's workers open, poll and close their regions. */
#ifndef ARC_CACHE_LAYER_H
#define ARC_CACHE_LAYER_H

#include "cache/upstream.h"

extern const struct arc_layer arc_cache_layer;

#endif
