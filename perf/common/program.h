/* What every program here needs: flags from tables, messages, memory and signals. */
#ifndef ARC_PERF_PROGRAM_H
#define ARC_PERF_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <arcline/status.h>

#include "core/option_value.h"
#include "core/util.h"

/* The value of a number whose flag has no default and was not given. */
#define ARC_PERF_UNSET UINT64_MAX

/*
 * A row as in the library's table of options, for a member of `struct owner`. A SWITCH stands
 * alone, or is written --name=off.
 */
#define ARC_PERF_FLAG(owner, member, ...) ARC_OPTION_OF(struct owner, member, "", __VA_ARGS__)

/* Tables and lists of tables end with a zeroed entry. */
struct arc_perf_flags {
	const char *heading;
	const struct arc_option *rows;
	void *values;
};

/* Sets the defaults. */
void arc_perf_flags_reset(const struct arc_perf_flags *tables);

/* Applies argv[1] onward, which must last. Returns false for --help; exits on bad usage. */
bool arc_perf_flags_apply(const struct arc_perf_flags *tables, int argc, const char *const *argv);

/* Both of the above, for a program that opens no client. It exits after --help. */
void arc_perf_flags_parse(const char *purpose, const struct arc_perf_flags *tables, int argc,
                          char **argv);

/*
 * For a program with a client: the tables are the [perf] section of config, which also takes the
 * library's flags and --config. It exits on bad usage, and after --help.
 */
void arc_perf_config_parse(const char *purpose, const struct arc_perf_flags *tables,
                           struct arc_config *config, int argc, char **argv);

/* One line on stderr, after the program's name. */
void arc_perf_warn(const char *format, ...) ARC_PRINTF(1, 2);

#define ARC_PERF_EXIT(status_class, ...) (arc_perf_warn(__VA_ARGS__), exit(status_class))

/* Zeroed, and for free(). Exits without memory. */
void *arc_perf_alloc(size_t count, size_t size) __attribute__((returns_nonnull));

/* From here on SIGINT and SIGTERM only make arc_perf_interrupted() true. */
void arc_perf_catch_signals(void);

extern bool arc_perf_signalled;

static inline bool
arc_perf_interrupted(void)
{
	return __atomic_load_n(&arc_perf_signalled, __ATOMIC_RELAXED);
}

#endif
