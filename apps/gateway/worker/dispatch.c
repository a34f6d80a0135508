/* Takes a client's commands from its input, and runs each as far as there is room. */
#include "dispatch.h"

#include <stdio.h>
#include <stdlib.h>

#include "../stats/stats.h"
#include "forward.h"
#include "jobs.h"
#include "memory.h"
#include "waiting.h"

static void
answer_version(struct arc_gw_session *session)
{
	const struct arc_gw_worker *worker = session->worker;
	char version[ARC_GW_VERSION_SIZE];
	char line[sizeof(version) + 16];

	arc_gw_cluster_version(&worker->cluster, worker->gateway->id, version);
	snprintf(line, sizeof(line), "VERSION %s\r\n", version);
	session->announced = arc_gw_cluster_announce(&worker->cluster);
	arc_gw_session_answer(session, line, false);
}

/* It waits for earlier commands, so that it counts them. */
static bool
answer_stats(struct arc_gw_session *session, bool settings)
{
	const struct arc_gw_worker *worker = session->worker;
	char *text;

	if (session->replies.count > 0 || arc_gw_buffer_len(&session->replies.output) > 0)
		return false;
	text = settings ? arc_gw_settings_text(worker->gateway)
	                : arc_gw_stats_text(worker->gateway, &worker->cluster);
	arc_gw_session_answer(session,
	                      text != NULL ? text : ARC_GW_SERVER_ERROR "out of memory\r\n", false);
	free(text);
	return true;
}

/* A request that went round a loop of gateways would never end. */
static void
refuse_for_cluster(struct arc_gw_session *session, struct arc_gw_command *command)
{
	char line[ARC_GW_FAILURE_SIZE];

	/* With noreply or in a pipe it is due no line, so later replies would be out of step. */
	command->is_last |= command->kind == ARC_GW_ARCUS;
	snprintf(line, sizeof(line), ARC_GW_SERVER_ERROR "%s\r\n", session->worker->cluster.fault);
	ARC_GW_COUNT(session->worker, cmd_failed);
	arc_gw_session_answer(session, line, command->noreply);
}

/* Sends the open get's next key, after which `rest` bytes of its keys are left. */
static inline enum arc_gw_step
send_key(struct arc_gw_session *session, struct arc_gw_text key, size_t rest,
         struct arc_budget *budget)
{
	struct arc_gw_open_get *get = &session->get;

	if (!arc_gw_forward_key(session, key, rest == 0, budget))
		return ARC_GW_HELD_UP;
	session->input.start += get->keys_len - rest;
	get->keys_len = rest;
	if (rest == 0) {
		session->input.start += get->line_end_len;
		session->deadlines.current = 0;
	}
	return ARC_GW_WENT_ON;
}

static enum arc_gw_step
continue_get(struct arc_gw_session *session, struct arc_budget *budget)
{
	struct arc_gw_text keys = {arc_gw_buffer_data(&session->input), session->get.keys_len};
	struct arc_gw_text key = arc_gw_take_word(&keys);

	return send_key(session, key, keys.len, budget);
}

/* Leaves the keys in the input. */
static enum arc_gw_step
open_get(struct arc_gw_session *session, const struct arc_gw_command *command,
         struct arc_budget *budget)
{
	size_t before = (size_t)(command->keys.data - arc_gw_buffer_data(&session->input));

	session->get = (struct arc_gw_open_get){
		.keys_len = command->keys.len,
		.line_end_len = command->size - before - command->keys.len,
		.op = command->op,
	};
	session->input.start += before;
	arc_gw_parser_pass(&session->parser, command);
	if (command->key.len == command->keys.len)
		return send_key(session, command->key, 0, budget);
	arc_budget_spend_on_copy(budget, command->size);
	return continue_get(session, budget);
}

static bool
needs_cluster(enum arc_gw_kind kind)
{
	return kind == ARC_GW_GET || kind == ARC_GW_WRITE || kind == ARC_GW_FLUSH ||
	       kind == ARC_GW_ARCUS;
}

/* Returns false if the command has to wait. */
static bool
run(struct arc_gw_session *session, struct arc_gw_command *command)
{
	if (session->worker->cluster.fault[0] != '\0' && needs_cluster(command->kind)) {
		refuse_for_cluster(session, command);
		return true;
	}
	switch (command->kind) {
	case ARC_GW_WRITE:
		return arc_gw_forward_write(session, command);
	case ARC_GW_FLUSH:
		return arc_gw_forward_flush(session, command);
	case ARC_GW_ARCUS:
		return arc_gw_jobs_take(session, command);
	case ARC_GW_TOO_LARGE:
		/* As on a server, a set that fails does not leave the old value to be read. */
		if (command->op == ARC_OP_SET && !arc_gw_forward_removal(session, command->key))
			return false;
		arc_gw_session_refuse(session, command->answer, command->noreply);
		return true;
	case ARC_GW_REFUSAL:
		arc_gw_session_refuse(session, command->answer, command->noreply);
		return true;
	case ARC_GW_ANSWER:
		arc_gw_session_answer(session, command->answer, command->noreply);
		return true;
	case ARC_GW_VERSION:
		answer_version(session);
		return true;
	case ARC_GW_STATS:
	case ARC_GW_SETTINGS:
		return answer_stats(session, command->kind == ARC_GW_SETTINGS);
	default:
		return true;
	}
}

