/* The second half of a load: it checks its lease, stores its value, and releases the lease. */
#ifndef ARC_CACHE_LOAD_STORE_H
#define ARC_CACHE_LOAD_STORE_H

#include "cache/load_step.h"

/* Takes the load to its end, with this outcome. Only an answer is stored. */
void arc_load_conclude(struct arc_load *load, enum arc_load_outcome verdict);

#endif
