/* Parses and checks the JSON of one live region. */
#include "discovery/live_setting.h"

#include <stdlib.h>
#include <string.h>

#include <arcline/codec.h>

#include "core/alloc.h"
#include "core/error.h"

#define MAX_TARGET_LEN 255
#define MAX_EXPIRE_TIME (366 * 86400)
#define UTF8_BOM "\xef\xbb\xbf"
#define DIGITS "0123456789"
#define PREFIX_BYTES DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_-+."

#define REFUSE(...) arc_fail(error, ARC_INVALID_ARGUMENT, __VA_ARGS__)

static const char *const members[] = {
	"target", "prefix", "expireTime", "enable", "keyParams", "keyAutoGeneration", "keyDate",
};

static const char *const key_dates[] = {
	[ARC_KEY_DATE_NONE] = "KEY_DATE_NONE",     [ARC_KEY_DATE_YEAR] = "KEY_DATE_YEAR",
	[ARC_KEY_DATE_MONTH] = "KEY_DATE_MONTH",   [ARC_KEY_DATE_DAY] = "KEY_DATE_DAY",
	[ARC_KEY_DATE_HOUR] = "KEY_DATE_HOUR",     [ARC_KEY_DATE_MINUTE] = "KEY_DATE_MINUTE",
	[ARC_KEY_DATE_SECOND] = "KEY_DATE_SECOND",
};

/* count if it is not there. */
static size_t
position_of(const char *word, const char *const *words, size_t count)
{
	size_t i = 0;

	while (i < count && (word == NULL || strcmp(word, words[i]) != 0))
		i++;
	return i;
}

/* Java's writers put null for what is unset. */
static const json_t *
member(const json_t *object, const char *name)
{
	const json_t *value = json_object_get(object, name);

	return json_is_null(value) ? NULL : value;
}

enum arc_status
arc_live_check_target(const char *target, size_t len, struct arc_error *error)
{
	if (len == 0 || len > MAX_TARGET_LEN)
		return REFUSE("a target has 1 to %d bytes, not %zu", MAX_TARGET_LEN, len);
	for (size_t i = 0; i < len; i++)
		if ((unsigned char)target[i] <= ' ' || target[i] == 0x7f || target[i] == '/')
			return REFUSE("the target '%.*s' holds a space, a '/' or a control byte",
			              (int)len, target);
	return ARC_OK;
}

static enum arc_status
read_names(struct arc_live_setting *setting, struct arc_error *error)
{
	const json_t *target = member(setting->json, "target");
	const json_t *value = member(setting->json, "prefix");
	const char *prefix = value != NULL ? json_string_value(value) : "";

	if (!json_is_string(target))
		return REFUSE("\"target\" is required, and is a string");
	if (prefix == NULL || strlen(prefix) > ARC_PREFIX_MAX || prefix[0] == '-' ||
	    prefix[strspn(prefix, PREFIX_BYTES)] != '\0')
		return REFUSE("\"prefix\" is a string of up to %d letters, digits and _-+. that "
		              "does not start with -",
		              ARC_PREFIX_MAX);
	setting->region.target = json_string_value(target);
	setting->region.prefix = prefix;
	return arc_live_check_target(setting->region.target, json_string_length(target), error);
}

static enum arc_status
read_switch(const json_t *object, const char *name, bool *result, struct arc_error *error)
{
	const json_t *value = member(object, name);

	if (value != NULL && !json_is_boolean(value))
		return REFUSE("\"%s\" is true or false, without quotes", name);
	if (value != NULL)
		*result = json_is_true(value);
	return ARC_OK;
}

/* It has no default, since a forgotten lifetime would keep values for ever. */
static enum arc_status
read_lifetime(struct arc_live_setting *setting, struct arc_error *error)
{
	const json_t *value = member(setting->json, "expireTime");
	const char *text = json_string_value(value);
	double seconds = json_is_number(value) ? json_number_value(value) : -1;

	if (value == NULL)
		return setting->region.enable
		               ? REFUSE("\"expireTime\" is required: seconds, or 0 for no expiry")
		               : ARC_OK;
	if (text != NULL && text[0] != '\0' && text[strspn(text, DIGITS)] == '\0')
		seconds = (double)strtoll(text, NULL, 10);
	if (seconds < 0 || seconds > MAX_EXPIRE_TIME || seconds != (uint32_t)seconds)
		return REFUSE("\"expireTime\" is a whole number of seconds from 0 to %d",
		              MAX_EXPIRE_TIME);
	setting->region.expire_time = (uint32_t)seconds;
	return ARC_OK;
}

