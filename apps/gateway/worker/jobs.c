/* Submits Arcus's own commands, each in its slot among a client's replies. */
#include "jobs.h"

#include "admission.h"
#include "memory.h"

static void
on_stage(const struct arc_reply *reply, void *context)
{
	arc_gw_settle(context, reply);
	arc_gw_session_wake(arc_gw_session_of(context));
}

static void
on_done(const char *reply, size_t len, void *context)
{
	struct arc_gw_session *session = arc_gw_session_of(context);

	arc_gw_refund(context);
	arc_gw_slot_answer(context, reply, len);
	arc_gw_memory_update(session);
	arc_gw_session_wake(session);
}

/* Rows cannot be dropped and read again as a value can, so they need their memory beforehand. */
static enum arc_status
reserve_for_rows(struct arc_gw_session *session, uint64_t deadline)
{
	const struct arc_gw_replies *replies = &session->replies;
	size_t size = replies->has_estimate ? replies->expected : ARC_GW_OWN_MEMORY;
	enum arc_status status;

	if (session->job_slot->kind != ARC_GW_SLOT_ROWS || session->job_slot->size > 0)
		return ARC_OK;
	status = arc_gw_memory_ask(session, size, deadline);
	if (status == ARC_OK)
		arc_gw_slot_reserve(session->job_slot, size);
	return status;
}

static enum arc_status
admit_stage(struct arc_gw_session *session, struct arc_gw_admission *admission)
{
	struct arc_arcus_stage stage = arc_arcus_next_stage(session->job);
	bool has_rows = session->job_slot->kind == ARC_GW_SLOT_ROWS;
	enum arc_status status;

	*admission = (struct arc_gw_admission){
		.key = {stage.key.data, stage.key.len},
		.request_bytes = stage.bytes,
		.reply_bytes = has_rows ? session->replies.expected : 0,
		.deadline = arc_gw_deadline(&session->deadlines, session->worker->now),
	};
	status = reserve_for_rows(session, admission->deadline);
	return status == ARC_OK ? arc_gw_admit(session, admission) : status;
}

bool
arc_gw_jobs_submit(struct arc_gw_session *session)
{
	struct arc_arcus_job *job = session->job;
	struct arc_gw_slot *slot = session->job_slot;
	struct arc_gw_admission admission;
	enum arc_status status;

	if (arc_arcus_awaits_answer(job))
		return false;
	status = admit_stage(session, &admission);
	if (status == ARC_QUEUE_FULL)
		return false;
	if (status == ARC_OK)
		arc_gw_charge(slot, &admission);
	else
		arc_arcus_time_out(job);
	arc_arcus_set_timeout(job, admission.timeout_us);
	if (arc_arcus_submit(job, session->worker->library, on_done, slot)) {
		session->job = NULL;
		session->deadlines.current = 0;
	} else if (!arc_arcus_awaits_answer(job)) {
		arc_gw_refund(slot);
		arc_gw_wait_for_queue(session, &admission);
		return false;
	}
	return true;
}

/* The session's next step submits it. */
static void
begin(struct arc_gw_session *session, struct arc_arcus_job *job, enum arc_gw_slot_kind kind,
      size_t request_bytes)
{
	if (job == NULL)
		return;
	session->job = job;
	session->job_slot = arc_gw_replies_add(&session->replies, kind, request_bytes);
	arc_arcus_watch(job, on_stage, session->job_slot);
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

static bool
has_room_for(const struct arc_gw_replies *replies, enum arc_gw_slot_kind kind)
{
	return kind == ARC_GW_SLOT_LINE || replies->large < ARC_GW_LARGE_MAX;
}

bool
arc_gw_jobs_take(struct arc_gw_session *session, const struct arc_gw_command *command)
{
	struct arc_gw_replies *replies = &session->replies;
	struct arc_gw_text rest = command->line;
	struct arc_gw_text verb = arc_gw_take_word(&rest);
	struct arc_gw_text second = arc_gw_take_word(&rest);
	enum arc_gw_slot_kind kind = ARC_GW_SLOT_LINE;
	bool is_flush = arc_gw_text_is(verb, "flush_prefix");
	size_t request_bytes = session->arcus.held + command->size;
	struct arc_arcus_job *job;

	if (returns_rows(verb, second))
		kind = ARC_GW_SLOT_ROWS;
	else if (session->arcus.pipe != NULL)
		kind = ARC_GW_SLOT_PIPE;
	/* Only these two can change what a get finds. */
	if ((is_flush && replies->count > 0) ||
	    (arc_gw_text_is(verb, "setattr") && arc_gw_replies_await_key(replies, second)) ||
	    !has_room_for(replies, kind) ||
	    (kind == ARC_GW_SLOT_PIPE &&
	     arc_gw_memory_ask(session, command->size, ARC_GW_NO_DEADLINE) != ARC_OK))
		return false;
	ARC_GW_COUNT(session->worker, cmd_arcus);
	session->is_barrier = is_flush;
	if (arc_arcus_take(&session->arcus, command->line.data, command->line.len,
	                   command->block.data, &job))
		begin(session, job, kind, request_bytes);
	else
		session->replies.discarding = true;
	return true;
}

bool
arc_gw_jobs_end_pipe(struct arc_gw_session *session)
{
	size_t request_bytes = session->arcus.held;

	if (!has_room_for(&session->replies, ARC_GW_SLOT_PIPE))
		return false;
	begin(session, arc_arcus_interrupt(&session->arcus), ARC_GW_SLOT_PIPE, request_bytes);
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
	arc_gw_refund(session->job_slot);
	arc_gw_slot_answer(session->job_slot, NULL, 0);
}
