/* A file of its own, so that a test can link another clock in its place. */
#include "cache/wall_clock.h"

#include <time.h>

#include "core/util.h"

uint64_t
arc_wall_clock_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME_COARSE, &now);
	return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / ARC_MS;
}
