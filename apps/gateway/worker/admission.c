/* Applies a client's shares and deadlines to each of its requests. */
#include "admission.h"

#include <sys/param.h>

#include "waiting.h"

/* A shorter wait than this share of the timeout is not worth finding the node for. */
#define NOTABLE_DELAY 1024

/* NULL if the key has no node, or memory ran out. */
static struct arc_gw_link *
link_of(struct arc_gw_worker *worker, struct arc_gw_text key)
{
	char node[ARC_NODE_NAME_SIZE];

	if (key.len == 0 ||
	    arc_client_locate(worker->gateway->client, key.data, key.len, node) != ARC_OK)
		return NULL;
	return arc_gw_link_to(&worker->links, node);
}

/* It is for the library to refuse a client that holds nothing. */
static bool
has_share_of_queue(const struct arc_gw_session *session, size_t bytes)
{
	const struct arc_gw_worker *worker = session->worker;
	const struct arc_gw_options *options = &worker->gateway->options;
	const struct arc_gw_in_flight *own = &session->in_flight;
	size_t used = worker->request_bytes + worker->links.common.window.used;

	return own->requests == 0 ||
	       (arc_share_allows(options->queue_limit, arc_worker_pending(worker->library),
	                         own->requests, 1) &&
	        arc_share_allows(options->queue_bytes, used, own->request_bytes, bytes));
}

static enum arc_status
wait_for_queue(struct arc_gw_session *session, struct arc_gw_link *link, uint64_t deadline)
{
	struct arc_gw_waiter *waiter = &session->wait.waiter;

	if (link == NULL)
		link = &session->worker->links.common;
	if (waiter->queue != &link->refused)
		arc_gw_waiter_join(waiter, &link->refused);
	arc_gw_wait(session, link, deadline);
	return ARC_QUEUE_FULL;
}

void
arc_gw_wait_for_queue(struct arc_gw_session *session, const struct arc_gw_admission *admission)
{
	wait_for_queue(session, link_of(session->worker, admission->key), admission->deadline);
}

/* Nothing waits long for a silent node, or each command of a pipeline would take a timeout. */
static enum arc_status
ask_window(struct arc_gw_session *session, struct arc_gw_admission *admission, bool is_silent)
{
	struct arc_gw_pool *window = &admission->link->window;
	struct arc_gw_waiter *waiter = &session->wait.waiter;
	size_t held = session->in_flight.window_bytes;
	uint64_t now = session->worker->now, until = admission->deadline;
	enum arc_gw_grant grant =
		arc_gw_pool_ask(window, waiter, held, arc_gw_admission_bytes(admission));

	admission->is_overdraft = grant == ARC_GW_OVERDRAFT;
	if (grant != ARC_GW_DENIED)
		return ARC_OK;
	if (is_silent) {
		uint64_t grace = arc_gw_link_grace(admission->link, now);

		if (grace == 0)
			return ARC_TIMEOUT;
		until = MIN(until, arc_gw_client_time(&session->deadlines, now) + grace);
	}
	arc_gw_pool_wait(window, waiter, held, arc_gw_admission_bytes(admission));
	arc_gw_wait(session, admission->link, until);
	return ARC_QUEUE_FULL;
}

static enum arc_status
admit_by_node(struct arc_gw_session *session, struct arc_gw_admission *admission)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_deadlines *deadlines = &session->deadlines;
	struct arc_gw_link *link = link_of(worker, admission->key);
	bool is_silent = link != NULL && arc_gw_link_is_silent(link, worker->now);

	admission->link = link;
	if (link != NULL && session->wait.link == link)
		arc_gw_note_delay(deadlines, admission->deadline, link,
		                  arc_gw_client_time(deadlines, worker->now) - session->wait.since);
	if (arc_gw_is_too_late(deadlines, admission->deadline, link, worker->now) ||
	    (is_silent && session->wait.waiter.queue == &link->refused))
		return ARC_TIMEOUT;
	if (!has_share_of_queue(session, admission->request_bytes))
		return wait_for_queue(session, link, admission->deadline);
	return link != NULL ? ask_window(session, admission, is_silent) : ARC_OK;
}

enum arc_status
arc_gw_admit_in_full(struct arc_gw_session *session, struct arc_gw_admission *admission)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_deadlines *deadlines = &session->deadlines;

	admission->timeout_us = arc_gw_timeout_us(deadlines, admission->deadline, worker->now);
	if (arc_gw_client_time(deadlines, worker->now) >= admission->deadline ||
	    !arc_gw_fits_common_window(session, admission))
		return admit_by_node(session, admission);
	admission->link = &worker->links.common;
	return ARC_OK;
}

void
arc_gw_charge_client(struct arc_gw_slot *slot)
{
	struct arc_gw_session *session = arc_gw_session_of(slot);

	session->in_flight.requests++;
	session->in_flight.window_bytes += slot->charge.bytes;
	session->in_flight.request_bytes += slot->request_bytes;
	session->worker->request_bytes += slot->request_bytes;
}

void
arc_gw_refund(struct arc_gw_slot *slot)
{
	struct arc_gw_session *session = arc_gw_session_of(slot);

	if (slot->charge.link != NULL && slot->charge.link != &session->worker->links.common) {
		session->in_flight.requests--;
		session->in_flight.window_bytes -= slot->charge.bytes;
		session->in_flight.request_bytes -= slot->request_bytes;
		session->worker->request_bytes -= slot->request_bytes;
	}
	arc_gw_charge_release(&slot->charge);
}

/* While a command has more to send, it is held up by the node whose reply is next in order. */
static void
note_delay(struct arc_gw_session *session, const struct arc_gw_slot *slot, struct arc_gw_text key)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_deadlines *deadlines = &session->deadlines;
	uint64_t delay = worker->now - MAX(slot->charge.sent_at, session->in_flight.advanced_at);

	session->in_flight.advanced_at = worker->now;
	if (delay >= deadlines->timeout / NOTABLE_DELAY &&
	    (slot->deadline == deadlines->current || session->replies.dropped > 0))
		arc_gw_note_delay(deadlines, slot->deadline, link_of(worker, key), delay);
}

void
arc_gw_settle_in_full(struct arc_gw_slot *slot, const struct arc_reply *reply)
{
	struct arc_gw_session *session = arc_gw_session_of(slot);
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_text key = {reply->key, reply->key_len};

	if (slot->charge.link == NULL)
		return;
	if (reply->status == ARC_OK || arc_status_classify(reply->status) == ARC_CLASS_DECLINED) {
		arc_gw_link_note_answer(&slot->charge, worker->now);
		if (session->replies.burst.awaits_size)
			session->deadlines.first_trip = worker->now - slot->charge.sent_at;
	} else if (reply->status == ARC_TIMEOUT) {
		arc_gw_link_note_timeout(&slot->charge, link_of(worker, key), worker->now);
	}
	if (arc_gw_slot_is_first(slot))
		note_delay(session, slot, key);
	arc_gw_refund(slot);
}
