/* The arguments of the key-value commands. */
#ifndef ARC_GATEWAY_SYNTAX_H
#define ARC_GATEWAY_SYNTAX_H

#include "parser.h"

/* A command while it is read. Its size so far is that of its line. */
struct arc_gw_reading {
	const struct arc_gw_rules *rules;
	struct arc_gw_command *command;
	struct arc_gw_text arguments;
	struct arc_gw_text after; /* the input that follows the line */
};

/* Returns false if the verb is not one of them. */
bool arc_gw_read_key_value(struct arc_gw_reading *reading, struct arc_gw_text verb);

/* Reads the arguments of a get. They are not empty, and no space comes before the first. */
void arc_gw_read_keys(const struct arc_gw_rules *rules, struct arc_gw_command *command,
                      struct arc_gw_text keys);

static inline void
arc_gw_refuse(struct arc_gw_command *command, const char *answer)
{
	command->kind = ARC_GW_REFUSAL;
	command->answer = answer;
}

/* For a fault after which data could pass for commands. It is told in spite of noreply. */
static inline void
arc_gw_refuse_for_good(struct arc_gw_command *command, const char *answer)
{
	arc_gw_refuse(command, answer);
	command->noreply = false;
	command->is_last = true;
}

static inline const char *
arc_gw_unknown_command(const struct arc_gw_rules *rules)
{
	return rules->arcus ? "ERROR unknown command\r\n" : "ERROR\r\n";
}

#endif
