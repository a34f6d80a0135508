/* A command's memory, and its data block. */
#include "command.h"

#include <stdio.h>
#include <stdlib.h>

/* Whether the block has exactly list_count names, between single separators. */
static bool
split_list(struct arc_arcus_command *command, struct arc_key rest, const char *separator)
{
	size_t longest = command->request.mop != NULL ? ARC_FIELD_MAX : ARC_ARCUS_KEY_MAX;

	for (uint32_t i = 0; i < command->list_count; i++) {
		struct arc_key *name = &command->list[i];

		if (arc_word_cut(rest, separator, name, &rest) != (i + 1 < command->list_count) ||
		    name->len == 0 || name->len > longest)
			return false;
	}
	return true;
}

static bool
take_list(struct arc_arcus_command *command, struct arc_key block)
{
	/* Clients for servers before 1.11 put commas between the names. */
	bool has_commas = command->list_count > 1 && memchr(block.data, ' ', block.len) == NULL;

	command->list = calloc(command->list_count, sizeof(*command->list));
	if (command->list == NULL)
		return false;
	command->size += command->list_count * sizeof(*command->list);
	if (!split_list(command, block, has_commas ? "," : " ")) {
		command->refusal = ARC_ARCUS_BAD_CHUNK;
	} else if (command->request.mop != NULL) {
		command->mop.fields = command->list;
		command->mop.field_count = command->list_count;
	} else {
		command->request.keys = command->list;
		command->request.key_count = command->list_count;
	}
	if (command->request.op != ARC_OP_BOP_MGET)
		return true;
	command->sections = calloc(command->list_count, sizeof(*command->sections));
	return command->sections != NULL;
}

static bool
adopt_block(struct arc_arcus_command *command, const char *block)
{
	size_t len = command->frame.block_len - 2;

	if (memcmp(block + len, "\r\n", 2) != 0) {
		command->refusal = ARC_ARCUS_BAD_CHUNK;
		return true;
	}
	if (command->list_count > 0)
		return take_list(command, (struct arc_key){block, len});
	command->request.value = block;
	command->request.value_len = len;
	return true;
}

/* Answers what the server would refuse, and what the library cannot send. */
static void
answer_if_refused(struct arc_arcus_command *command)
{
	struct arc_error error;
	char line[sizeof("CLIENT_ERROR ") + sizeof(error.message)];

	if (command->refusal != NULL) {
		arc_arcus_answer(command, command->refusal);
	} else if (arc_request_check(&command->request, &error) != ARC_OK) {
		/* An smget's other arguments have been checked, which leaves a repeated key. */
		bool repeats = command->request.op == ARC_OP_BOP_SMGET &&
		               error.status == ARC_INVALID_ARGUMENT;

		snprintf(line, sizeof(line), "CLIENT_ERROR %s", error.message);
		arc_arcus_answer(command, repeats ? ARC_ARCUS_BAD_CHUNK : line);
	}
}

struct arc_arcus_command *
arc_arcus_command_new(const char *line, size_t len, const char *block)
{
	size_t block_len = block != NULL ? arc_arcus_frame(line, len).block_len : 0;
	size_t values = memchr(line, ',', len) != NULL ? ARC_FILTER_VALUES_MAX : 1;
	size_t size = sizeof(struct arc_arcus_command) + values * sizeof(struct arc_eflag) + len +
	              block_len;
	struct arc_arcus_command *command = malloc(size);
	char *copy;

	if (command == NULL)
		return NULL;
	*command = (struct arc_arcus_command){.filter_values = (void *)(command + 1), .size = size};
	copy = memcpy(command->filter_values + values, line, len);
	arc_arcus_parse_line(command, copy, len);
	if (block != NULL && command->frame.block == ARC_ARCUS_BLOCK_READ &&
	    !adopt_block(command, memcpy(copy + len, block, block_len))) {
		arc_arcus_command_free(command);
		return NULL;
	}
	answer_if_refused(command);
	return command;
}

void
arc_arcus_command_free(struct arc_arcus_command *command)
{
	for (size_t i = 0; command->sections != NULL && i < command->list_count; i++)
		arc_arcus_text_free(&command->sections[i]);
	free(command->sections);
	free(command->list);
	arc_arcus_text_free(&command->reply);
	free(command);
}
