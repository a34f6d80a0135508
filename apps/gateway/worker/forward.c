/* Submits key-value commands to the library, and takes its replies. */
#include "forward.h"

#include <time.h>

#include <arcline/admin.h>

#include "../base/failure.h"
#include "admission.h"
#include "memory.h"

static void
fail(struct arc_gw_slot *slot, const struct arc_reply *reply)
{
	char line[ARC_GW_FAILURE_SIZE];

	if (arc_status_classify(reply->status) != ARC_CLASS_DECLINED)
		ARC_GW_COUNT(arc_gw_session_of(slot)->worker, cmd_failed);
	arc_gw_slot_fail(slot, line, arc_gw_failure_line(reply, line));
}

static void
fail_unsent(struct arc_gw_slot *slot, const struct arc_gw_link *link, enum arc_status status)
{
	struct arc_reply failure = {.status = status};

	if (status == ARC_TIMEOUT) {
		failure.node = link != NULL ? link->node : "";
		failure.detail = "it was not sent";
	}
	fail(slot, &failure);
}

/* Charges the slot of a request that the library has taken, and fails that of any other. */
static inline void
note_submission(struct arc_gw_slot *slot, const struct arc_gw_admission *admission,
                enum arc_status status)
{
	if (status == ARC_OK)
		arc_gw_charge(slot, admission);
	else
		fail_unsent(slot, admission->link, status);
}

static inline struct arc_gw_session *
take_reply(struct arc_gw_slot *slot, const struct arc_reply *reply)
{
	struct arc_gw_session *session = arc_gw_session_of(slot);

	arc_gw_settle(slot, reply);
	arc_gw_session_wake(session);
	return session;
}

static void
on_value(const struct arc_reply *reply, void *context)
{
	struct arc_gw_slot *slot = context;
	struct arc_gw_session *session = take_reply(slot, reply);

	if (reply->status == ARC_OK) {
		if (arc_gw_slot_hit(slot, reply, arc_gw_memory_allows(session, reply->value_len)))
			ARC_GW_COUNT(session->worker, get_hits);
		/* Small values can wait for the session's turn to be counted. */
		if (reply->value_len >= ARC_GW_OWN_MEMORY / 64)
			arc_gw_memory_update(session);
	} else if (reply->status == ARC_NOT_FOUND) {
		ARC_GW_COUNT(session->worker, get_misses);
		arc_gw_slot_answer(slot, NULL, 0);
	} else {
		fail(slot, reply);
	}
}

static void
on_region_value(const struct arc_region_reply *reply, void *context)
{
	const struct arc_reply plain = {
		.status = reply->status,
		.key = reply->key,
		.key_len = reply->key_len,
		.value = reply->value,
		.value_len = reply->value_len,
		.flags = reply->flags,
		.detail = reply->detail,
	};

	on_value(&plain, context);
}

static struct arc_region_request
front_request(const struct arc_gw_worker *worker, struct arc_gw_text key)
{
	return (struct arc_region_request){
		.region = worker->gateway->front, .key = key.data, .key_len = key.len};
}

static enum arc_status
submit_get(struct arc_gw_worker *worker, const struct arc_gw_admission *admission, bool with_cas,
           struct arc_gw_slot *slot)
{
	struct arc_gw_text key = admission->key;

	if (worker->gateway->front != NULL && !with_cas) {
		struct arc_region_request request = front_request(worker, key);
		enum arc_status status;

		request.timeout_us = admission->timeout_us;
		status = arc_region_submit(worker->library, &request, on_region_value, slot);
		/* Regions refuse the keys that they keep for themselves. */
		if (status != ARC_BAD_PREFIX)
			return status;
	}
	return arc_submit(worker->library,
	                  &(struct arc_request){.op = with_cas ? ARC_OP_GETS : ARC_OP_GET,
	                                        .key = key.data,
	                                        .key_len = key.len,
	                                        .timeout_us = admission->timeout_us},
	                  on_value, slot);
}

