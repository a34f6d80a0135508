/* The layout of --help, which every program shares. */
#include <string.h>

#include "core/config.h"
#include "core/option_value.h"

#define TEXT_COLUMN 32
#define WIDTH 100

/* Wraps text into the right-hand column, from where the line has got to. end follows it. */
static int
print_words(FILE *stream, int column, const char *text, const char *end)
{
	for (text += strspn(text, " "); *text != '\0';) {
		int len = (int)strcspn(text, " ");
		const char *next = text + len + strspn(text + len, " ");

		if (column + len + (*next == '\0' ? (int)strlen(end) : 0) >= WIDTH) {
			fputc('\n', stream);
			column = 0;
		}
		column += fprintf(stream, "%*s%.*s%s",
		                  column < TEXT_COLUMN ? TEXT_COLUMN - column : 1, "", len, text,
		                  *next == '\0' ? end : "");
		text = next;
	}
	return column;
}

static void
print_text(FILE *stream, int column, const char *text, const char *default_value)
{
	column = print_words(stream, column < TEXT_COLUMN - 1 ? column : WIDTH, text, "");
	if (default_value != NULL && *default_value != '\0')
		print_words(stream, print_words(stream, column, "Default:", ""), default_value,
		            ".");
	fputc('\n', stream);
}

void
arc_help_print(FILE *stream, const char *term, const char *text, const char *default_value)
{
	print_text(stream, fprintf(stream, "  %s", term), text, default_value);
}

static bool
is_shadowed(const struct arc_config *config, const char *name)
{
	for (const struct arc_option_table *t = config->table.next; t != NULL; t = t->next)
		if (arc_option_find(t->rows, t->count, name, strlen(name)) < t->count)
			return true;
	return false;
}

static void
print_table(const struct arc_config *config, const struct arc_option_table *table,
            const char **heading, FILE *stream)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct arc_option_info *info = &table->rows[i].info;
		const char *group =
			info->group != NULL && *info->group != '\0' ? info->group : "Program";
		bool qualified = table == &config->table && is_shadowed(config, info->name);

		if (strcmp(group, *heading) != 0)
			fprintf(stream, "\n%s options:\n", group);
		*heading = group;
		print_text(stream,
		           fprintf(stream, "  --%s%s%s%s", qualified ? ARC_CLIENT_SECTION "." : "",
		                   info->name, *info->argument != '\0' ? " " : "", info->argument),
		           info->help, info->default_value);
	}
}

void
arc_config_print_help(const struct arc_config *config, FILE *stream)
{
	const char *heading = "";

	if (config == NULL)
		return;
	for (const struct arc_option_table *t = config->table.next; t != NULL; t = t->next)
		print_table(config, t, &heading, stream);
	fputs("\nConfiguration file:\n", stream);
	arc_help_print(
		stream, "--config FILE",
		"Read options from an INI file. It may be repeated: a later file wins over an "
		"earlier one, and flags win over all.",
		NULL);
	heading = "";
	print_table(config, &config->table, &heading, stream);
}
