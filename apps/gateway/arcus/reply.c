/* From the library's replies to the server's words. */
#include "../base/failure.h"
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
put_failure_line(struct arc_arcus_text *text, const struct arc_reply *reply)
{
	char line[ARC_GW_FAILURE_SIZE];

	arc_arcus_put_bytes(text, line, arc_gw_failure_line(reply, line));
}

static void
put_failure(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	/* A node that is a gateway tells of an unknown outcome only in the words of its line. */
	bool was_tried = reply->outcome_unknown || is_error_line(reply->detail);

	start_over(command, was_tried ? ARC_ARCUS_FAILED_THERE : ARC_ARCUS_FAILED);
	put_failure_line(&command->reply, reply);
}

void
arc_arcus_answer_unsent(struct arc_arcus_command *command, enum arc_status status)
{
	put_failure(command, &(struct arc_reply){.status = status, .detail = ""});
}

static void
put_no(struct arc_arcus_text *text, const struct arc_reply *reply)
{
	if (reply->status == ARC_ATTR_NOT_FOUND)
		arc_arcus_put(text, ARC_ARCUS_NO_SUCH_ATTRIBUTE "\r\n");
	else if (reply->status == ARC_ATTR_BAD_VALUE)
		arc_arcus_put(text, ARC_ARCUS_BAD_ATTRIBUTE "\r\n");
	else
		put_failure_line(text, reply);
}

static void
put_yes(struct arc_arcus_text *text, const struct arc_reply *reply)
{
	if (reply->answer == ARC_ANSWER_NUMBER)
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
		(reply->status == ARC_OK ? put_yes : put_no)(&command->reply, reply);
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
