/* The time of day. */
#ifndef ARC_CACHE_WALL_CLOCK_H
#define ARC_CACHE_WALL_CLOCK_H

#include <stdint.h>

/* Unix time in milliseconds, by which processes agree on a value's age. No system call. */
uint64_t arc_wall_clock_ms(void);

#endif
