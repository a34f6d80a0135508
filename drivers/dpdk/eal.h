/* DPDK's EAL, which starts once in a process and is never stopped by Arcline. */
#ifndef ARC_DPDK_EAL_H
#define ARC_DPDK_EAL_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/config.h"
#include "core/ticker.h"

/*
 * Starts the EAL as `eal` or `iface` asks, or checks that a running one will do. memory is what
 * the port will take, for an EAL without huge pages. One thread at a time.
 */
enum arc_status arc_eal_start(const struct arc_options *options, size_t memory,
                              struct arc_error *error);

bool arc_eal_is_running(void);

/* The time-stamp counter in nanoseconds. Any thread, after arc_eal_start(). */
uint64_t arc_eal_now(void);

/*
 * Brackets a thread's time as a worker; the pairs may nest. Entering gives the thread an lcore id,
 * and so a mempool cache, unless it has one. False means that it must do without.
 */
bool arc_eal_enter_thread(void);
void arc_eal_leave_thread(void);

/*
 * Like pthread_create(), on the CPUs that are no lcore's and with every signal blocked. A thread
 * that names itself needs a NULL name, or the two names race. What run returns is lost.
 */
int arc_eal_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

/* Likewise for arc_ticker_start(). */
enum arc_status arc_eal_start_ticker(struct arc_ticker *ticker, const char *name,
                                     void *(*run)(void *), void *argument, struct arc_error *error);

#endif
