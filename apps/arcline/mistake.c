#include "mistake.h"

#include <stdlib.h>
#include <string.h>

#include "output.h"

/* Copies, ending with NULL. */
struct words {
	char **items;
	size_t count;
};

static void
add(struct words *words, const char *word, size_t len)
{
	words->items = (char **)arc_cli_checked(
		reallocarray((void *)words->items, words->count + 2, sizeof(*words->items)));
	words->items[words->count++] = arc_cli_checked(strndup(word, len));
	words->items[words->count] = NULL;
}

static void
release(struct words *words)
{
	while (words->count > 0)
		free(words->items[--words->count]);
	free((void *)words->items);
}

enum arc_status
arc_cli_refuse_command(const struct arc_cli_line *line, const char *word)
{
	const char *group = line->group != NULL ? line->group : "";
	const char *space = line->group != NULL ? " " : "";
	struct words names = {0};
	const char *nearest;

	for (size_t i = 0; arc_cli_families[i] != NULL; i++) {
		for (const struct arc_cli_command *c = arc_cli_families[i]->commands;
		     c->name != NULL; c++) {
			if (line->group == NULL)
				add(&names, c->name, strcspn(c->name, " "));
			else if (arc_cli_in_group(c, group))
				add(&names, c->name + strlen(group) + 1, strlen(c->name));
		}
	}
	nearest = arc_suggest(word, (const char *const *)names.items);
	if (nearest != NULL)
		arc_cli_refuse("unknown command '%s%s%s'; did you mean '%s%s%s'?", group, space,
		               word, group, space, nearest);
	else
		arc_cli_refuse("unknown command '%s%s%s'; see arcline %s%s--help", group, space,
		               word, group, space);
	release(&names);
	return ARC_INVALID_ARGUMENT;
}

static void
add_options(struct words *flags, const struct arc_cli_command *command)
{
	for (size_t i = 0; command->arguments[i] != NULL; i++)
		add(flags, command->arguments[i]->name, strlen(command->arguments[i]->name));
}

enum arc_status
arc_cli_refuse_option(const struct arc_cli_line *line, const char *word)
{
	static const char *const general[] = {"--json", "--help", "--version"};
	struct words flags = {0};
	struct arc_error error;

	if (line->command != NULL)
		add_options(&flags, line->command);
	for (size_t i = 0; line->command == NULL && arc_cli_families[i] != NULL; i++)
		for (const struct arc_cli_command *c = arc_cli_families[i]->commands;
		     c->name != NULL; c++)
			add_options(&flags, c);
	for (size_t i = 0; i < sizeof(general) / sizeof(general[0]); i++)
		add(&flags, general[i], strlen(general[i]));
	arc_config_refuse_argument(line->config, word, (const char *const *)flags.items, &error);
	release(&flags);
	return arc_cli_refuse("%s (put -- before a key or value that starts with --)",
	                      error.message);
}

enum arc_status
arc_cli_refuse_choice(const char *name, const char *word, const char *const *choices)
{
	const char *nearest = arc_suggest(word, choices);

	if (nearest != NULL)
		return arc_cli_refuse("%s cannot be '%s'; did you mean '%s'?", name, word, nearest);
	return arc_cli_refuse("%s cannot be '%s'; --help lists the choices", name, word);
}
