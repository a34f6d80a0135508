/* Loads a configuration file: checks every section, and then applies all of it or none. */
#include "core/config_file.h"

#include <string.h>

#include "core/config_text.h"
#include "core/error.h"
#include "core/option_value.h"
#include "core/region_options.h"
#include "core/suggest.h"

#define REGION "region "
#define LABEL_MAX 64

/*
 * Applications are kept to [app NAME], so that any other section is a mistake, and a later release
 * can add one without taking a name that is in use.
 */
static const struct {
	const char *kind;
	bool labelled;
} kinds[] = {
	{ARC_CLIENT_SECTION, false},
	{"region", true},
	{"gateway", false},
	{"perf", false},
	{"app", true},
};

static bool
is_region(const char *section)
{
	return strncmp(section, REGION, strlen(REGION)) == 0;
}

bool
arc_section_label_is_valid(const char *label)
{
	size_t len =
		strspn(label, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.");

	return len > 0 && len <= LABEL_MAX && label[len] == '\0';
}

enum arc_status
arc_section_check(const char *section, struct arc_error *error)
{
	struct arc_nearest nearest = {.word = section, .len = strcspn(section, " ")};
	const char *label = section[nearest.len] != '\0' ? section + nearest.len + 1 : "";
	bool labelled = false;

	for (size_t i = 0; i < ARC_DIM(kinds); i++) {
		const char *kind = kinds[i].kind;

		arc_nearest_offer(&nearest, kind, strlen(kind));
		if (nearest.best == kind)
			labelled = kinds[i].labelled;
		if (strncmp(kind, section, nearest.len) != 0 || kind[nearest.len] != '\0')
			continue;
		if (labelled && !arc_section_label_is_valid(label))
			return arc_fail(error, ARC_INVALID_ARGUMENT,
			                "section [%.100s] must be [%s NAME], with a name of %s",
			                section, kind, ARC_SECTION_LABEL_RULE);
		if (labelled || *label == '\0')
			return ARC_OK;
	}
	return arc_fail(
		error, ARC_INVALID_ARGUMENT, "unknown section [%.100s]%s", section,
		nearest.best != NULL
			? arc_nearest_hint(&nearest, "[", labelled ? " NAME]" : "]")
			: "; there are [client], [region NAME], [gateway], [perf] and, for an "
			  "application's own options, [app NAME]");
}

static bool
is_misspelt_section(const char *written, const char *wanted)
{
	size_t kind_len = strcspn(wanted, " ") + 1;

	return wanted[kind_len - 1] == ' ' && strncmp(written, wanted, kind_len) == 0 &&
	       arc_is_misspelling(written + kind_len, wanted + kind_len);
}

enum arc_status
arc_section_find(const struct arc_ini *files, const char *section, struct arc_error *error)
{
	const struct arc_ini_line *suspect = NULL;
	const char *path = NULL;

	for (const struct arc_ini *file = files; file != NULL; file = file->next) {
		for (size_t i = 0; i < file->count; i++) {
			const struct arc_ini_line *line = &file->lines[i];

			if (strcmp(line->section, section) == 0)
				return ARC_OK;
			if (suspect == NULL && line->name == NULL &&
			    is_misspelt_section(line->section, section)) {
				suspect = line;
				path = file->path;
			}
		}
	}
	if (suspect == NULL)
		return ARC_NOT_FOUND;
	return arc_fail_at(error, path, suspect->number,
	                   "section [%s]: did you mean [%s]? If not, add that section, even empty",
	                   suspect->section, section);
}

static size_t
find_region_option(const char *name)
{
	return arc_option_find(arc_region_option_rows, ARC_REGION_OPTION_TOTAL, name, strlen(name));
}

static enum arc_status
refuse_unknown(const struct arc_config *config, const struct arc_ini_line *line,
               struct arc_error *error)
{
	struct arc_nearest nearest = {.word = line->name, .len = strlen(line->name)};
	const char *home = NULL;

	if (is_region(line->section))
		arc_option_offer(&nearest, arc_region_option_rows, ARC_REGION_OPTION_TOTAL);
	else if (find_region_option(line->name) < ARC_REGION_OPTION_TOTAL)
		home = REGION "NAME";
	for (const struct arc_option_table *t = &config->table; t != NULL; t = t->next) {
		if (strcmp(t->section, line->section) == 0)
			arc_option_offer(&nearest, t->rows, t->count);
		else if (arc_option_find(t->rows, t->count, nearest.word, nearest.len) < t->count)
			home = t->section;
	}
	if (home != NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option '%s' belongs in [%s], not [%s]", line->name, home,
		                line->section);
	return arc_fail(error, ARC_INVALID_ARGUMENT, "unknown option '%.100s' in [%s]%s",
	                line->name, line->section, arc_nearest_hint(&nearest, "'", "'"));
}

static bool
is_ours(const struct arc_config *config, const char *section)
{
	for (const struct arc_option_table *t = &config->table; t != NULL; t = t->next)
		if (strcmp(t->section, section) == 0)
			return true;
	return false;
}

static enum arc_status
check_line(const struct arc_config *config, const struct arc_ini_line *line,
           struct arc_error *error)
{
	const struct arc_option_table *table;
	size_t index;

	if (line->name == NULL)
		return arc_section_check(line->section, error);
	if (is_region(line->section)) {
		index = find_region_option(line->name);
		if (index == ARC_REGION_OPTION_TOTAL)
			return refuse_unknown(config, line, error);
		return arc_region_option_check(index, line->value, error);
	}
	table = arc_config_find(config, line->section, line->name, &index);
	if (table == NULL)
		return is_ours(config, line->section) ? refuse_unknown(config, line, error)
		                                      : ARC_OK;
	if (line->cut_at_semicolon && strstr(table->rows[index].info.argument, "...") != NULL)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option '%s' is a list (%s), so ' ;' may or may not start a comment; "
			"start a comment with #, or put quotes around all of the list",
			line->name, table->rows[index].info.argument);
	return arc_config_check_text(&table->rows[index], line->value, error);
}

