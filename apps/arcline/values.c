#include "values.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "output.h"

/* The most that `max-value-size` can allow. It stops an endless stdin. */
#define VALUE_LIMIT ((size_t)1 << 30)

enum arc_status
arc_cli_key(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_key key = {text, strlen(text)};
	enum arc_status status = arc_key_check(key.data, key.len);

	if (status != ARC_OK)
		return arc_cli_fail(status, "bad %s '%.64s%s': %s", argument->name, text,
		                    key.len > 64 ? "..." : "", arc_status_text(status));
	return arc_cli_append(argument, text, field);
}

enum arc_status
arc_cli_append(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_cli_keys *words = field;

	(void)argument;
	words->items = arc_cli_checked(
		reallocarray(words->items, words->count + 1, sizeof(*words->items)));
	words->items[words->count++] = (struct arc_key){text, strlen(text)};
	return ARC_OK;
}

enum arc_status
arc_cli_switch(const struct arc_cli_argument *argument, const char *text, void *field)
{
	(void)argument;
	(void)text;
	*(bool *)field = true;
	return ARC_OK;
}

const char *const arc_cli_type_names[] = {"any", "kv", "list", "set", "map", "b+tree", NULL};

int
arc_cli_find_name(const char *const *names, const char *text)
{
	for (int i = 0; names[i] != NULL; i++)
		if (strcmp(names[i], text) == 0)
			return i;
	return -1;
}

int
arc_cli_scan_byte(const char *text)
{
	if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
		return -1;
	return (int)strtol((const char[]){text[0], text[1], '\0'}, NULL, 16);
}

enum arc_status
arc_cli_text(const struct arc_cli_argument *argument, const char *text, void *field)
{
	(void)argument;
	*(const char **)field = text;
	return ARC_OK;
}

/* strtoull() alone would take a sign or spaces. */
const char *
arc_cli_scan_number(const char *text, uint64_t *number)
{
	char *rest;

	if (!isdigit((unsigned char)text[0]))
		return NULL;
	errno = 0;
	*number = strtoull(text, &rest, 10);
	return errno == 0 ? rest : NULL;
}

static enum arc_status
whole_number(const struct arc_cli_argument *argument, const char *text, uint64_t max,
             uint64_t *number)
{
	const char *rest = arc_cli_scan_number(text, number);

	if (rest != NULL && *rest == '\0' && *number <= max)
		return ARC_OK;
	return arc_cli_refuse("%s must be a whole number from 0 to %" PRIu64 ", not '%s'",
	                      argument->name, max, text);
}

enum arc_status
arc_cli_u32(const struct arc_cli_argument *argument, const char *text, void *field)
{
	uint64_t number = 0;
	enum arc_status status = whole_number(argument, text, UINT32_MAX, &number);

	*(uint32_t *)field = (uint32_t)number;
	return status;
}

enum arc_status
arc_cli_u64(const struct arc_cli_argument *argument, const char *text, void *field)
{
	return whole_number(argument, text, UINT64_MAX, field);
}

static enum arc_status
set_expiry(const struct arc_cli_argument *argument, struct arc_cli_expiry *field,
           enum arc_expiry_kind kind, uint64_t seconds)
{
	if (field->option != NULL && strcmp(field->option, argument->name) != 0)
		return arc_cli_refuse("%s and %s exclude each other", field->option,
		                      argument->name);
	*field = (struct arc_cli_expiry){{kind, (int64_t)seconds}, argument->name};
	return ARC_OK;
}

static uint64_t
seconds_in(const char *unit)
{
	static const struct {
		const char *name;
		uint64_t seconds;
	} units[] = {{"", 1}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};

	for (size_t i = 0; unit != NULL && i < sizeof(units) / sizeof(units[0]); i++)
		if (strcmp(unit, units[i].name) == 0)
			return units[i].seconds;
	return 0;
}

enum arc_status
arc_cli_ttl(const struct arc_cli_argument *argument, const char *text, void *field)
{
	uint64_t count = 0;
	uint64_t unit = seconds_in(arc_cli_scan_number(text, &count));

	if (strcmp(text, "never") == 0)
		return set_expiry(argument, field, ARC_EXPIRE_NEVER, 0);
	if (unit == 0 || count == 0 || count > INT32_MAX / unit)
		return arc_cli_refuse(
			"%s must be 'never' or a lifetime such as 90, 90s, 15m, 12h or "
			"45d, not '%s'",
			argument->name, text);
	return set_expiry(argument, field, ARC_EXPIRE_AFTER, count * unit);
}

enum arc_status
arc_cli_expire_at(const struct arc_cli_argument *argument, const char *text, void *field)
{
	uint64_t time = 0;
	enum arc_status status = whole_number(argument, text, INT32_MAX, &time);

	return status != ARC_OK ? status : set_expiry(argument, field, ARC_EXPIRE_AT, time);
}

enum arc_status
arc_cli_sticky(const struct arc_cli_argument *argument, const char *text, void *field)
{
	(void)text;
	return set_expiry(argument, field, ARC_EXPIRE_STICKY, 0);
}

enum arc_status
arc_cli_load_value(struct arc_cli_value *value)
{
	if (strcmp(value->text, "-") != 0) {
		value->data = arc_cli_checked(strdup(value->text));
		value->len = strlen(value->text);
		return ARC_OK;
	}
	for (size_t limit = 4096; limit <= VALUE_LIMIT; limit *= 2) {
		value->data = arc_cli_checked(realloc(value->data, limit + 1));
		value->len += fread(value->data + value->len, 1, limit + 1 - value->len, stdin);
		if (ferror(stdin))
			return arc_cli_refuse("cannot read stdin: %s", strerror(errno));
		if (value->len <= limit)
			return ARC_OK;
	}
	return arc_cli_fail(ARC_TOO_LARGE, "the value on stdin is over 1 GiB");
}

enum arc_status
arc_cli_unescape_value(struct arc_cli_value *value)
{
	static const char names[] = "\\\"'trn", named[] = "\\\"'\t\r\n";

	value->data = arc_cli_checked(malloc(strlen(value->text) + 1));
	for (const char *at = value->text; *at != '\0'; at++) {
		int byte = (unsigned char)*at;

		if (byte == '\\') {
			const char *name = memchr(names, *++at, sizeof(names) - 1);

			if (name != NULL)
				byte = (unsigned char)named[name - names];
			else if (*at == 'x' && (byte = arc_cli_scan_byte(at + 1)) >= 0)
				at += 2;
			else
				return arc_cli_refuse("in a value, a backslash must be followed by "
				                      "t, r, n, xNN, a quote or another backslash");
		}
		value->data[value->len++] = (char)byte;
	}
	return ARC_OK;
}
