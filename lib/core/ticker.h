/* A thread that wakes now and then, until it is told to stop. Zeroed memory is one at rest. */
#ifndef ARC_CORE_TICKER_H
#define ARC_CORE_TICKER_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include <arcline/status.h>

struct arc_ticker {
	pthread_t thread;
	bool is_running;
	pthread_mutex_t lock;
	pthread_cond_t told;
	bool must_stop;
	bool must_wake;
};

/* Like pthread_create(). */
typedef int arc_thread_starter(void *context, pthread_t *thread, void *(*run)(void *),
                               void *argument);

/* The thread leaves signals to the host. */
enum arc_status arc_ticker_start(struct arc_ticker *ticker, arc_thread_starter *starter,
                                 void *context, void *(*run)(void *), void *argument,
                                 struct arc_error *error);

/* For the thread: sleeps that long, or until woken. False as soon as it must stop. */
bool arc_ticker_wait(struct arc_ticker *ticker, uint64_t duration);

/* Ends the current or the next sleep. Any thread, while the ticker's own has not ended. */
void arc_ticker_wake(struct arc_ticker *ticker);

/* Waits for the thread to end, if there is one. */
void arc_ticker_stop(struct arc_ticker *ticker);

#endif
