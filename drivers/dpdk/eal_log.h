/* DPDK's log, for an EAL that Arcline started. Thread safe. */
#ifndef ARC_DPDK_EAL_LOG_H
#define ARC_DPDK_EAL_LOG_H

#include <stdbool.h>

#include "core/config.h"
#include "core/util.h"

/* Takes DPDK's log away from stderr and syslog, for the rest of the process's life. */
bool arc_eal_log_capture(void);

/*
 * From now on a panic in DPDK on this thread ends the thread, and not the process. Its reason is
 * logged as an error. DPDK may be left holding its locks, so nothing may call it afterwards.
 */
void arc_eal_log_catch_panics(void);

/* Sends the log to config's callback, or nowhere if NULL, and forgets earlier complaints. */
void arc_eal_log_direct(const struct arc_config *config);

/* Sets whether this thread's messages are dropped, and returns the setting before. */
bool arc_eal_log_mute(bool muted);

/* Like arc_fail() with ARC_DRIVER_FAILED, adding the errors that DPDK has logged. */
enum arc_status arc_eal_fail(struct arc_error *error, const char *format, ...) ARC_PRINTF(2, 3);

#endif
