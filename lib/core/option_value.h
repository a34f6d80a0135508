/* Finds an option in a table, and turns its text into its value. */
#ifndef ARC_CORE_OPTION_VALUE_H
#define ARC_CORE_OPTION_VALUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/config.h>

struct arc_nearest;

/* The struct arc_option for a row of a table whose values lie in a struct of type `values`. */
#define ARC_OPTION_ROW(values, member, ...)                                                        \
	ARC_OPTION_OF(values, member, ARC_OPTION_GROUP, __VA_ARGS__),

/*
 * Writes the option's member of values on success; NULL only checks the text. A TEXT member points
 * at text itself.
 */
enum arc_status arc_option_parse(const struct arc_option *option, const char *text, void *values,
                                 struct arc_error *error);

/* The same for its default, if it has one. */
enum arc_status arc_option_reset(const struct arc_option *option, void *values,
                                 struct arc_error *error);

/* Where text starts, and how long it is, without the blanks at its ends. */
const char *arc_option_trim(const char *text, size_t *len);

/* The index of the row with a name of len bytes, or count. */
size_t arc_option_find(const struct arc_option *rows, size_t count, const char *name, size_t len);

void arc_option_offer(struct arc_nearest *nearest, const struct arc_option *rows, size_t count);

/* Fails with "unknown KIND 'NAME'" and the nearest of rows. */
enum arc_status arc_option_refuse_unknown(const char *kind, const char *name,
                                          const struct arc_option *rows, size_t count,
                                          struct arc_error *error);

/* Fails for want of a value. */
enum arc_status arc_option_refuse_nothing(const struct arc_option *option, struct arc_error *error);

static inline bool
arc_option_stands_alone(const struct arc_option *option)
{
	return option->type == ARC_OPTION_SWITCH && option->info.argument[0] == '\0';
}

#endif
