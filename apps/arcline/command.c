#include "command.h"

#include <string.h>

const struct arc_cli_family *const arc_cli_families[] = {
	&arc_cli_key_value, &arc_cli_list,       &arc_cli_set,    &arc_cli_map,
	&arc_cli_btree,     &arc_cli_attributes, &arc_cli_admin,  &arc_cli_batch,
	&arc_cli_cluster,   &arc_cli_region,     &arc_cli_doctor, NULL,
};

bool
arc_cli_in_group(const struct arc_cli_command *command, const char *group)
{
	size_t len = strlen(group);

	return strncmp(command->name, group, len) == 0 && command->name[len] == ' ';
}

bool
arc_cli_is_group(const char *word)
{
	for (size_t i = 0; arc_cli_families[i] != NULL; i++)
		for (const struct arc_cli_command *c = arc_cli_families[i]->commands;
		     c->name != NULL; c++)
			if (arc_cli_in_group(c, word))
				return true;
	return false;
}

static bool
is_named(const struct arc_cli_command *command, const char *group, const char *name)
{
	if (group == NULL)
		return strcmp(command->name, name) == 0;
	return arc_cli_in_group(command, group) &&
	       strcmp(command->name + strlen(group) + 1, name) == 0;
}

const struct arc_cli_command *
arc_cli_find_command(const char *group, const char *name, const struct arc_cli_family **family)
{
	for (size_t i = 0; arc_cli_families[i] != NULL; i++) {
		*family = arc_cli_families[i];
		for (const struct arc_cli_command *c = (*family)->commands; c->name != NULL; c++)
			if (is_named(c, group, name))
				return c;
	}
	return NULL;
}

static const struct arc_cli_argument *
option_of(const struct arc_cli_command *command, const char *word)
{
	size_t len = strcspn(word, "=");

	for (size_t i = 0; command->arguments[i] != NULL; i++) {
		const char *name = command->arguments[i]->name;

		if (strncmp(name, word, len) == 0 && name[len] == '\0')
			return command->arguments[i];
	}
	return NULL;
}

const struct arc_cli_argument *
arc_cli_find_option(const struct arc_cli_command *command, const char *word)
{
	const struct arc_cli_argument *option = NULL;

	if (command != NULL)
		return option_of(command, word);
	for (size_t i = 0; arc_cli_families[i] != NULL; i++)
		for (command = arc_cli_families[i]->commands;
		     option == NULL && command->name != NULL; command++)
			option = option_of(command, word);
	return option;
}