static enum arc_status
check_file(const struct arc_config *config, const struct arc_ini *file, struct arc_error *error)
{
	struct arc_error cause;

	for (size_t i = 0; i < file->count; i++)
		if (check_line(config, &file->lines[i], &cause) != ARC_OK)
			return arc_fail_at(error, file->path, file->lines[i].number, "%s",
			                   cause.message);
	for (const struct arc_option_table *t = config->table.next; t != NULL; t = t->next)
		if (arc_section_find(file, t->section, &cause) == ARC_INVALID_ARGUMENT)
			return arc_fail(error, cause.status, "%s", cause.message);
	return ARC_OK;
}

static void
apply_file(struct arc_config *config, const struct arc_ini *file)
{
	for (const struct arc_ini_line *line = file->lines; line < file->lines + file->count;
	     line++) {
		struct arc_option_table *table = NULL;
		size_t index;

		if (line->name != NULL)
			table = arc_config_find(config, line->section, line->name, &index);
		if (table != NULL && table->settings[index].origin != ARC_ORIGIN_FLAG)
			arc_config_assign(config, table, index, line->value, ARC_ORIGIN_FILE, NULL);
	}
}

void
arc_config_settle_rivals(struct arc_config *config)
{
	static const struct {
		const char *flag;
		const char *rivals[5];
	} rules[] = {
		{"servers", {"zk", "service", "live-regions", "elasticache"}},
		{"zk", {"servers", "startup-check", "elasticache"}},
		{"elasticache", {"servers", "startup-check", "zk", "service", "live-regions"}},
		{"iface", {"eal", "dpdk-port"}},
		{"eal", {"iface"}},
	};

	for (size_t i = 0; i < ARC_DIM(rules); i++) {
		const char *const *rivals = rules[i].rivals;
		size_t index;

		if (arc_config_origin(config, ARC_CLIENT_SECTION, rules[i].flag) !=
		            ARC_ORIGIN_FLAG ||
		    *arc_config_get(config, rules[i].flag) == '\0')
			continue;
		for (size_t j = 0; j < ARC_DIM(rules[i].rivals) && rivals[j] != NULL; j++) {
			if (arc_config_find(config, ARC_CLIENT_SECTION, rivals[j], &index) !=
			            NULL &&
			    config->settings[index].origin == ARC_ORIGIN_FILE) {
				config->settings[index] = (struct arc_setting){0};
				arc_option_reset(&config->table.rows[index], &config->options,
				                 NULL);
			}
		}
	}
}

enum arc_status
arc_config_load_file(struct arc_config *config, const char *path, struct arc_error *error)
{
	struct arc_ini **last;
	struct arc_ini *file;
	enum arc_status status;

	if (config == NULL)
		return arc_config_check(config, error);
	if (path == NULL || *path == '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT, "option 'config' needs a value: FILE");
	status = arc_ini_read(path, &file, error);
	if (status == ARC_OK)
		status = check_file(config, file, error);
	if (status != ARC_OK) {
		arc_ini_free(file);
		return status;
	}
	apply_file(config, file);
	arc_config_settle_rivals(config);
	for (last = &config->files; *last != NULL;)
		last = &(*last)->next;
	*last = file;
	return ARC_OK;
}

static bool
is_first_heading(const struct arc_ini *files, const struct arc_ini_line *heading)
{
	for (const struct arc_ini *file = files; file != NULL; file = file->next)
		for (size_t i = 0; i < file->count; i++)
			if (strcmp(file->lines[i].section, heading->section) == 0)
				return &file->lines[i] == heading;
	return false;
}

const char *
arc_config_region_name(const struct arc_config *config, size_t index)
{
	for (const struct arc_ini *file = config != NULL ? config->files : NULL; file != NULL;
	     file = file->next) {
		for (size_t i = 0; i < file->count; i++) {
			const struct arc_ini_line *line = &file->lines[i];

			if (line->name == NULL && is_region(line->section) &&
			    is_first_heading(config->files, line) && index-- == 0)
				return line->section + strlen(REGION);
		}
	}
	return NULL;
}

/* Messages about one option start with "NAME: ", "standby 1: " or "option 'NAME'". */
static bool
is_about(const char *message, const char *name)
{
	static const char opening[] = "option '";
	bool quoted = strncmp(message, opening, strlen(opening)) == 0;
	size_t len = strlen(name);

	message += quoted ? strlen(opening) : 0;
	if (strncmp(message, name, len) != 0)
		return false;
	return quoted ? message[len] == '\''
	              : message[len + strspn(message + len, " 0123456789")] == ':';
}

enum arc_status
arc_config_blame(const struct arc_config *config, enum arc_status status, struct arc_error *error)
{
	if (status != ARC_INVALID_ARGUMENT || config == NULL || error == NULL)
		return status;
	for (const struct arc_ini *file = config->files; file != NULL; file = file->next) {
		for (const struct arc_ini_line *line = file->lines;
		     line < file->lines + file->count; line++) {
			/* The very text, so a line that something else has replaced is not blamed.
			 */
			if (line->name != NULL &&
			    arc_config_get(config, line->name) == line->value &&
			    is_about(error->message, line->name))
				return arc_fail_at(error, file->path, line->number, "%s",
				                   error->message);
		}
	}
	return status;
}
