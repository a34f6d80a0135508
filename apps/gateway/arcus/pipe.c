/* Collects a client's commands into pipes, and puts a pipe's reply together. */
#include <stdlib.h>

#include "../base/failure.h"
#include "job.h"

static struct arc_arcus_job *
new_job(bool is_pipe)
{
	size_t room = is_pipe ? ARC_ARCUS_PIPE_MAX : 1;
	struct arc_arcus_job *job = malloc(sizeof(*job) + room * sizeof(void *));

	if (job != NULL)
		*job = (struct arc_arcus_job){
			.commands = (void *)(job + 1), .is_pipe = is_pipe, .window = room};
	return job;
}

struct arc_arcus_job *
arc_arcus_interrupt(struct arc_arcus_session *session)
{
	struct arc_arcus_job *job = session->pipe;

	*session = (struct arc_arcus_session){0};
	return job;
}

/* Within a pipe, the server takes `noreply` for `pipe`. */
static bool
announces_more(const struct arc_arcus_command *command)
{
	return command->pipe || command->noreply;
}

/* Whether the command belongs to the rest of a pipe that has failed. */
static bool
discards(struct arc_arcus_session *session, const struct arc_arcus_command *command)
{
	if (!session->discarding)
		return false;
	session->discarding = announces_more(command);
	return session->discarding || (command->pipeable && !command->malformed);
}

/* Returns the pipe if the command ends it. */
static struct arc_arcus_job *
extend_pipe(struct arc_arcus_session *session, struct arc_arcus_command *command)
{
	struct arc_arcus_job *job = session->pipe;
	bool goes_on = announces_more(command);

	job->commands[job->count++] = command;
	session->held += command->size;
	if (goes_on && session->held > ARC_ARCUS_PIPE_BYTES)
		arc_arcus_answer(command, ARC_ARCUS_NO_MEMORY " for so large a pipe");
	job->overflowed = goes_on && job->count == ARC_ARCUS_PIPE_MAX;
	if (goes_on && !job->overflowed && command->outcome != ARC_ARCUS_FAILED)
		return NULL;
	*session = (struct arc_arcus_session){.discarding = goes_on};
	return job;
}

bool
arc_arcus_take(struct arc_arcus_session *session, const char *line, size_t len, const char *block,
               struct arc_arcus_job **job)
{
	struct arc_arcus_command *command = arc_arcus_command_new(line, len, block);
	struct arc_arcus_job *open = session->pipe;

	*job = NULL;
	if (command == NULL)
		return false;
	if (discards(session, command)) {
		arc_arcus_command_free(command);
		return true;
	}
	if (open == NULL && (open = new_job(command->pipe)) == NULL) {
		arc_arcus_command_free(command);
		return false;
	}
	if (open->is_pipe) {
		session->pipe = open;
		*job = extend_pipe(session, command);
	} else {
		open->commands[open->count++] = command;
		*job = open;
	}
	return true;
}

static void
put_reply(struct arc_arcus_text *text, const struct arc_arcus_command *command)
{
	if (command->outcome == ARC_ARCUS_NOT_RUN)
		arc_arcus_put(text, ARC_GW_SERVER_ERROR "not run\r\n");
	text->lost |= command->reply.lost;
	arc_arcus_put_bytes(text, command->reply.data, command->reply.len);
}

/*
 * How many commands get a line. The first error ends them, but a client takes a command without a
 * line for one that did not run, so any that may have run gets one too.
 */
static size_t
count_lines(const struct arc_arcus_job *job, size_t count, bool *failed)
{
	size_t lines = 0;

	*failed = false;
	for (size_t i = 0; i < count; i++) {
		const struct arc_arcus_command *command = job->commands[i];
		bool was_sent = command->refusal == NULL;

		if (!*failed || command->outcome == ARC_ARCUS_FAILED_THERE ||
		    (was_sent && command->outcome == ARC_ARCUS_ANSWERED))
			lines = i + 1;
		*failed |= command->outcome != ARC_ARCUS_ANSWERED;
	}
	return lines;
}

void
arc_arcus_put_pipe(struct arc_arcus_text *text, const struct arc_arcus_job *job)
{
	const struct arc_arcus_command *last = job->commands[job->count - 1];
	bool failed;
	size_t lines = count_lines(job, job->count - 1, &failed);
	/* Rows, or an answer after the pipe has failed, have no place among its lines. */
	bool last_follows = last->has_rows || (failed && arc_arcus_stands_alone(last));

	if (!last_follows)
		lines = count_lines(job, job->count, &failed);
	arc_arcus_put_number(text, "RESPONSE ", lines);
	arc_arcus_put(text, "\r\n");
	for (size_t i = 0; i < lines; i++)
		put_reply(text, job->commands[i]);
	if (failed)
		arc_arcus_put(text, "PIPE_ERROR bad error\r\n");
	else
		arc_arcus_put(text,
		              job->overflowed ? "PIPE_ERROR command overflow\r\n" : "END\r\n");
	if (last_follows)
		put_reply(text, last);
}
