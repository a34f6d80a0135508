/* A job: the commands that share one reply, and how far they have run. */
#ifndef ARC_GATEWAY_ARCUS_JOB_H
#define ARC_GATEWAY_ARCUS_JOB_H

#include "command.h"

#define ARC_ARCUS_PIPE_MAX 500

struct arc_arcus_job {
	struct arc_arcus_command **commands;
	size_t count;
	bool is_pipe;
	bool overflowed; /* the client had more for the pipe than it may hold */

	size_t stage;     /* the first of the commands that were submitted last */
	size_t submitted; /* and the one after them */
	size_t window;    /* the most commands in a stage */
	bool waiting;     /* for that stage's replies */
	bool abandoned;
	bool timed_out;
	uint64_t timeout_us;
	arc_reply_fn *on_stage; /* or NULL */
	void *stage_context;
	arc_arcus_done_fn *on_done; /* set once nothing is left to submit */
	void *context;
};

/* Writes the reply to a pipe whose commands have run as far as they will. */
void arc_arcus_put_pipe(struct arc_arcus_text *text, const struct arc_arcus_job *job);

/* Whether it only ends a pipe, and so runs even if the pipe has failed. */
static inline bool
arc_arcus_stands_alone(const struct arc_arcus_command *command)
{
	return !command->pipeable && !command->noreply && !command->malformed;
}

#endif
