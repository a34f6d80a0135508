#include "parse.h"

#include <stdlib.h>
#include <string.h>

#include "mistake.h"
#include "output.h"

struct arc_cli_word {
	const char *option; /* NULL for an operand. */
	const char *text;
};

static enum arc_status
take_operand(struct arc_cli_line *line, const char *word)
{
	if (line->command != NULL) {
		line->words[line->word_count++].text = word;
	} else if (strcmp(word, "help") == 0) {
		line->help = true;
	} else if (line->group == NULL && arc_cli_is_group(word)) {
		line->group = word;
	} else {
		line->command = arc_cli_find_command(line->group, word, &line->family);
		if (line->command == NULL)
			return arc_cli_refuse_command(line, word);
	}
	return ARC_OK;
}

/* Moves the cursor on if the option's value is the next word. */
static enum arc_status
take_option(struct arc_cli_line *line, char ***cursor)
{
	const char *word = **cursor;
	const struct arc_cli_argument *option = arc_cli_find_option(NULL, word);
	const char *text = strchr(word, '=');

	if (option == NULL)
		return arc_cli_refuse_option(line, word);
	if (text != NULL && option->value_name == NULL)
		return arc_cli_refuse("%s takes no value", option->name);
	if (text != NULL) {
		text++;
	} else if (option->value_name != NULL) {
		text = *++*cursor;
		if (text == NULL)
			return arc_cli_refuse("%s needs a value: %s", word, option->value_name);
	}
	line->words[line->word_count++] = (struct arc_cli_word){option->name, text};
	return ARC_OK;
}

static bool
take_switch(struct arc_cli_line *line, const char *word)
{
	/* After the command, -h may be a key or a value, as -1 may. */
	if (strcmp(word, "--help") == 0 || (strcmp(word, "-h") == 0 && line->command == NULL))
		line->help = true;
	else if (strcmp(word, "--version") == 0)
		line->version = true;
	else if (strcmp(word, "--json") == 0)
		line->json = true;
	else
		return false;
	return true;
}

enum arc_status
arc_cli_split(int argc, char **argv, struct arc_cli_line *line)
{
	enum arc_status status = ARC_OK;
	bool options_ended = false;

	line->words = arc_cli_checked(calloc(argc, sizeof(*line->words)));
	for (char **cursor = argv + 1; status == ARC_OK && cursor < argv + argc; cursor++) {
		if (!options_ended && take_switch(line, *cursor))
			continue;
		if (options_ended || strncmp(*cursor, "--", 2) != 0)
			status = take_operand(line, *cursor);
		else if (strcmp(*cursor, "--") == 0)
			options_ended = true;
		else
			status = take_option(line, &cursor);
	}
	if (status == ARC_OK && line->group != NULL && line->command == NULL && !line->help)
		return arc_cli_refuse("%s needs a second word; see arcline %s --help", line->group,
		                      line->group);
	return status;
}

static enum arc_status
convert(const struct arc_cli_argument *argument, const char *text, void *input)
{
	return argument->convert(argument, text, (char *)input + argument->offset);
}

static const struct arc_cli_argument *
operand_at(const struct arc_cli_command *command, size_t position)
{
	for (size_t i = 0; command->arguments[i] != NULL; i++) {
		const struct arc_cli_argument *argument = command->arguments[i];

		if (!arc_cli_is_option(argument) && (position-- == 0 || argument->repeated))
			return argument;
	}
	return NULL;
}

static enum arc_status
check_shape(const struct arc_cli_line *line)
{
	const struct arc_cli_command *command = line->command;
	const struct arc_cli_argument *next;
	size_t operands = 0;

	for (size_t i = 0; i < line->word_count; i++) {
		const struct arc_cli_word *word = &line->words[i];

		if (word->option != NULL && arc_cli_find_option(command, word->option) == NULL)
			return arc_cli_refuse("%s does not take %s", command->name, word->option);
		if (word->option == NULL && operand_at(command, operands++) == NULL)
			return arc_cli_refuse("unexpected argument '%.64s'; see arcline %s --help",
			                      word->text, command->name);
	}
	next = operand_at(command, operands);
	if (next == NULL || next->optional ||
	    (operands > 0 && next == operand_at(command, operands - 1)))
		return ARC_OK;
	return arc_cli_refuse("%s is missing; see arcline %s --help", next->name, command->name);
}

enum arc_status
arc_cli_convert(const struct arc_cli_line *line, void *input)
{
	const struct arc_cli_command *command = line->command;
	enum arc_status status = check_shape(line);
	size_t operands = 0;

	for (size_t i = 0; status == ARC_OK && command->arguments[i] != NULL; i++) {
		const struct arc_cli_argument *argument = command->arguments[i];

		if (argument->default_text != NULL)
			status = convert(argument, argument->default_text, input);
	}
	for (size_t i = 0; status == ARC_OK && i < line->word_count; i++) {
		const struct arc_cli_word *word = &line->words[i];

		status = convert(word->option != NULL ? arc_cli_find_option(command, word->option)
		                                      : operand_at(command, operands++),
		                 word->text, input);
	}
	return status;
}
