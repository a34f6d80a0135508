/*
 * Commands as data. A family of them is one file with one table, listed in command.c. The table
 * drives both parsing and help.
 */
#ifndef ARC_CLI_COMMAND_H
#define ARC_CLI_COMMAND_H

#include <stdbool.h>
#include <stddef.h>

#include "session.h"

#define ARC_CLI_MAX_ARGUMENTS 16

struct arc_cli_argument;

/* Stores what text means in field, or reports why it cannot. text is NULL for a switch. */
typedef enum arc_status arc_cli_convert_fn(const struct arc_cli_argument *argument,
                                           const char *text, void *field);

/* An operand ("KEY") or an option ("--flags"). Options of one name all take a value, or none do. */
struct arc_cli_argument {
	const char *name;
	const char *value_name; /* For an option that takes a value. */
	const char *help;
	const char *default_text;
	bool optional; /* For the last operands. */
	bool repeated; /* For the last operand. */
	arc_cli_convert_fn *convert;
	size_t offset; /* Of the field, in the family's input struct. */
};

struct arc_cli_command {
	const char *name;
	const char *summary;
	/* Runs once every argument has been converted into input. */
	enum arc_status (*run)(struct arc_cli_session *session, int variant, void *input);
	int variant; /* Tells apart the commands that share a function. */
	const struct arc_cli_argument *arguments[ARC_CLI_MAX_ARGUMENTS + 1];
};

struct arc_cli_family {
	const char *title;
	const struct arc_cli_command *commands; /* The last has no name. */
	size_t input_size;
	void (*release_input)(void *input); /* May be NULL. */
};

extern const struct arc_cli_family arc_cli_key_value;
extern const struct arc_cli_family arc_cli_list;
extern const struct arc_cli_family arc_cli_set;
extern const struct arc_cli_family arc_cli_map;
extern const struct arc_cli_family arc_cli_btree;
extern const struct arc_cli_family arc_cli_attributes;
extern const struct arc_cli_family arc_cli_admin;
extern const struct arc_cli_family arc_cli_batch;
extern const struct arc_cli_family arc_cli_cluster;
extern const struct arc_cli_family arc_cli_region;
extern const struct arc_cli_family arc_cli_doctor;
/* Ends with NULL. */
extern const struct arc_cli_family *const arc_cli_families[];

static inline bool
arc_cli_is_option(const struct arc_cli_argument *argument)
{
	return argument->name[0] == '-';
}

/* A name has one word, or two of which the first is its group. group is NULL for the former. */
const struct arc_cli_command *arc_cli_find_command(const char *group, const char *name,
                                                   const struct arc_cli_family **family);

bool arc_cli_in_group(const struct arc_cli_command *command, const char *group);

/* Whether a word, such as "bop", begins the names of commands. */
bool arc_cli_is_group(const char *word);

/* The option that a word such as "--flags" or "--flags=1" names: of command, or if NULL, of any. */
const struct arc_cli_argument *arc_cli_find_option(const struct arc_cli_command *command,
                                                   const char *word);

#endif
