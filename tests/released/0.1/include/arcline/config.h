/**
 * @file
 * Options, set by name, by flags or from a file. docs/options.md lists them, and
 * docs/configuration.md describes the file.
 */
#ifndef ARCLINE_CONFIG_H
#define ARCLINE_CONFIG_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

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
 * `--config FILE` calls arc_config_load_file(), and may be repeated. Flags win over files wherever
 * they stand. A program's own option wins over the library's of the same name, which
 * `--client.NAME` always reaches.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT or ARC_NO_MEMORY.
 */
enum arc_status arc_config_parse_args(struct arc_config *config, int *argc, char **argv,
                                      struct arc_error *error);

/**
 * Reads an INI file, and may block. It replaces defaults, earlier files and what arc_config_set()
 * has set, but never a flag. Sections of other programs are checked for their syntax only.
 *
 * @return ARC_OK, ARC_NO_MEMORY, or ARC_INVALID_ARGUMENT with the file, the line and the cause. A
 * failure changes nothing.
 */
enum arc_status arc_config_load_file(struct arc_config *config, const char *path,
                                     struct arc_error *error);

/**
 * Explains why an argument that arc_config_parse_args() left over is refused, and suggests the
 * nearest flag.
 *
 * @param others Flags that the program parses itself, such as "--help", ending with NULL; or NULL.
 * @return ARC_INVALID_ARGUMENT.
 */
enum arc_status arc_config_refuse_argument(const struct arc_config *config, const char *argument,
                                           const char *const *others, struct arc_error *error);

/** Of words, which end with NULL, the one most like word; NULL if none is close. Thread safe. */
const char *arc_suggest(const char *word, const char *const *words);

/** The name of the files' [region NAME] at index, or NULL past the last. It lasts as config does.
 */
const char *arc_config_region_name(const struct arc_config *config, size_t index);

enum arc_log_level {
	ARC_LOG_ERROR,
	ARC_LOG_WARNING,
	ARC_LOG_INFO,
	ARC_LOG_DEBUG,
};

/**
 * Takes one line, without a newline; the strings last until it returns. It is called from set-up
 * calls and from the library's own threads, possibly at once, and never from arc_poll(). Workers'
 * messages and the trace come from a library thread, up to 50 ms later. Opening or closing a
 * client or a port from it, or starting or stopping a capture, fails with ARC_WRONG_CONTEXT. If
 * Arcline started the EAL, what it writes to DPDK's log is discarded, since that log leads here.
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

/** What an option's text means, and the type of the member that receives it. */
enum arc_option_type {
	ARC_OPTION_TEXT,   /**< const char *, valid until the option is set or config is freed. */
	ARC_OPTION_SWITCH, /**< bool. With no `argument`, its flag stands alone or is `--name=off`.
	                    */
	ARC_OPTION_COUNT,  /**< uint64_t. */
	ARC_OPTION_BYTES,  /**< uint64_t, from such as "64KiB". */
	ARC_OPTION_DURATION, /**< uint64_t nanoseconds, from such as "1.5s". */
	ARC_OPTION_CHOICE,   /**< uint64_t: the position among the words of `argument`, "a|b|c". */
	ARC_OPTION_SECONDS,  /**< A duration whose unit may be left out, to mean seconds. */
};

/** One of a program's own options. Write it with ARC_OPTION_OF(). */
struct arc_option {
	/**
	 * The name has lower-case letters, digits and '-'. No string but the group may be NULL.
	 * With a default of "", a number's member is left as it is until the option is given.
	 */
	struct arc_option_info info;
	enum arc_option_type type;
	size_t offset; /**< Of the member, in the program's struct. */
	size_t size;   /**< Of the member. */
	uint64_t minimum;
	uint64_t maximum;     /**< 0 is no limit. */
	uint64_t reserved[4]; /**< Zero. */
};

/** A struct arc_option for `member` of the type `values`. type is TEXT, SWITCH and so on. */
#define ARC_OPTION_OF(values, member, group, name, type, argument, initial, minimum, maximum,      \
                      help)                                                                        \
	{                                                                                          \
		{name, group, argument, initial, help}, ARC_OPTION_##type,                         \
			offsetof(values, member), sizeof(((values *)0)->member), minimum, maximum, \
		{                                                                                  \
			0                                                                          \
		}                                                                                  \
	}

/**
 * Adds a program's own options, which then work as flags and in its section of a file. Their
 * defaults are written to values now, and later settings as they are made. options and values must
 * last while config takes flags and files. Call it before either, once for each table.
 *
 * @param section "app NAME", for the section [app NAME]. The name has 1 to 64 letters, digits and
 * `_-.`. Sections of one word, such as "gateway", belong to Arcline's programs.
 * @return ARC_OK, ARC_NO_MEMORY, ARC_INVALID_ARGUMENT for a faulty table, or ARC_WRONG_CONTEXT
 * once a file is loaded.
 */
enum arc_status arc_config_add_options(struct arc_config *config, const char *section,
                                       const struct arc_option *options, size_t count, void *values,
                                       struct arc_error *error);

/** What last set an option. The numbers rise with precedence among files and flags. */
enum arc_origin {
	ARC_ORIGIN_DEFAULT,
	ARC_ORIGIN_CALL, /**< arc_config_set(). */
	ARC_ORIGIN_FILE,
	ARC_ORIGIN_FLAG,
};

/** section is "client" for the library's options. An unknown one gives ARC_ORIGIN_DEFAULT. */
enum arc_origin arc_config_origin(const struct arc_config *config, const char *section,
                                  const char *name);

/** Prints, for --help, the program's options, `--config` and the library's options, by group. */
void arc_config_print_help(const struct arc_config *config, FILE *stream);

/** Prints one more entry in that layout, such as "--help". default_value may be NULL. */
void arc_help_print(FILE *stream, const char *term, const char *text, const char *default_value);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
