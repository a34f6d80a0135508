/* The log's levels and components, and the call of the host's callback. */
#include "core/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/config.h"
#include "core/error.h"
#include "core/suggest.h"

#define BLANKS " \t"
#define UNSET (-1)

static const char *const level_names[] = {"error", "warning", "info", "debug"};

static const char *const component_names[ARC_LOG_COMPONENTS] = {
	[ARC_LOG_CLIENT] = "client",
	[ARC_LOG_NODE] = "node",
	[ARC_LOG_DISCOVERY] = "discovery",
	[ARC_LOG_ZOOKEEPER] = "zookeeper",
	[ARC_LOG_LIBZOOKEEPER] = "libzookeeper",
	[ARC_LOG_ELASTICACHE] = "elasticache",
	[ARC_LOG_LIVE_REGIONS] = "live-regions",
	[ARC_LOG_PORT] = "port",
	[ARC_LOG_DPDK] = "dpdk",
	[ARC_LOG_CAPTURE] = "capture",
};

static _Thread_local unsigned int callback_depth;

const char *
arc_log_component_name(enum arc_log_component component)
{
	return component_names[component];
}

static bool
is_named(const char *name, const char *word, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (name[i] != arc_name_fold(word[i]))
			return false;
	return name[len] == '\0';
}

/* The position of a word among the names, or UNSET and an error that lists them. */
static int
find_name(const char *kind, const char *const *names, size_t count, const char *word, size_t len,
          struct arc_error *error)
{
	struct arc_nearest nearest = {.word = word, .len = len};
	char list[128];
	size_t used = 0;

	for (size_t i = 0; i < count; i++)
		if (is_named(names[i], word, len))
			return (int)i;
	for (size_t i = 0; i < count; i++) {
		arc_nearest_offer(&nearest, names[i], strlen(names[i]));
		used += (size_t)snprintf(list + used, sizeof(list) - used, "%s%s", i > 0 ? "|" : "",
		                         names[i]);
	}
	arc_fail(error, ARC_INVALID_ARGUMENT,
	         "option 'log-level' needs a %s out of %s, not '%.*s'%s", kind, list,
	         (int)ARC_MIN(len, 100), word, arc_nearest_hint(&nearest, "'", "'"));
	return UNSET;
}

/* Reads LEVEL or COMPONENT=LEVEL into chosen, whose last is for the components not named. */
static bool
read_item(const char **text, int chosen[ARC_LOG_COMPONENTS + 1], struct arc_error *error)
{
	const char *word = *text;
	size_t len = strcspn(word, BLANKS ",=");
	const char *after = word + len + strspn(word + len, BLANKS);
	int component = ARC_LOG_COMPONENTS;

	if (*after == '=') {
		component = find_name("component", component_names, ARC_LOG_COMPONENTS, word, len,
		                      error);
		if (component == UNSET)
			return false;
		word = after + 1 + strspn(after + 1, BLANKS);
		len = strcspn(word, BLANKS ",");
	}
	chosen[component] = find_name("level", level_names, ARC_DIM(level_names), word, len, error);
	*text = word + len + strspn(word + len, BLANKS ",");
	return chosen[component] != UNSET;
}

enum arc_status
arc_log_levels_parse(const char *text, struct arc_log_levels *levels, struct arc_error *error)
{
	int chosen[ARC_LOG_COMPONENTS + 1];
	bool is_valid;
	int others;

	for (size_t i = 0; i < ARC_DIM(chosen); i++)
		chosen[i] = UNSET;
	do {
		is_valid = read_item(&text, chosen, error);
	} while (is_valid && *text != '\0');
	others = chosen[ARC_LOG_COMPONENTS] != UNSET ? chosen[ARC_LOG_COMPONENTS] : ARC_LOG_WARNING;
	if (chosen[ARC_LOG_LIBZOOKEEPER] == UNSET)
		chosen[ARC_LOG_LIBZOOKEEPER] = chosen[ARC_LOG_ZOOKEEPER];
	for (size_t i = 0; i < ARC_LOG_COMPONENTS; i++)
		levels->of[i] = (enum arc_log_level)(chosen[i] != UNSET ? chosen[i] : others);
	return is_valid ? ARC_OK : ARC_INVALID_ARGUMENT;
}

void
arc_log_call(arc_log_fn *callback, void *context, enum arc_log_level level, const char *component,
             const char *message)
{
	callback_depth++;
	callback(context, level, component, message);
	callback_depth--;
}

bool
arc_log_is_in_callback(void)
{
	return callback_depth > 0;
}

void
arc_log(const struct arc_config *config, enum arc_log_level level, enum arc_log_component component,
        const char *format, ...)
{
	char message[ARC_LOG_LINE_SIZE];
	struct arc_log_levels levels;
	va_list arguments;

	if (config->log == NULL)
		return;
	arc_log_levels_parse(config->options.log_level, &levels, NULL);
	if (level > levels.of[component])
		return;
	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	arc_text_sanitize(message, strlen(message));
	arc_log_call(config->log, config->log_context, level, component_names[component], message);
}