static bool
is_drained(const struct arc_gw_session *session)
{
	return session->received - arc_gw_buffer_len(&session->input) >= session->last_byte &&
	       session->parser.skip == 0 && !arc_gw_jobs_in_pipe(session);
}

static enum arc_gw_step
await_input(struct arc_gw_session *session)
{
	struct arc_gw_buffer *input = &session->input;
	size_t room = arc_gw_input_room(session);
	size_t size = arc_gw_buffer_size_for(input, room);

	if (session->replies.count == 0) {
		arc_gw_replies_begin_burst(&session->replies);
		session->deadlines.first_trip = 0;
	}
	if (!session->readable || size <= input->size || size <= ARC_GW_BUFFER_KEPT)
		return ARC_GW_NEEDS_INPUT;
	if (arc_gw_memory_ask(session, size - input->size, ARC_GW_NO_DEADLINE) != ARC_OK)
		return ARC_GW_HELD_UP;
	session->replies.discarding = arc_gw_buffer_reserve(input, room) == NULL;
	arc_gw_session_touch(session);
	return ARC_GW_NEEDS_INPUT;
}

static enum arc_gw_step
next_command(struct arc_gw_session *session, struct arc_budget *budget)
{
	struct arc_gw_buffer *input = &session->input;
	size_t len = arc_gw_buffer_len(input);
	struct arc_gw_command command;

	session->has_ended = is_drained(session);
	if (session->has_ended)
		return ARC_GW_HELD_UP;
	arc_gw_parse(&session->parser, &session->worker->rules,
	             len > 0 ? arc_gw_buffer_data(input) : "", len, &command);
	session->wanted = command.size;
	if (command.kind == ARC_GW_MORE && !session->input_ended)
		return await_input(session);
	if (arc_gw_jobs_in_pipe(session) && command.kind != ARC_GW_ARCUS &&
	    command.kind != ARC_GW_SKIPPED)
		return arc_gw_jobs_end_pipe(session) ? ARC_GW_WENT_ON : ARC_GW_HELD_UP;
	if (command.kind == ARC_GW_GET && session->worker->cluster.fault[0] == '\0')
		return open_get(session, &command, budget);
	if (!run(session, &command))
		return ARC_GW_HELD_UP;
	/* Statistics take long to write. */
	arc_budget_spend(budget, command.kind == ARC_GW_STATS ? ARC_STAGE_BUDGET : 0);
	arc_budget_spend_on_copy(budget, command.size);
	if (session->job == NULL)
		session->deadlines.current = 0;
	session->has_ended = command.is_last || command.kind == ARC_GW_MORE;
	session->was_refused = command.is_last && command.kind != ARC_GW_QUIT;
	if (!session->has_ended)
		input->start += command.size;
	arc_gw_parser_pass(&session->parser, &command);
	return ARC_GW_WENT_ON;
}

/* A client that has nothing under way may always begin, or nothing would wake it. */
static bool
has_room(const struct arc_gw_session *session)
{
	const struct arc_gw_replies *replies = &session->replies;

	return arc_gw_replies_have_room(replies) &&
	       (arc_gw_memory_allows(session, arc_gw_replies_coming(replies) + replies->expected) ||
	        replies->count + arc_gw_buffer_len(&replies->output) == 0);
}

static enum arc_gw_step
run_next(struct arc_gw_session *session, struct arc_budget *budget)
{
	struct arc_gw_replies *replies = &session->replies;
	struct arc_gw_slot *dropped;

	if (replies->discarding)
		return ARC_GW_HELD_UP;
	if (replies->dropped > 0 && (dropped = arc_gw_replies_to_repeat(replies)) != NULL)
		return arc_gw_forward_again(session, dropped) ? ARC_GW_WENT_ON : ARC_GW_HELD_UP;
	if (session->job != NULL)
		return arc_gw_jobs_submit(session) ? ARC_GW_WENT_ON : ARC_GW_HELD_UP;
	session->is_barrier &= replies->count > 0;
	if (session->has_ended || session->is_barrier || !has_room(session))
		return ARC_GW_HELD_UP;
	return session->get.keys_len > 0 ? continue_get(session, budget)
	                                 : next_command(session, budget);
}

enum arc_gw_step
arc_gw_dispatch(struct arc_gw_session *session, struct arc_budget *budget)
{
	enum arc_gw_step step;
	bool went_on = false;

	do {
		step = run_next(session, budget);
		arc_budget_spend(budget, ARC_PRICE_REQUEST);
		arc_gw_wait_after_step(session);
		if (step != ARC_GW_WENT_ON)
			break;
		went_on = true;
	} while (!arc_budget_is_spent(budget));
	if (went_on)
		arc_gw_session_touch(session);
	return step;
}

void
arc_gw_dispatch_waiting(struct arc_gw_session *session, struct arc_budget *budget)
{
	struct arc_budget one_step = {0};

	arc_gw_dispatch(session, &one_step);
	arc_budget_spend(budget, (size_t)-one_step.left);
	arc_gw_memory_update(session);
	if (!arc_gw_is_waiting(session))
		arc_gw_session_wake(session);
}
