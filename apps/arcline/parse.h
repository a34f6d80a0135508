/* The command line, once the library has taken its own options out of it. */
#ifndef ARC_CLI_PARSE_H
#define ARC_CLI_PARSE_H

#include "command.h"

struct arc_cli_line {
	const struct arc_config *config; /* Whose flags a mistake may have meant, or NULL. */
	bool help;
	bool version;
	bool json;
	const char *group; /* The first word of a command that has two, or NULL. */
	const struct arc_cli_family *family;
	const struct arc_cli_command *command; /* NULL if none was named. */
	struct arc_cli_word *words;            /* The command's arguments. The caller frees it. */
	size_t word_count;
};

/* Finds the command, and sorts the other words into options and operands. */
enum arc_status arc_cli_split(int argc, char **argv, struct arc_cli_line *line);

/* Checks the words against the command's arguments, and converts them into input. */
enum arc_status arc_cli_convert(const struct arc_cli_line *line, void *input);

#endif
