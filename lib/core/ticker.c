/* Starts, paces and stops a thread that works at intervals. */
#include "core/ticker.h"

#include "core/clock.h"
#include "core/error.h"
#include "core/signals.h"

static void
destroy(struct arc_ticker *ticker)
{
	pthread_cond_destroy(&ticker->told);
	pthread_mutex_destroy(&ticker->lock);
}

enum arc_status
arc_ticker_start(struct arc_ticker *ticker, arc_thread_starter *starter, void *context,
                 void *(*run)(void *), void *argument, struct arc_error *error)
{
	sigset_t previous;
	int code;

	pthread_mutex_init(&ticker->lock, NULL);
	pthread_cond_init(&ticker->told, NULL);
	ticker->must_stop = false;
	arc_signals_block(&previous);
	code = starter(context, &ticker->thread, run, argument);
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	if (code != 0) {
		destroy(ticker);
		return arc_fail(error, ARC_DRIVER_FAILED, "cannot create a thread: %s",
		                arc_errno_text(code));
	}
	ticker->is_running = true;
	return ARC_OK;
}

bool
arc_ticker_wait(struct arc_ticker *ticker, uint64_t duration)
{
	uint64_t end = arc_clock_now() + duration;
	struct timespec deadline = {(time_t)(end / ARC_SECOND), (long)(end % ARC_SECOND)};
	bool goes_on;

	pthread_mutex_lock(&ticker->lock);
	while (!ticker->must_stop && !ticker->must_wake &&
	       pthread_cond_clockwait(&ticker->told, &ticker->lock, CLOCK_MONOTONIC, &deadline) ==
	               0)
		;
	ticker->must_wake = false;
	goes_on = !ticker->must_stop;
	pthread_mutex_unlock(&ticker->lock);
	return goes_on;
}

void
arc_ticker_wake(struct arc_ticker *ticker)
{
	pthread_mutex_lock(&ticker->lock);
	ticker->must_wake = true;
	pthread_cond_signal(&ticker->told);
	pthread_mutex_unlock(&ticker->lock);
}

void
arc_ticker_stop(struct arc_ticker *ticker)
{
	if (!ticker->is_running)
		return;
	pthread_mutex_lock(&ticker->lock);
	ticker->must_stop = true;
	pthread_cond_signal(&ticker->told);
	pthread_mutex_unlock(&ticker->lock);
	pthread_join(ticker->thread, NULL);
	destroy(ticker);
	ticker->is_running = false;
}
