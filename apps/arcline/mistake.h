/* Refuses a word that means nothing, and suggests the nearest that does. */
#ifndef ARC_CLI_MISTAKE_H
#define ARC_CLI_MISTAKE_H

#include "parse.h"

#define ARC_CLI_MAX_CHOICES 16

enum arc_status arc_cli_refuse_command(const struct arc_cli_line *line, const char *word);

enum arc_status arc_cli_refuse_option(const struct arc_cli_line *line, const char *word);

/* choices end with NULL. */
enum arc_status arc_cli_refuse_choice(const char *name, const char *word,
                                      const char *const *choices);

#endif
