/* Times polls by the CPU time of their thread. */
#include "poll/run.h"

#include <time.h>
#include <unistd.h>

static uint64_t
cpu_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (uint64_t)now.tv_sec * ARC_SECOND + (uint64_t)now.tv_nsec;
}

void
arc_perf_timed_poll(struct run *run)
{
	uint64_t start = cpu_time();
	unsigned int work = arc_poll(run->worker);
	uint64_t time = cpu_time() - start;

	if (work == 0) {
		usleep(50);
		return;
	}
	run->polls++;
	run->long_polls += time > ARC_MS;
	run->longest = ARC_MAX(run->longest, time);
	run->total += time;
}

void
arc_perf_drain(struct run *run)
{
	while (arc_worker_pending(run->worker) > 0)
		arc_perf_timed_poll(run);
}
