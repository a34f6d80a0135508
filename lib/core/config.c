/* The table of the client's options, and the calls that set, read and copy a configuration. */
#include "core/config.h"

#include <stddef.h>
#include <string.h>

#include "core/alloc.h"
#include "core/config_syntax.h"
#include "core/error.h"
#include "core/log.h"
#include "core/option_value.h"
#include "core/suggest.h"

#define UNKNOWN_OPTION ARC_OPTION_TOTAL

static const struct arc_option rows[] = {
#define ARC_OPTION(...) ARC_OPTION_ROW(struct arc_options, __VA_ARGS__)
#include "core/options/table.def"
#undef ARC_OPTION
};

static size_t
find_option(const char *name)
{
	return arc_option_find(rows, ARC_OPTION_TOTAL, name, strlen(name));
}

static bool
same_section(const char *folded, const char *section)
{
	while (*folded != '\0' && *folded == arc_name_fold(*section)) {
		folded++;
		section++;
	}
	return *folded == '\0' && *section == '\0';
}

struct arc_option_table *
arc_config_find(const struct arc_config *config, const char *section, const char *name,
                size_t *index)
{
	for (const struct arc_option_table *t = &config->table; t != NULL; t = t->next) {
		*index = arc_option_find(t->rows, t->count, name, strlen(name));
		if (*index < t->count && same_section(t->section, section))
			return (struct arc_option_table *)t;
	}
	return NULL;
}

static char *
copy_trimmed(const char *text)
{
	size_t len;
	char *copy = arc_strdup(arc_option_trim(text, &len));

	if (copy != NULL)
		copy[len] = '\0';
	return copy;
}

enum arc_status
arc_config_check_text(const struct arc_option *row, const char *text, struct arc_error *error)
{
	struct arc_log_levels levels;

	if (row == &rows[ARC_OPTION_INDEX_log_level])
		return arc_log_levels_parse(text, &levels, error);
	return arc_option_parse(row, text, NULL, error);
}

enum arc_status
arc_config_assign(struct arc_config *config, struct arc_option_table *table, size_t index,
                  const char *text, enum arc_origin origin, struct arc_error *error)
{
	enum arc_status status;
	char *copy = NULL;

	if (text == NULL)
		return arc_option_refuse_nothing(&table->rows[index], error);
	if (origin != ARC_ORIGIN_FILE) {
		text = copy = copy_trimmed(text);
		if (copy == NULL)
			return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	}
	status = arc_config_check_text(&table->rows[index], text, error);
	if (status != ARC_OK) {
		arc_free(copy);
		return status;
	}
	arc_option_parse(&table->rows[index], text, table->values, NULL);
	arc_free(table->settings[index].copy);
	table->settings[index] = (struct arc_setting){text, copy, origin};
	if (table == &config->table) {
		arc_free(config->failures[index]);
		config->failures[index] = NULL;
	}
	return ARC_OK;
}

struct arc_config *
arc_config_new(void)
{
	struct arc_config *config = arc_alloc(1, sizeof(*config));

	if (config == NULL)
		return NULL;
	config->table = (struct arc_option_table){
		.section = ARC_CLIENT_SECTION,
		.rows = rows,
		.count = ARC_OPTION_TOTAL,
		.values = &config->options,
		.settings = config->settings,
	};
	for (size_t i = 0; i < ARC_OPTION_TOTAL; i++)
		arc_option_reset(&rows[i], &config->options, NULL);
	return config;
}

struct arc_config *
arc_config_copy(const struct arc_config *config)
{
	struct arc_config *copy = arc_config_new();

	if (copy == NULL)
		return NULL;
	arc_config_set_log(copy, config->log, config->log_context);
	copy->port = config->port;
	for (size_t i = 0; i < ARC_OPTION_TOTAL; i++) {
		const char *text = config->settings[i].text;

		if (text != NULL && arc_config_assign(copy, &copy->table, i, text, ARC_ORIGIN_CALL,
		                                      NULL) != ARC_OK) {
			arc_config_free(copy);
			return NULL;
		}
	}
	return copy;
}

void
arc_config_free(struct arc_config *config)
{
	if (config == NULL)
		return;
	for (struct arc_option_table *table = &config->table, *next; table != NULL; table = next) {
		next = table->next;
		for (size_t i = 0; i < table->count; i++)
			arc_free(table->settings[i].copy);
		if (table != &config->table)
			arc_free(table);
	}
	for (size_t i = 0; i < ARC_DIM(config->failures); i++)
		arc_free(config->failures[i]);
	arc_ini_free(config->files);
	arc_free(config);
}

enum arc_status
arc_config_set(struct arc_config *config, const char *name, const char *value)
{
	struct arc_error error;
	size_t index;

	if (config == NULL)
		return ARC_INVALID_ARGUMENT;
	if (name == NULL)
		name = "";
	index = find_option(name);
	if (index == UNKNOWN_OPTION)
		arc_option_refuse_unknown("option", name, rows, ARC_OPTION_TOTAL, &error);
	else if (arc_config_assign(config, &config->table, index, value, ARC_ORIGIN_CALL, &error) ==
	         ARC_OK)
		return ARC_OK;

	if (config->failures[index] == NULL) {
		config->failures[index] = arc_alloc(1, sizeof(error));
		if (config->failures[index] != NULL)
			*config->failures[index] = error;
		else
			config->out_of_memory = true;
	}
	return error.status;
}

enum arc_status
arc_config_check(const struct arc_config *config, struct arc_error *error)
{
	if (config == NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "the configuration is NULL");
	if (config->out_of_memory)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory while setting options");
	for (size_t i = 0; i < ARC_DIM(config->failures); i++)
		if (config->failures[i] != NULL)
			return arc_fail(error, config->failures[i]->status, "%s",
			                config->failures[i]->message);
	return ARC_OK;
}

const char *
arc_config_get(const struct arc_config *config, const char *name)
{
	size_t index = name != NULL ? find_option(name) : UNKNOWN_OPTION;

	if (config == NULL || index == UNKNOWN_OPTION)
		return NULL;
	return config->settings[index].text != NULL ? config->settings[index].text
	                                            : rows[index].info.default_value;
}

enum arc_origin
arc_config_origin(const struct arc_config *config, const char *section, const char *name)
{
	const struct arc_option_table *table = NULL;
	size_t index;

	if (config != NULL && section != NULL && name != NULL)
		table = arc_config_find(config, section, name, &index);
	return table != NULL ? table->settings[index].origin : ARC_ORIGIN_DEFAULT;
}

void
arc_config_set_log(struct arc_config *config, arc_log_fn *callback, void *context)
{
	if (config == NULL)
		return;
	config->log = callback;
	config->log_context = context;
}

const struct arc_option_info *
arc_option_describe(size_t index)
{
	return index < ARC_OPTION_TOTAL ? &rows[index].info : NULL;
}
