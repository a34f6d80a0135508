/* The clock, and messages on stderr. */
#ifndef ARC_GATEWAY_SYSTEM_H
#define ARC_GATEWAY_SYSTEM_H

#include <stdint.h>

#include <arcline/config.h>

#define ARC_GW_MS UINT64_C(1000000)
#define ARC_GW_SECOND (1000 * ARC_GW_MS)

/* Monotonic nanoseconds. */
uint64_t arc_gw_now(void);

/* One line. It may block, so workers do not call it. */
void arc_gw_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Says why, and is the exit status. */
#define ARC_GW_FAIL(status_class, ...) (arc_gw_say(__VA_ARGS__), (status_class))

arc_log_fn arc_gw_log;

#endif
