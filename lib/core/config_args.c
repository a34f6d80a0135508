/* Options as flags. */
#include <string.h>

#include "core/config_file.h"
#include "core/error.h"
#include "core/option_value.h"
#include "core/suggest.h"

#define FILE_FLAG "config"
#define QUALIFIER ARC_CLIENT_SECTION "."

/* A program's option comes first, so that one added to the library cannot take its flag. */
static struct arc_option_table *
find_flag(struct arc_config *config, const char *name, size_t len, size_t *index)
{
	for (struct arc_option_table *t = config->table.next; t != NULL; t = t->next) {
		*index = arc_option_find(t->rows, t->count, name, len);
		if (*index < t->count)
			return t;
	}
	if (strncmp(name, QUALIFIER, strlen(QUALIFIER)) == 0) {
		name += strlen(QUALIFIER);
		len -= strlen(QUALIFIER);
	}
	*index = arc_option_find(config->table.rows, ARC_OPTION_TOTAL, name, len);
	return *index < ARC_OPTION_TOTAL ? &config->table : NULL;
}

/* Applies the flag that starts words. Returns how many it used: 0 if it is not one of ours. */
static int
take_flag(struct arc_config *config, char *const *words, int count, enum arc_status *status,
          struct arc_error *error)
{
	struct arc_option_table *table;
	const char *value = NULL;
	const char *name;
	size_t index;
	size_t len;
	int used = 1;

	if (strncmp(words[0], "--", 2) != 0)
		return 0;
	name = words[0] + 2;
	len = strcspn(name, "=");
	table = find_flag(config, name, len, &index);
	if (table == NULL && (len != strlen(FILE_FLAG) || strncmp(name, FILE_FLAG, len) != 0))
		return 0;
	if (name[len] == '=')
		value = name + len + 1;
	else if (table != NULL && arc_option_stands_alone(&table->rows[index]))
		value = "on";
	else if (count > 1)
		value = words[used++];
	*status = table != NULL
	                  ? arc_config_assign(config, table, index, value, ARC_ORIGIN_FLAG, error)
	                  : arc_config_load_file(config, value, error);
	return used;
}

enum arc_status
arc_config_parse_args(struct arc_config *config, int *argc, char **argv, struct arc_error *error)
{
	enum arc_status status = ARC_OK;
	int kept = ARC_MIN(*argc, 1);
	int next = kept;

	if (config == NULL)
		return arc_config_check(config, error);
	while (status == ARC_OK && next < *argc && strcmp(argv[next], "--") != 0) {
		int used = take_flag(config, argv + next, *argc - next, &status, error);

		if (used == 0)
			argv[kept++] = argv[next++];
		next += used;
	}
	arc_config_settle_rivals(config);
	while (next < *argc)
		argv[kept++] = argv[next++];
	if (kept < *argc)
		argv[kept] = NULL;
	*argc = kept;
	return status;
}

enum arc_status
arc_config_refuse_argument(const struct arc_config *config, const char *argument,
                           const char *const *others, struct arc_error *error)
{
	struct arc_nearest nearest = {0};

	if (argument == NULL)
		argument = "";
	if (argument[0] != '-')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "unexpected argument '%.100s'; see --help", argument);
	nearest.word = argument + strspn(argument, "-");
	nearest.len = strcspn(nearest.word, "=");
	for (; others != NULL && *others != NULL; others++)
		if (strncmp(*others, "--", 2) == 0)
			arc_nearest_offer(&nearest, *others + 2, strlen(*others + 2));
	if (config != NULL) {
		for (const struct arc_option_table *t = config->table.next; t != NULL; t = t->next)
			arc_option_offer(&nearest, t->rows, t->count);
		arc_option_offer(&nearest, config->table.rows, ARC_OPTION_TOTAL);
		arc_nearest_offer(&nearest, FILE_FLAG, strlen(FILE_FLAG));
	}
	return arc_fail(error, ARC_INVALID_ARGUMENT, "unknown option '%.100s'%s", argument,
	                nearest.best != NULL ? arc_nearest_hint(&nearest, "'--", "'")
	                                     : "; see --help");
}
