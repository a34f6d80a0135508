/* Parses an option's text by its type, and checks its range. */
#include "core/option_value.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/error.h"
#include "core/suggest.h"

/* A list of units starts with those that messages use, largest first, and ends with NULL. */
struct unit {
	const char *suffix;
	uint64_t scale;
};

static const struct unit count_units[] = {{"", 1}, {NULL, 0}};

static const struct unit byte_units[] = {
	{"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"", 1},
	{"GB", 1 << 30},  {"MB", 1 << 20},  {"KB", 1 << 10},  {"B", 1},
	{"G", 1 << 30},   {"M", 1 << 20},   {"K", 1 << 10},   {NULL, 0},
};

static const struct unit duration_units[] = {
	{"h", 3600 * ARC_SECOND}, {"min", 60 * ARC_SECOND},
	{"s", ARC_SECOND},        {"ms", ARC_MS},
	{"us", ARC_US},           {"ns", 1},
	{"µs", ARC_US},           {NULL, 0},
};

static bool
is_digit(char c)
{
	return c >= '0' && c <= '9';
}

/* Reads "1500", "1.5s" or "64 MiB" exactly: strtod() rounds, and follows the host's locale. */
static bool
parse_quantity(const char *text, const struct unit *units, uint64_t *value)
{
	uint64_t digits = 0;
	uint64_t divisor = 1;
	bool in_fraction = false;

	if (!is_digit(*text))
		return false;
	for (; is_digit(*text) || (*text == '.' && !in_fraction && is_digit(text[1])); text++) {
		if (*text == '.')
			in_fraction = true;
		else if (__builtin_mul_overflow(digits, 10, &digits) ||
		         __builtin_add_overflow(digits, *text - '0', &digits) ||
		         (in_fraction && __builtin_mul_overflow(divisor, 10, &divisor)))
			return false;
	}
	text += strspn(text, " \t");
	if (*text == '\0' && in_fraction)
		return false; /* "16.000" is sixteen to some and sixteen thousand to others */
	if (*text == '\0' && digits == 0) {
		*value = 0;
		return true;
	}
	for (; units->suffix != NULL; units++) {
		if (strcasecmp(text, units->suffix) != 0)
			continue;
		if (__builtin_mul_overflow(digits, units->scale, &digits))
			return false;
		*value = digits / divisor;
		/* 0 often means off, which "0.5ns" does not ask for. */
		return *value > 0 || digits == 0;
	}
	return false;
}

static const char *
format_quantity(uint64_t value, const struct unit *units, char *text, size_t size)
{
	if (value == 0)
		return "0";
	while (value % units->scale != 0)
		units++;
	snprintf(text, size, "%" PRIu64 "%s", value / units->scale, units->suffix);
	return text;
}

static enum arc_status
parse_bounded(const struct arc_option *option, const char *text, const struct unit *units,
              const char *expected, uint64_t *member, struct arc_error *error)
{
	char low[32];
	char high[32];
	uint64_t maximum = option->maximum != 0 ? option->maximum : UINT64_MAX;
	uint64_t value;

	if (!parse_quantity(text, units, &value) || value < option->minimum || value > maximum)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option '%s' needs %s from %s to %s, not '%s'", option->info.name,
		                expected, format_quantity(option->minimum, units, low, sizeof(low)),
		                format_quantity(maximum, units, high, sizeof(high)), text);
	*member = value;
	return ARC_OK;
}

/* Finds text among words that '|' separates. */
static bool
find_word(const char *words, const char *text, uint64_t *position)
{
	for (uint64_t i = 0;; i++) {
		size_t len = strcspn(words, "|");

		if (len == strlen(text) && strncasecmp(words, text, len) == 0) {
			*position = i;
			return true;
		}
		if (words[len] == '\0')
			return false;
		words += len + 1;
	}
}

static enum arc_status
refuse_word(const struct arc_option *option, const char *words, const char *text,
            struct arc_error *error)
{
	struct arc_nearest nearest = {.word = text, .len = strlen(text)};

