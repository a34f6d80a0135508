/* A program's own options. */
#include <string.h>

#include "core/alloc.h"
#include "core/config.h"
#include "core/config_file.h"
#include "core/error.h"
#include "core/option_value.h"
#include "core/suggest.h"

static size_t
size_of(enum arc_option_type type)
{
	if (type == ARC_OPTION_TEXT)
		return sizeof(const char *);
	return type == ARC_OPTION_SWITCH ? sizeof(bool) : sizeof(uint64_t);
}

static bool
is_taken(const struct arc_config *config, const struct arc_option *rows, size_t index)
{
	const char *name = rows[index].info.name;

	for (const struct arc_option_table *t = config->table.next; t != NULL; t = t->next)
		if (arc_option_find(t->rows, t->count, name, strlen(name)) < t->count)
			return true;
	return strcmp(name, "config") == 0 ||
	       arc_option_find(rows, index, name, strlen(name)) < index;
}

/* NULL if the row is sound. */
static const char *
find_fault(const struct arc_config *config, const struct arc_option *rows, size_t index)
{
	const struct arc_option *row = &rows[index];
	const struct arc_option_info *info = &row->info;

	if (info->name == NULL || info->argument == NULL || info->default_value == NULL ||
	    info->help == NULL)
		return "its name, argument, default or help is NULL";
	if (info->name[0] == '\0' || info->name[0] == '-' ||
	    info->name[strspn(info->name, "abcdefghijklmnopqrstuvwxyz0123456789-")] != '\0')
		return "a name has lower-case letters, digits and '-'";
	if (is_taken(config, rows, index))
		return "its name is taken";
	if ((unsigned int)row->type > ARC_OPTION_SECONDS || row->size != size_of(row->type))
		return "its member is not of the type that it needs";
	if (!arc_is_zero(row->reserved, sizeof(row->reserved)))
		return "its reserved members must be zero";
	return NULL;
}

static enum arc_status
check_table(const struct arc_config *config, const char *section, const struct arc_option *rows,
            size_t count, struct arc_error *error)
{
	if (arc_section_check(section, NULL) != ARC_OK ||
	    strcmp(section, ARC_CLIENT_SECTION) == 0 ||
	    strncmp(section, "region", strlen("region")) == 0)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"a program's section is \"app NAME\", with a name of %s, not '%.100s'",
			ARC_SECTION_LABEL_RULE, section);
	for (size_t i = 0; i < count; i++) {
		const char *fault = find_fault(config, rows, i);
		struct arc_error cause;

		if (fault == NULL && arc_option_reset(&rows[i], NULL, &cause) != ARC_OK)
			fault = cause.message;
		if (fault != NULL)
			return arc_fail(error, ARC_INVALID_ARGUMENT, "row %zu of [%s]: %s", i,
			                section, fault);
	}
	return ARC_OK;
}

enum arc_status
arc_config_add_options(struct arc_config *config, const char *section,
                       const struct arc_option *options, size_t count, void *values,
                       struct arc_error *error)
{
	struct arc_option_table *table;
	struct arc_option_table *last;
	enum arc_status status;

	if (config == NULL || section == NULL || options == NULL || values == NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the configuration, section, options or values are NULL");
	if (config->files != NULL)
		return arc_fail(error, ARC_WRONG_CONTEXT, "add options before loading a file");
	status = check_table(config, section, options, count, error);
	if (status != ARC_OK)
		return status;
	table = arc_alloc(1, sizeof(*table) + count * sizeof(*table->settings));
	if (table == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	for (size_t i = 0; section[i] != '\0'; i++)
		table->section[i] = arc_name_fold(section[i]);
	table->rows = options;
	table->count = count;
	table->values = values;
	table->settings = (struct arc_setting *)(table + 1);
	for (size_t i = 0; i < count; i++)
		arc_option_reset(&options[i], values, NULL);
	for (last = &config->table; last->next != NULL;)
		last = last->next;
	last->next = table;
	return ARC_OK;
}
