/* From the library's replies to the server's words. */
#include "rows.h"

static bool
is_error_line(const char *line)
{
	static const char *const heads[] = {"CLIENT_ERROR", "SERVER_ERROR", "ERROR"};

	return arc_word_find((struct arc_key){line, strcspn(line, " ")}, heads,
	                     ARC_ARCUS_DIM(heads)) >= 0;
}

static void
start_over(struct arc_arcus_command *command, enum arc_arcus_outcome outcome)
{
	arc_arcus_text_free(&command->reply);
	command->has_rows = false;
	command->outcome = outcome;
}

void
arc_arcus_answer(struct arc_arcus_command *command, const char *line)
{
	start_over(command, is_error_line(line) ? ARC_ARCUS_FAILED : ARC_ARCUS_ANSWERED);
	arc_arcus_put(&command->reply, line);
	arc_arcus_put(&command->reply, "\r\n");
}

static void
put_failure(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	struct arc_arcus_text *text = &command->reply;

	start_over(command, reply->outcome_unknown ? ARC_ARCUS_UNKNOWN : ARC_ARCUS_FAILED);
	if (is_error_line(reply->detail)) {
		arc_arcus_put(text, reply->detail);
	} else {
		arc_arcus_put(text, "SERVER_ERROR ");
		arc_arcus_put(text, arc_status_text(reply->status));
		if (reply->detail[0] != '\0') {
			arc_arcus_put(text, ": ");
			arc_arcus_put(text, reply->detail);
		}
		if (reply->outcome_unknown)
			arc_arcus_put(text, " (outcome unknown)");
	}
	arc_arcus_put(text, "\r\n");
}

void
arc_arcus_answer_unsent(struct arc_arcus_command *command, enum arc_status status)
{
	put_failure(command, &(struct arc_reply){.status = status, .detail = ""});
}

static void
put_status(struct arc_arcus_text *text, const struct arc_reply *reply)
{
	if (reply->status == ARC_ATTR_NOT_FOUND)
		arc_arcus_put(text, "ATTR_ERROR not found");
	else if (reply->status == ARC_ATTR_BAD_VALUE)
		arc_arcus_put(text, "ATTR_ERROR bad value");
	else if (reply->status != ARC_OK)
		arc_arcus_put_upper(text, arc_status_name(reply->status));
	else if (reply->answer == ARC_ANSWER_NUMBER)
		arc_arcus_put_number(text, "", reply->number);
	else if (reply->answer == ARC_ANSWER_COUNT)
		arc_arcus_put_number(text, "COUNT=", reply->number);
	else if (reply->answer == ARC_ANSWER_POSITION)
		arc_arcus_put_number(text, "POSITION=", reply->number);
	else
		arc_arcus_put_upper(text, arc_answer_name(reply->answer));
	arc_arcus_put(text, "\r\n");
}

static void
put_answer(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	bool is_first = command->outcome == ARC_ARCUS_NOT_RUN;

	/* A prefix is found if any node has it. */
	if (reply->op == ARC_OP_FLUSH_PREFIX && !is_first && reply->status == ARC_NOT_FOUND)
		return;
	start_over(command, ARC_ARCUS_ANSWERED);
	command->has_rows = reply->value != NULL || reply->op == ARC_OP_BOP_MGET;
	if (!command->has_rows)
		put_status(&command->reply, reply);
	else if (reply->op == ARC_OP_BOP_MGET)
		arc_arcus_put_mget(command, reply);
	else if (reply->op == ARC_OP_BOP_SMGET)
		arc_arcus_put_smget(command, reply);
	else if (reply->op == ARC_OP_GETATTR)
		arc_arcus_put_attributes(command, reply);
	else
		arc_arcus_put_rows(command, reply);
}

void
arc_arcus_take_reply(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	/* After one node's failure, the others' answers would pass for the whole. */
	if (command->outcome >= ARC_ARCUS_FAILED || reply->status == ARC_NOT_RUN)
		return;
	if (arc_status_classify(reply->status) > ARC_CLASS_DECLINED || is_error_line(reply->detail))
		put_failure(command, reply);
	else
		put_answer(command, reply);
}
