/*
 * A load. The worker that began it takes it through its steps: lease, look, loader; and then, in
 * load_store.c, the store. Requests of any worker wait for its outcome.
 */
#ifndef ARC_CACHE_LOAD_H
#define ARC_CACHE_LOAD_H

#include "cache/load_state.h"

/* The first step. */
void arc_load_begin(struct arc_load *load);

#endif
