/* Sets and reads a region's options and hooks. */
#include "cache/region_config.h"

#include <string.h>

#include "core/alloc.h"
#include "core/config_file.h"
#include "core/error.h"
#include "core/option_value.h"

#define UNKNOWN_OPTION ARC_REGION_OPTION_TOTAL

static const struct arc_option *const table = arc_region_option_rows;

static size_t
index_of(const char *name)
{
	return name != NULL ? arc_option_find(table, UNKNOWN_OPTION, name, strlen(name))
	                    : UNKNOWN_OPTION;
}

static enum arc_status
assign(struct arc_region_config *config, size_t index, const char *value, struct arc_error *error)
{
	enum arc_status status;
	char *text = config->texts[index];
	char trimmed[ARC_REGION_TEXT_SIZE];
	size_t len;

	if (value == NULL)
		return arc_option_refuse_nothing(&table[index], error);
	value = arc_option_trim(value, &len);
	if (len >= sizeof(trimmed))
		return arc_region_option_check(index, value, error);
	*(char *)mempcpy(trimmed, value, len) = '\0';
	status = arc_region_option_check(index, trimmed, error);
	if (status != ARC_OK)
		return status;
	/* A TEXT member points at its text, so it is the copy that must be parsed. */
	memcpy(text, trimmed, len + 1);
	return arc_option_parse(&table[index], text, &config->options, error);
}

void
arc_region_config_init(struct arc_region_config *config, const struct arc_region_config *from)
{
	for (size_t i = 0; i < ARC_REGION_OPTION_TOTAL; i++)
		assign(config, i, from != NULL ? from->texts[i] : table[i].info.default_value,
		       NULL);
	if (from != NULL)
		config->hooks = from->hooks;
}

struct arc_region_config *
arc_region_config_new(void)
{
	struct arc_region_config *config = arc_alloc(1, sizeof(*config));

	if (config != NULL)
		arc_region_config_init(config, NULL);
	return config;
}

void
arc_region_config_free(struct arc_region_config *config)
{
	arc_free(config);
}

enum arc_status
arc_region_config_set(struct arc_region_config *config, const char *name, const char *value)
{
	size_t index = index_of(name);
	struct arc_error error;

	if (config == NULL)
		return ARC_INVALID_ARGUMENT;
	if (index == UNKNOWN_OPTION) {
		arc_option_refuse_unknown("region option", name != NULL ? name : "", table,
		                          UNKNOWN_OPTION, &error);
	} else if (assign(config, index, value, &error) == ARC_OK) {
		config->failures[index].status = ARC_OK;
		return ARC_OK;
	}
	if (config->failures[index].status == ARC_OK)
		config->failures[index] = error;
	return error.status;
}

enum arc_status
arc_region_config_load(struct arc_region_config *config, const struct arc_config *from,
                       const char *name, struct arc_error *error)
{
	char section[ARC_SECTION_SIZE];
	enum arc_status status;

	if (config == NULL || from == NULL || name == NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "a configuration or the name is NULL");
	if (!arc_section_label_is_valid(name))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "a region's name has %s",
		                ARC_SECTION_LABEL_RULE);
	snprintf(section, sizeof(section), "region %s", name);
	status = arc_section_find(from->files, section, error);
	for (const struct arc_ini *file = from->files; file != NULL; file = file->next)
		for (const struct arc_ini_line *line = file->lines;
		     line < file->lines + file->count; line++)
			if (line->name != NULL && strcmp(line->section, section) == 0)
				arc_region_config_set(config, line->name, line->value);
	return status;
}

enum arc_status
arc_region_config_check(const struct arc_region_config *config, struct arc_error *error)
{
	const struct arc_error *failure = config->failures;

	for (; failure < config->failures + ARC_DIM(config->failures); failure++)
		if (failure->status != ARC_OK)
			return arc_fail(error, failure->status, "%s", failure->message);
	return ARC_OK;
}

const char *
arc_region_config_get(const struct arc_region_config *config, const char *name)
{
	size_t index = index_of(name);

	return config != NULL && index != UNKNOWN_OPTION ? config->texts[index] : NULL;
}

void
arc_region_config_set_codec(struct arc_region_config *config, arc_transform_fn *encode,
                            arc_transform_fn *decode, void *context)
{
	if (config == NULL)
		return;
	config->hooks.encode = encode;
	config->hooks.decode = decode;
	config->hooks.codec_context = context;
}

void
arc_region_config_set_loader(struct arc_region_config *config, arc_loader_fn *loader, void *context)
{
	if (config == NULL)
		return;
	config->hooks.loader = loader;
	config->hooks.loader_context = context;
}

void
arc_region_config_set_store(struct arc_region_config *config, const struct arc_store_ops *ops,
                            void *context)
{
	if (config == NULL)
		return;
	config->hooks.store = ops;
	config->hooks.store_context = ops != NULL ? context : NULL;
}

const struct arc_option_info *
arc_region_option_describe(size_t index)
{
	return index < ARC_REGION_OPTION_TOTAL ? &table[index].info : NULL;
}
