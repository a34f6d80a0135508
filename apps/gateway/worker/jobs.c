/* Submits Arcus's own commands, each in its slot among a client's replies. */
#include "jobs.h"

#include "forward.h"

static void
on_done(const char *reply, size_t len, void *context)
{
	arc_gw_wake_for(context);
	arc_gw_slot_answer(context, reply, len);
}

void
arc_gw_jobs_submit(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;

	if (arc_arcus_submit(session->job, worker->library, on_done, session->job_slot)) {
		session->job = NULL;
		arc_gw_session_wait_in(session, NULL);
	} else if (arc_arcus_awaits_answer(session->job) || session->replies.large > 1) {
		/* Its own earlier jobs may be what fills the queue, and others need not wait. */
		arc_gw_session_wait_in(session, &worker->retrying);
	} else {
		arc_gw_wait_for_room(session);
		return;
	}
	worker->has_turn = NULL;
}

static void
begin(struct arc_gw_session *session, struct arc_arcus_job *job, bool is_large,
      size_t request_bytes)
{
	if (job == NULL) {
		session->worker->has_turn = NULL;
		return;
	}
	session->job = job;
	session->job_slot = arc_gw_replies_add(
		&session->replies, is_large ? ARC_GW_SLOT_LARGE : ARC_GW_SLOT_LINE, request_bytes);
	arc_gw_jobs_submit(session);
}

static bool
returns_rows(struct arc_gw_text verb, struct arc_gw_text action)
{
	static const char *const actions[] = {"get", "mget", "smget", "gbp", "pwg"};

	for (size_t i = 0; i < sizeof(actions) / sizeof(actions[0]); i++)
		if (verb.len == 3 && arc_gw_text_is(action, actions[i]))
			return true;
	return arc_gw_text_is(verb, "scan");
}

bool
arc_gw_jobs_take(struct arc_gw_session *session, const struct arc_gw_command *command)
{
	const struct arc_gw_replies *replies = &session->replies;
	struct arc_gw_text rest = command->line;
	struct arc_gw_text verb = arc_gw_take_word(&rest);
	struct arc_gw_text second = arc_gw_take_word(&rest);
	bool is_large = session->arcus.pipe != NULL || returns_rows(verb, second);
	bool is_flush = arc_gw_text_is(verb, "flush_prefix");
	size_t request_bytes = session->arcus.held + command->size;
	struct arc_arcus_job *job;

	/* Only these two can change what a get finds. */
	if ((is_flush && replies->count > 0) ||
	    (arc_gw_text_is(verb, "setattr") && arc_gw_replies_await_key(replies, second)) ||
	    (is_large && replies->large >= ARC_GW_LARGE_MAX) || !arc_gw_take_turn(session))
		return false;
	ARC_GW_COUNT(session->worker, cmd_arcus);
	session->is_barrier = is_flush;
	if (arc_arcus_take(&session->arcus, command->line.data, command->line.len,
	                   command->block.data, &job))
		begin(session, job, is_large, request_bytes);
	else
		session->replies.discarding = true;
	return true;
}

bool
arc_gw_jobs_end_pipe(struct arc_gw_session *session)
{
	size_t request_bytes = session->arcus.held;

	if (session->replies.large >= ARC_GW_LARGE_MAX || !arc_gw_take_turn(session))
		return false;
	begin(session, arc_arcus_interrupt(&session->arcus), true, request_bytes);
	return true;
}

void
arc_gw_jobs_abandon(struct arc_gw_session *session)
{
	arc_arcus_abandon(arc_arcus_interrupt(&session->arcus));
	if (session->job == NULL)
		return;
	arc_arcus_abandon(session->job);
	session->job = NULL;
	arc_gw_slot_answer(session->job_slot, NULL, 0);
}
