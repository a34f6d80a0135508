/**
 * @file
 * Options, set by name. docs/options.md lists them.
 */
#ifndef ARCLINE_CONFIG_H
#define ARCLINE_CONFIG_H

#include <stddef.h>

#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** A set of options. One thread at a time may use it. */
struct arc_config;

/** Returns a configuration that holds the defaults, or NULL without memory. */
struct arc_config *arc_config_new(void);

/** Frees a configuration. Clients opened from it keep their own copy. NULL is allowed. */
void arc_config_free(struct arc_config *config);

/**
 * Sets one option from text, which is copied.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT or ARC_NO_MEMORY. A failure leaves the option as it was
 * and is remembered: arc_client_open() reports the first one, with its cause, so a run of calls
 * needs only that one check. Setting the same option successfully clears it.
 */
enum arc_status arc_config_set(struct arc_config *config, const char *name, const char *value);

/** An option's text, valid until it is set again. NULL for an unknown name. */
const char *arc_config_get(const struct arc_config *config, const char *name);

/**
 * Applies every `--name value` and `--name=value` that names an option, and removes it from argv.
 * Other arguments keep their order. `--` and all that follows it are left alone.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT or ARC_NO_MEMORY.
 */
enum arc_status arc_config_parse_args(struct arc_config *config, int *argc, char **argv,
                                      struct arc_error *error);

enum arc_log_level {
	ARC_LOG_ERROR,
	ARC_LOG_WARNING,
	ARC_LOG_INFO,
	ARC_LOG_DEBUG,
};

/**
 * Takes one line, without a newline; the strings last until it returns. It is called from set-up
 * calls and from the library's own threads, possibly at once, and never from arc_poll().
 */
typedef void arc_log_fn(void *context, enum arc_log_level level, const char *component,
                        const char *message);

/** Sends the log to a callback; without one nothing is logged. context must outlive the client. */
void arc_config_set_log(struct arc_config *config, arc_log_fn *callback, void *context);

/** One row of the option table. */
struct arc_option_info {
	const char *name;
	const char *group;    /**< A heading. Options of one group are adjacent. */
	const char *argument; /**< The form of its value, such as "DURATION" or "on|off". */
	const char *default_value;
	const char *help;
};

/** The option at index, or NULL past the last. Thread safe; the result is static. */
const struct arc_option_info *arc_option_describe(size_t index);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