/* Every call shares one key only if the setting says so, with an empty list. */
static enum arc_status
read_key_params(struct arc_live_setting *setting, struct arc_error *error)
{
	const json_t *names = member(setting->json, "keyParams");
	struct arc_live_region *region = &setting->region;
	enum arc_status status;

	region->key_auto_generation = names == NULL;
	status = read_switch(setting->json, "keyAutoGeneration", &region->key_auto_generation,
	                     error);
	if (status != ARC_OK)
		return status;
	if (names == NULL && !region->key_auto_generation && region->enable)
		return REFUSE("\"keyParams\" is required when \"keyAutoGeneration\" is false");
	if (names != NULL && !json_is_array(names))
		return REFUSE("\"keyParams\" is an array of names, such as [\"id\"]");
	region->key_params = setting->key_params;
	region->key_param_count = json_array_size(names);
	for (size_t i = 0; i < region->key_param_count; i++) {
		setting->key_params[i] = json_string_value(json_array_get(names, i));
		if (setting->key_params[i] == NULL || setting->key_params[i][0] == '\0')
			return REFUSE("item %zu of \"keyParams\" is not a name in quotes", i + 1);
	}
	return ARC_OK;
}

static enum arc_status
read_key_date(struct arc_live_setting *setting, struct arc_error *error)
{
	const json_t *value = member(setting->json, "keyDate");
	size_t position = position_of(json_string_value(value), key_dates, ARC_DIM(key_dates));

	if (value == NULL)
		return ARC_OK;
	if (position == ARC_DIM(key_dates))
		return REFUSE("\"keyDate\" is \"KEY_DATE_NONE\", or the same with YEAR, MONTH, "
		              "DAY, HOUR, MINUTE or SECOND");
	setting->region.key_date = (enum arc_key_date)position;
	return ARC_OK;
}

static enum arc_status
check_members(json_t *object, struct arc_error *error)
{
	for (void *at = json_object_iter(object); at != NULL;
	     at = json_object_iter_next(object, at))
		if (position_of(json_object_iter_key(at), members, ARC_DIM(members)) ==
		    ARC_DIM(members))
			return REFUSE("\"%.100s\" is not one of target, prefix, expireTime, "
			              "enable, keyParams, keyAutoGeneration and keyDate",
			              json_object_iter_key(at));
	return ARC_OK;
}

static enum arc_status
read_members(struct arc_live_setting *setting, bool strict, struct arc_error *error)
{
	enum arc_status status;

	if (!json_is_object(setting->json))
		return REFUSE("a setting is one JSON object");
	setting->region.enable = true;
	status = strict ? check_members(setting->json, error) : ARC_OK;
	if (status == ARC_OK)
		status = read_names(setting, error);
	if (status == ARC_OK)
		status = read_switch(setting->json, "enable", &setting->region.enable, error);
	if (status == ARC_OK)
		status = read_lifetime(setting, error);
	if (status == ARC_OK)
		status = read_key_params(setting, error);
	return status == ARC_OK ? read_key_date(setting, error) : status;
}

static enum arc_status
load(const char *text, size_t len, json_t **json, struct arc_error *error)
{
	size_t start = len >= strlen(UTF8_BOM) && memcmp(text, UTF8_BOM, strlen(UTF8_BOM)) == 0
	                       ? strlen(UTF8_BOM)
	                       : 0;
	json_error_t cause;

	if (len == start)
		return REFUSE("the setting is empty");
	if (len > ARC_LIVE_JSON_MAX)
		return REFUSE("the setting is over %d bytes", ARC_LIVE_JSON_MAX);
	if (memchr(text, '\0', len) != NULL)
		return REFUSE("the setting holds NUL bytes; if it is UTF-16, convert it to UTF-8");
	*json = json_loadb(text + start, len - start, JSON_REJECT_DUPLICATES, &cause);
	if (*json != NULL)
		return ARC_OK;
	if (json_error_code(&cause) == json_error_out_of_memory)
		return arc_fail(error, ARC_NO_MEMORY, "no memory for a setting");
	return REFUSE("bad JSON at line %d, column %d: %s%s", cause.line, cause.column, cause.text,
	              json_error_code(&cause) == json_error_invalid_utf8 ? "; convert it to UTF-8"
	                                                                 : "");
}

enum arc_status
arc_live_setting_parse(const char *text, size_t len, bool strict, struct arc_live_setting **result,
                       struct arc_error *error)
{
	json_t *json = NULL;
	enum arc_status status = load(text, len, &json, error);
	struct arc_live_setting *setting;

	*result = NULL;
	if (status != ARC_OK)
		return status;
	setting = arc_alloc(1, sizeof(*setting) +
	                               json_array_size(member(json, "keyParams")) * sizeof(char *));
	if (setting == NULL) {
		json_decref(json);
		return arc_fail(error, ARC_NO_MEMORY, "no memory for a setting");
	}
	setting->json = json;
	setting->references = 1;
	status = read_members(setting, strict, error);
	if (status == ARC_OK)
		*result = setting;
	else
		arc_live_setting_release(setting);
	return status;
}

char *
arc_live_setting_print(const struct arc_live_setting *setting)
{
	size_t len = json_dumpb(setting->json, NULL, 0, JSON_COMPACT);
	char *text = len > 0 ? arc_alloc(len + 1, 1) : NULL;

	if (text != NULL && json_dumpb(setting->json, text, len, JSON_COMPACT) == len)
		return text;
	arc_free(text);
	return NULL;
}

void
arc_live_setting_release(struct arc_live_setting *setting)
{
	if (setting == NULL || --setting->references > 0)
		return;
	json_decref(setting->json);
	arc_free(setting);
}
