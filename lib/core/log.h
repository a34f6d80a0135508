/* Logging through the host's callback. Thread safe; never for the worker path. */
#ifndef ARC_CORE_LOG_H
#define ARC_CORE_LOG_H

#include <stdbool.h>

#include <arcline/config.h>

#include "core/util.h"

#define ARC_LOG_LINE_SIZE 1024

enum arc_log_component {
	ARC_LOG_CLIENT,
	ARC_LOG_NODE,
	ARC_LOG_DISCOVERY,
	ARC_LOG_ZOOKEEPER,
	ARC_LOG_LIBZOOKEEPER,
	ARC_LOG_ELASTICACHE,
	ARC_LOG_LIVE_REGIONS,
	ARC_LOG_PORT,
	ARC_LOG_DPDK,
	ARC_LOG_CAPTURE,
	ARC_LOG_COMPONENTS
};

struct arc_log_levels {
	enum arc_log_level of[ARC_LOG_COMPONENTS];
};

const char *arc_log_component_name(enum arc_log_component component);

/* Reads the text of option `log-level`. levels is usable even after a failure. */
enum arc_status arc_log_levels_parse(const char *text, struct arc_log_levels *levels,
                                     struct arc_error *error);

/* Every call of a host's callback goes through here, so that what it calls in turn can tell. */
void arc_log_call(arc_log_fn *callback, void *context, enum arc_log_level level,
                  const char *component, const char *message);
bool arc_log_is_in_callback(void);

void arc_log(const struct arc_config *config, enum arc_log_level level,
             enum arc_log_component component, const char *format, ...) ARC_PRINTF(4, 5);

#endif