	for (const char *word = words; *word != '\0'; word += *word == '|') {
		size_t len = strcspn(word, "|");

		arc_nearest_offer(&nearest, word, len);
		word += len;
	}
	return arc_fail(error, ARC_INVALID_ARGUMENT, "option '%s' needs one of %s, not '%.100s'%s",
	                option->info.name, words, text, arc_nearest_hint(&nearest, "'", "'"));
}

static enum arc_status
parse_duration(const struct arc_option *option, const char *text, uint64_t *member,
               struct arc_error *error)
{
	size_t digits = strspn(text, "0123456789.");
	char seconds[40];

	if (option->type == ARC_OPTION_SECONDS && digits > 0 && text[digits] == '\0' &&
	    digits <= 29) {
		snprintf(seconds, sizeof(seconds), "%s%.29ss", *text == '.' ? "0" : "", text);
		text = seconds;
	}
	return parse_bounded(option, text, duration_units,
	                     "a duration with its unit (us, ms, s, min, h)", member, error);
}

enum arc_status
arc_option_parse(const struct arc_option *option, const char *text, void *values,
                 struct arc_error *error)
{
	uint64_t scratch;
	void *member = values != NULL ? (void *)((char *)values + option->offset) : &scratch;
	uint64_t position;

	switch (option->type) {
	case ARC_OPTION_TEXT:
		memcpy(member, (const void *)&text, sizeof(text));
		return ARC_OK;
	case ARC_OPTION_COUNT:
		return parse_bounded(option, text, count_units, "a whole number", member, error);
	case ARC_OPTION_BYTES:
		return parse_bounded(option, text, byte_units, "a size", member, error);
	case ARC_OPTION_DURATION:
	case ARC_OPTION_SECONDS:
		return parse_duration(option, text, member, error);
	case ARC_OPTION_SWITCH:
		if (!find_word("off|on|no|yes|false|true|0|1", text, &position))
			return refuse_word(option, "on|off", text, error);
		*(bool *)member = position % 2 == 1;
		return ARC_OK;
	case ARC_OPTION_CHOICE:
		if (!find_word(option->info.argument, text, member))
			return refuse_word(option, option->info.argument, text, error);
		return ARC_OK;
	}
	return arc_fail(error, ARC_INVALID_ARGUMENT, "option '%s' has an unknown type",
	                option->info.name);
}

enum arc_status
arc_option_reset(const struct arc_option *option, void *values, struct arc_error *error)
{
	const char *text = option->info.default_value;

	if (*text == '\0' && option->type == ARC_OPTION_SWITCH)
		text = "off";
	if (*text == '\0' && option->type != ARC_OPTION_TEXT)
		return ARC_OK;
	return arc_option_parse(option, text, values, error);
}

const char *
arc_option_trim(const char *text, size_t *len)
{
	static const char blanks[] = " \t\r\n";

	text += strspn(text, blanks);
	*len = strlen(text);
	while (*len > 0 && strchr(blanks, text[*len - 1]) != NULL)
		--*len;
	return text;
}

size_t
arc_option_find(const struct arc_option *rows, size_t count, const char *name, size_t len)
{
	for (size_t i = 0; i < count; i++)
		if (strncmp(rows[i].info.name, name, len) == 0 && rows[i].info.name[len] == '\0')
			return i;
	return count;
}

void
arc_option_offer(struct arc_nearest *nearest, const struct arc_option *rows, size_t count)
{
	for (size_t i = 0; i < count; i++)
		arc_nearest_offer(nearest, rows[i].info.name, strlen(rows[i].info.name));
}

enum arc_status
arc_option_refuse_unknown(const char *kind, const char *name, const struct arc_option *rows,
                          size_t count, struct arc_error *error)
{
	struct arc_nearest nearest = {.word = name, .len = strlen(name)};

	arc_option_offer(&nearest, rows, count);
	return arc_fail(error, ARC_INVALID_ARGUMENT, "unknown %s '%.100s'%s", kind, name,
	                arc_nearest_hint(&nearest, "'", "'"));
}

enum arc_status
arc_option_refuse_nothing(const struct arc_option *option, struct arc_error *error)
{
	return arc_fail(error, ARC_INVALID_ARGUMENT, "option '%s' needs a value: %s",
	                option->info.name, option->info.argument);
}
