#include "help.h"

#include <stdio.h>
#include <string.h>

#define TERM_SIZE 128

static const char *
synopsis(const struct arc_cli_command *command, char text[TERM_SIZE])
{
	snprintf(text, TERM_SIZE, "%s", command->name);
	for (size_t i = 0; command->arguments[i] != NULL; i++) {
		const struct arc_cli_argument *argument = command->arguments[i];
		size_t used = strlen(text);

		if (!arc_cli_is_option(argument))
			snprintf(text + used, TERM_SIZE - used,
			         argument->optional ? " [%s%s]" : " %s%s", argument->name,
			         argument->repeated ? "..." : "");
	}
	return text;
}

static void
print_command(const struct arc_cli_command *command)
{
	char term[TERM_SIZE];

	printf("Usage: arcline [OPTION...] %s\n\n%s\n", synopsis(command, term), command->summary);
	if (command->arguments[0] != NULL)
		putchar('\n');
	for (size_t i = 0; command->arguments[i] != NULL; i++) {
		const struct arc_cli_argument *argument = command->arguments[i];
		const char *value = argument->value_name != NULL ? argument->value_name : "";

		snprintf(term, sizeof(term), "%s %s", argument->name, value);
		arc_help_print(stdout, term, argument->help, argument->default_text);
	}
}

static void
print_summary(const struct arc_cli_command *command)
{
	char term[TERM_SIZE];

	arc_help_print(stdout, synopsis(command, term), command->summary, NULL);
}

static void
print_overview(void)
{
	puts("Usage: arcline [OPTION...] COMMAND [ARGUMENT...]\n\n"
	     "A client for Arcus and memcached clusters. Options may stand anywhere before --.\n"
	     "Exit status: 0 done, 1 miss or not stored, 2 bad usage or input, 3 failure.\n\n"
	     "  arcline --servers 10.0.0.5 set greeting hello\n"
	     "  arcline --zk 10.0.0.9:2181 --service test --iface eth1 --ip 10.0.0.2/24 get "
	     "greeting");
	for (size_t i = 0; arc_cli_families[i] != NULL; i++) {
		const struct arc_cli_family *family = arc_cli_families[i];

		printf("\n%s:\n", family->title);
		for (const struct arc_cli_command *c = family->commands; c->name != NULL; c++)
			print_summary(c);
	}
}

void
arc_cli_help_group(const char *group)
{
	printf("Usage: arcline [OPTION...] %s COMMAND [ARGUMENT...]\n\n", group);
	for (size_t i = 0; arc_cli_families[i] != NULL; i++)
		for (const struct arc_cli_command *c = arc_cli_families[i]->commands;
		     c->name != NULL; c++)
			if (arc_cli_in_group(c, group))
				print_summary(c);
	printf("\narcline %s COMMAND --help describes one.\n", group);
}

/* The first group of the library's options, which names the cluster. */
static void
print_cluster_options(void)
{
	const char *group = arc_option_describe(0)->group;
	const struct arc_option_info *option;
	char term[TERM_SIZE];

	printf("\n%s options:\n", group);
	for (size_t i = 0; strcmp((option = arc_option_describe(i))->group, group) == 0; i++) {
		snprintf(term, sizeof(term), "--%s %s", option->name, option->argument);
		arc_help_print(stdout, term, option->help, option->default_value);
	}
	puts("\narcline --help lists the options for files, drivers, timeouts and the rest.");
}

void
arc_cli_help(const struct arc_config *config, const struct arc_cli_command *command)
{
	if (command != NULL)
		print_command(command);
	else
		print_overview();
	puts("\nGeneral options:");
	arc_help_print(stdout, "--json", "Print one JSON object for each key, node or finding.",
	               NULL);
	arc_help_print(stdout, "--help", "Describe the program, or the command that is named.",
	               NULL);
	arc_help_print(stdout, "--version", "Print the version.", NULL);
	if (command != NULL)
		print_cluster_options();
	else
		arc_config_print_help(config, stdout);
}
