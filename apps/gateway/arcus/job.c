/*
 * Runs a job's commands. One server runs nothing of a pipe after an error, and nodes know nothing
 * of each other's errors. So a pipe goes in stages, each for one key, and the next waits for it.
 */
#include "job.h"

#include <stdlib.h>

static void
free_job(struct arc_arcus_job *job)
{
	for (size_t i = 0; i < job->count; i++)
		arc_arcus_command_free(job->commands[i]);
	free(job);
}

static void
finish(struct arc_arcus_job *job)
{
	static const char no_memory[] = ARC_ARCUS_NO_MEMORY " writing response\r\n";
	const struct arc_arcus_command *first = job->commands[0];
	struct arc_arcus_text pipe = {0};
	const struct arc_arcus_text *text = job->is_pipe ? &pipe : &first->reply;

	if (job->is_pipe)
		arc_arcus_put_pipe(&pipe, job);
	if (first->noreply)
		job->on_done("", 0, job->context);
	else if (text->lost)
		job->on_done(no_memory, sizeof(no_memory) - 1, job->context);
	else
		job->on_done(text->data, text->len, job->context);
	arc_arcus_text_free(&pipe);
	free_job(job);
}

static void
on_reply(const struct arc_reply *reply, void *context)
{
	struct arc_arcus_job *job = context;
	/* Alone in its stage, a command's replies count its keys or nodes. */
	size_t index = job->submitted - job->stage > 1 ? reply->index : 0;

	if (!job->abandoned)
		arc_arcus_take_reply(job->commands[job->stage + index], reply);
	if (reply->remaining > 0)
		return;
	job->waiting = false;
	if (!job->abandoned && job->on_stage != NULL)
		job->on_stage(reply, job->stage_context);
	if (job->abandoned)
		free_job(job);
	else if (job->on_done != NULL)
		finish(job);
}

/* Whether the library sends it in a pipe, which an error before it then ends. */
static bool
travels_piped(const struct arc_arcus_command *command)
{
	return command->pipeable && command->outcome == ARC_ARCUS_NOT_RUN &&
	       command->list_count == 0 &&
	       !(command->request.bop != NULL && command->bop.get_trimmed);
}

static struct arc_key
key_of(const struct arc_arcus_command *command)
{
	return (struct arc_key){command->request.key, command->request.key_len};
}

static size_t
stage_length(const struct arc_arcus_job *job)
{
	struct arc_arcus_command *const *rest = job->commands + job->submitted;
	size_t len = 1;

	while (len < job->window && job->submitted + len < job->count && travels_piped(rest[0]) &&
	       travels_piped(rest[len]) && arc_word_equals(key_of(rest[0]), key_of(rest[len])))
		len++;
	return len;
}

static enum arc_status
submit_stage(struct arc_arcus_job *job, struct arc_worker *worker, size_t len)
{
	struct arc_arcus_command *const *stage = job->commands + job->submitted;
	struct arc_request *requests;
	enum arc_status status;

	if (job->timed_out)
		return ARC_TIMEOUT;
	for (size_t i = 0; i < len; i++)
		stage[i]->request.timeout_us = job->timeout_us;
	if (len == 1)
		return arc_submit(worker, &stage[0]->request, on_reply, job);
	requests = malloc(len * sizeof(*requests));
	if (requests == NULL)
		return ARC_NO_MEMORY;
	for (size_t i = 0; i < len; i++)
		requests[i] = stage[i]->request;
	status = arc_submit_batch(worker, requests, len, on_reply, job);
	free(requests);
	return status;
}

/* Submits the next stage, or answers its first command. False if the queue is full. */
static bool
start_stage(struct arc_arcus_job *job, struct arc_worker *worker)
{
	struct arc_arcus_command *command = job->commands[job->submitted];
	size_t len = stage_length(job);

	job->stage = job->submitted;
	if (command->outcome == ARC_ARCUS_NOT_RUN) {
		enum arc_status status = submit_stage(job, worker, len);

		/* A smaller stage fits a small queue, and is not starved by a busy one. */
		if (status != ARC_OK && len > 1) {
			job->window = len / 2;
			return status != ARC_QUEUE_FULL;
		}
		if (status == ARC_QUEUE_FULL)
			return false;
		job->waiting = status == ARC_OK;
		if (status != ARC_OK)
			arc_arcus_answer_unsent(command, status);
	}
	job->submitted += len;
	return true;
}

static void
skip_after_error(struct arc_arcus_job *job)
{
	for (; job->stage < job->submitted; job->stage++) {
		if (job->commands[job->stage]->outcome == ARC_ARCUS_ANSWERED)
			continue;
		if (job->submitted < job->count)
			job->submitted =
				job->count - arc_arcus_stands_alone(job->commands[job->count - 1]);
		job->stage = job->submitted;
		return;
	}
}

bool
arc_arcus_submit(struct arc_arcus_job *job, struct arc_worker *worker, arc_arcus_done_fn *on_done,
                 void *context)
{
	while (job->submitted < job->count) {
		if (job->waiting)
			return false;
		skip_after_error(job);
		if (job->submitted < job->count && !start_stage(job, worker))
			return false;
	}
	job->on_done = on_done;
	job->context = context;
	if (!job->waiting)
		finish(job);
	return true;
}

struct arc_arcus_stage
arc_arcus_next_stage(const struct arc_arcus_job *job)
{
	struct arc_arcus_command *const *commands = job->commands + job->submitted;
	struct arc_arcus_stage stage = {0};

	if (commands[0]->outcome == ARC_ARCUS_NOT_RUN && commands[0]->request.keys == NULL)
		stage.key = key_of(commands[0]);
	for (size_t i = stage_length(job); i-- > 0;)
		stage.bytes += commands[i]->size;
	return stage;
}

void
arc_arcus_watch(struct arc_arcus_job *job, arc_reply_fn *on_stage, void *context)
{
	job->on_stage = on_stage;
	job->stage_context = context;
}

void
arc_arcus_set_timeout(struct arc_arcus_job *job, uint64_t timeout_us)
{
	job->timeout_us = timeout_us;
}

void
arc_arcus_time_out(struct arc_arcus_job *job)
{
	job->timed_out = true;
}

bool
arc_arcus_awaits_answer(const struct arc_arcus_job *job)
{
	return job->waiting;
}

void
arc_arcus_abandon(struct arc_arcus_job *job)
{
	if (job == NULL)
		return;
	job->abandoned = true;
	if (!job->waiting)
		free_job(job);
}