/* ARC_QUEUE_FULL means that the session waits, here and below. */
static inline enum arc_status
send_get(struct arc_gw_session *session, struct arc_gw_admission *admission, bool with_cas,
         struct arc_gw_slot *slot)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_text key = admission->key;
	enum arc_status status = arc_gw_admit(session, admission);

	if (status != ARC_OK)
		return status;
	if (worker->gateway->front == NULL && !with_cas && admission->timeout_us == 0)
		status = arc_get(worker->library, key.data, key.len, on_value, slot);
	else
		status = submit_get(worker, admission, with_cas, slot);
	if (status == ARC_QUEUE_FULL)
		arc_gw_wait_for_queue(session, admission);
	return status;
}

static bool
answer_from_front(struct arc_gw_session *session, const struct arc_gw_admission *admission,
                  bool is_last, struct arc_budget *budget)
{
	const struct arc_region_request request = front_request(session->worker, admission->key);
	const struct arc_region_reply *hit = arc_region_peek(session->worker->library, &request);
	struct arc_gw_slot *slot;

	if (hit == NULL)
		return false;
	slot = arc_gw_replies_add_key(&session->replies, admission->key, is_last, false);
	slot->deadline = admission->deadline;
	arc_budget_spend_on_copy(budget, hit->value_len);
	on_region_value(hit, slot);
	return true;
}

bool
arc_gw_forward_key(struct arc_gw_session *session, struct arc_gw_text key, bool is_last,
                   struct arc_budget *budget)
{
	struct arc_gw_replies *replies = &session->replies;
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_admission admission = {
		.key = key,
		.request_bytes = key.len,
		.reply_bytes = replies->expected,
		.deadline = arc_gw_deadline(&session->deadlines, worker->now),
	};
	bool with_cas = session->get.op == ARC_OP_GETS;

	if (!arc_gw_replies_allow_key(replies))
		return false;
	if (worker->gateway->front == NULL || with_cas ||
	    !answer_from_front(session, &admission, is_last, budget)) {
		enum arc_status status =
			send_get(session, &admission, with_cas, arc_gw_replies_next(replies));

		if (status == ARC_QUEUE_FULL)
			return false;
		note_submission(arc_gw_replies_add_key(replies, key, is_last, with_cas), &admission,
		                status);
	}
	ARC_GW_COUNT(worker, cmd_get);
	return true;
}

bool
arc_gw_forward_again(struct arc_gw_session *session, struct arc_gw_slot *slot)
{
	struct arc_gw_admission admission = {
		.key = {slot->text, slot->len},
		.request_bytes = slot->len,
		.reply_bytes = slot->size,
		.deadline = slot->deadline,
	};
	enum arc_status status;

	/* A client with earlier replies would wait for memory that it could give back itself. */
	if ((arc_gw_buffer_len(&session->replies.output) > 0 || !arc_gw_slot_is_first(slot)) &&
	    !arc_gw_memory_allows(session, slot->size))
		return false;
	status = arc_gw_memory_ask(session, slot->size, slot->deadline);
	if (status == ARC_OK)
		status = send_get(session, &admission, slot->wants_cas, slot);
	if (status == ARC_QUEUE_FULL)
		return false;
	arc_gw_slot_repeated(slot);
	arc_gw_memory_update(session);
	ARC_GW_COUNT(session->worker, get_repeats);
	note_submission(slot, &admission, status);
	return true;
}

static void
on_written(const struct arc_reply *reply, void *context)
{
	struct arc_gw_slot *slot = context;
	char number[24];
	const char *line = number;

	take_reply(slot, reply);
	if (reply->status != ARC_OK) {
		fail(slot, reply);
		return;
	}
	if (reply->answer == ARC_ANSWER_NUMBER)
		memcpy(arc_gw_put_number(number, reply->number), "\r\n", sizeof("\r\n"));
	else if (reply->answer == ARC_ANSWER_DELETED)
		line = "DELETED\r\n";
	else if (reply->answer == ARC_ANSWER_TOUCHED)
		line = "TOUCHED\r\n";
	else
		line = "STORED\r\n";
	arc_gw_slot_answer(slot, line, strlen(line));
}

static enum arc_status
send_request(struct arc_gw_session *session, struct arc_gw_admission *admission,
             struct arc_request *request, arc_reply_fn *on_reply)
{
	struct arc_gw_worker *worker = session->worker;
	enum arc_status status;

