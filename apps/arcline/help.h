/* The text of --help, made from the table of commands. */
#ifndef ARC_CLI_HELP_H
#define ARC_CLI_HELP_H

#include "command.h"

/* Prints the help for a command, or if that is NULL, for the program. */
void arc_cli_help(const struct arc_config *config, const struct arc_cli_command *command);

/* Lists the commands whose first word is group. */
void arc_cli_help_group(const char *group);

#endif
