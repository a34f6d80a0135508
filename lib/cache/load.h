/*
 * A load. The worker that began it takes it through its steps: lease, look, loader, check of the
 * lease, store, metadata, release. Requests of any worker wait for its outcome.
 */
#ifndef ARC_CACHE_LOAD_H
#define ARC_CACHE_LOAD_H

#include "cache/load_table.h"

/* Takes every load of the worker as far as it can go. On a closed worker that is to its end. */
void arc_loads_poll(struct arc_loads *loads);

bool arc_loads_are_running(const struct arc_loads *loads);

#endif
