/* Submits key-value commands to the library, and takes its replies. */
#include "forward.h"

#include <time.h>

#include <arcline/admin.h>

#include "../base/failure.h"

/* False if the queue was full. Then the session waits. */
static inline bool
is_taken(struct arc_gw_session *session, enum arc_status status)
{
	if (status == ARC_QUEUE_FULL) {
		arc_gw_wait_for_room(session);
		return false;
	}
	session->worker->has_turn = NULL;
	return true;
}

static void
fail(struct arc_gw_slot *slot, const struct arc_reply *reply)
{
	struct arc_gw_worker *worker = arc_gw_wake_for(slot);
	char line[ARC_GW_FAILURE_SIZE];

	if (arc_status_classify(reply->status) != ARC_CLASS_DECLINED)
		ARC_GW_COUNT(worker, cmd_failed);
	arc_gw_slot_fail(slot, line, arc_gw_failure_line(reply, line));
}

static void
fail_unsent(struct arc_gw_slot *slot, enum arc_status status)
{
	fail(slot, &(struct arc_reply){.status = status});
}

static void
on_value(const struct arc_reply *reply, void *context)
{
	struct arc_gw_slot *slot = context;
	struct arc_gw_worker *worker = arc_gw_wake_for(slot);

	if (reply->status == ARC_OK) {
		if (arc_gw_slot_hit(slot, reply))
			ARC_GW_COUNT(worker, get_hits);
	} else if (reply->status == ARC_NOT_FOUND) {
		ARC_GW_COUNT(worker, get_misses);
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
ask(struct arc_gw_worker *worker, struct arc_gw_text key, bool with_cas, struct arc_gw_slot *slot)
{
	if (with_cas)
		return arc_submit(worker->library,
		                  &(struct arc_request){
					  .op = ARC_OP_GETS, .key = key.data, .key_len = key.len},
		                  on_value, slot);
	if (worker->gateway->front != NULL) {
		const struct arc_region_request request = front_request(worker, key);
		enum arc_status status =
			arc_region_submit(worker->library, &request, on_region_value, slot);

		/* Regions refuse the keys that they keep for themselves. */
		if (status != ARC_BAD_PREFIX)
			return status;
	}
	return arc_get(worker->library, key.data, key.len, on_value, slot);
}

bool
arc_gw_forward_key(struct arc_gw_session *session, enum arc_op op, struct arc_gw_text key,
                   bool is_last)
{
	struct arc_gw_slot *slot = arc_gw_replies_next(&session->replies);
	struct arc_gw_worker *worker = session->worker;
	const struct arc_region_reply *hit = NULL;
	enum arc_status status = ARC_OK;

	if (worker->gateway->front != NULL && op == ARC_OP_GET) {
		const struct arc_region_request request = front_request(worker, key);

		hit = arc_region_peek(worker->library, &request);
	}
	if (hit == NULL) {
		if (!arc_gw_take_turn(session))
			return false;
		status = ask(worker, key, op == ARC_OP_GETS, slot);
		if (!is_taken(session, status))
			return false;
	}
	arc_gw_replies_add_key(&session->replies, key, is_last, op == ARC_OP_GETS);
	ARC_GW_COUNT(worker, cmd_get);
	if (hit != NULL)
		on_region_value(hit, slot);
	else if (status != ARC_OK)
		fail_unsent(slot, status);
	return true;
}

bool
arc_gw_forward_again(struct arc_gw_session *session, struct arc_gw_slot *slot)
{
	enum arc_status status;

	if (!arc_gw_take_turn(session))
		return false;
	status = ask(session->worker, (struct arc_gw_text){slot->text, slot->len}, slot->wants_cas,
	             slot);
	if (!is_taken(session, status))
		return false;
	arc_gw_slot_repeated(slot);
	ARC_GW_COUNT(session->worker, get_repeats);
	if (status != ARC_OK)
		fail_unsent(slot, status);
	return true;
}

static void
on_written(const struct arc_reply *reply, void *context)
{
	struct arc_gw_slot *slot = context;
	char number[24];
	const char *line = number;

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
	arc_gw_wake_for(slot);
	arc_gw_slot_answer(slot, line, strlen(line));
}

static bool
submit(struct arc_gw_session *session, const struct arc_request *request, arc_reply_fn *on_reply,
       bool noreply)
{
	struct arc_gw_slot *slot = arc_gw_replies_next(&session->replies);
	enum arc_status status;

	if (!arc_gw_take_turn(session))
		return false;
	status = arc_submit(session->worker->library, request, on_reply, slot);
	/* The library's limits may be below max-item-size. */
	if (status == ARC_TOO_LARGE && request->op == ARC_OP_SET &&
	    !arc_gw_forward_removal(session, (struct arc_gw_text){request->key, request->key_len}))
		return false;
	if (!is_taken(session, status))
		return false;
	arc_gw_replies_add(&session->replies, ARC_GW_SLOT_LINE,
	                   request->key_len + request->value_len);
	slot->noreply = noreply;
	if (status != ARC_OK)
		fail_unsent(slot, status);
	return true;
}

bool
arc_gw_forward_write(struct arc_gw_session *session, const struct arc_gw_command *command)
{
	const struct arc_request request = arc_gw_request_of(command);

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
	return !arc_gw_replies_await_key(&session->replies, key) && arc_gw_take_turn(session) &&
	       is_taken(session,
	                arc_delete(session->worker->library, key.data, key.len, NULL, NULL));
}

/* Once for each node. The answer is OK only if all of them say so. */
static void
on_flushed(const struct arc_reply *reply, void *context)
{
	struct arc_gw_slot *slot = context;
	struct arc_gw_session *session = (struct arc_gw_session *)slot->replies;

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