	*admission = (struct arc_gw_admission){
		.key = {request->key, request->key_len},
		.request_bytes = request->key_len + request->value_len,
		.deadline = arc_gw_deadline(&session->deadlines, worker->now),
	};
	status = arc_gw_admit(session, admission);
	if (status != ARC_OK)
		return status;
	request->timeout_us = admission->timeout_us;
	status = arc_submit(worker->library, request, on_reply,
	                    arc_gw_replies_next(&session->replies));
	if (status == ARC_QUEUE_FULL)
		arc_gw_wait_for_queue(session, admission);
	return status;
}

static bool
submit(struct arc_gw_session *session, struct arc_request *request, arc_reply_fn *on_reply,
       bool noreply)
{
	struct arc_gw_admission admission;
	enum arc_status status = send_request(session, &admission, request, on_reply);
	struct arc_gw_slot *slot;

	if (status == ARC_QUEUE_FULL)
		return false;
	/* The library's limits may be below max-item-size. */
	if (status == ARC_TOO_LARGE && request->op == ARC_OP_SET &&
	    !arc_gw_forward_removal(session, admission.key))
		return false;
	slot = arc_gw_replies_add(&session->replies, ARC_GW_SLOT_LINE, admission.request_bytes);
	slot->noreply = noreply;
	note_submission(slot, &admission, status);
	return true;
}

bool
arc_gw_forward_write(struct arc_gw_session *session, const struct arc_gw_command *command)
{
	struct arc_request request = arc_gw_request_of(command);

	if (arc_gw_replies_await_key(&session->replies, command->key) ||
	    !submit(session, &request, on_written, command->noreply))
		return false;
	if (command->block.data != NULL)
		ARC_GW_COUNT(session->worker, cmd_set);
	else
		ARC_GW_COUNT(session->worker, cmd_other_write);
	return true;
}

bool
arc_gw_forward_removal(struct arc_gw_session *session, struct arc_gw_text key)
{
	struct arc_request request = {.op = ARC_OP_DELETE, .key = key.data, .key_len = key.len};
	struct arc_gw_admission admission;

	return !arc_gw_replies_await_key(&session->replies, key) &&
	       send_request(session, &admission, &request, NULL) != ARC_QUEUE_FULL;
}

/* Once for each node. The answer is OK only if all of them say so. */
static void
on_flushed(const struct arc_reply *reply, void *context)
{
	struct arc_gw_slot *slot = context;
	struct arc_gw_session *session = arc_gw_session_of(slot);

	if (reply->status != ARC_OK && session->flush_failure_len == 0) {
		session->flush_failure_len = arc_gw_failure_line(reply, session->flush_failure);
		ARC_GW_COUNT(session->worker, cmd_failed);
	}
	if (reply->remaining > 0)
		return;
	arc_gw_session_wake(session);
	if (session->flush_failure_len > 0)
		arc_gw_slot_answer(slot, session->flush_failure, session->flush_failure_len);
	else
		arc_gw_slot_answer(slot, "OK\r\n", 4);
	session->flush_failure_len = 0;
}

bool
arc_gw_forward_flush(struct arc_gw_session *session, const struct arc_gw_command *command)
{
	struct arc_admin_args args = {.delay = (uint32_t)command->number};

	if (command->number > ARC_GW_LONGEST_LIFETIME) {
		uint64_t now = (uint64_t)time(NULL);

		args.delay = command->number > now ? (uint32_t)(command->number - now) : 0;
	}
	if (args.delay > ARC_GW_LONGEST_LIFETIME) {
		arc_gw_session_refuse(session, "CLIENT_ERROR the delay is over 30 days\r\n",
		                      command->noreply);
		return true;
	}
	/* It may take another connection to a node than the commands around it. */
	if (session->replies.count > 0 ||
	    !submit(session, &(struct arc_request){.op = ARC_OP_FLUSH_ALL, .admin = &args},
	            on_flushed, command->noreply))
		return false;
	session->is_barrier = true;
	ARC_GW_COUNT(session->worker, cmd_flush);
	return true;
}
