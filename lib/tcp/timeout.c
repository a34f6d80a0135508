/* A connection's deadlines: setting them, and what happens when they pass. */
#include "fair/budget.h"
#include "tcp/tcp.h"

#define BACKOFF_MAX 20
#define KEEPALIVE_INTERVAL ARC_SECOND
/* Of a timer, with the frame or the failure that follows from it. */
#define PRICE_TIMER 1500

void
arc_tcp_arm_retransmit(struct arc_tcp *tcp, uint64_t now)
{
	uint64_t rto = tcp->cc.rto;

	if (ARC_UNLIKELY(tcp->cc.backoff > 0))
		rto = ARC_MAX(rto,
		              ARC_MIN(rto << tcp->cc.backoff, tcp->stack->options->tcp_max_rto));
	arc_tcp_set_deadline(tcp, &tcp->retransmit_at, now + rto);
}

/*
 * RFC 8985 adds the peer's longest ACK delay when one segment is in flight. We do not: the reply
 * brings the ACK, and if that is slow, the probe draws an ACK at once and so averts a timeout.
 */
void
arc_tcp_arm_probe(struct arc_tcp *tcp, uint64_t now)
{
	const struct arc_tcp_recovery *loss = &tcp->loss;
	uint64_t wait = tcp->stack->options->tcp_min_probe << loss->probe_shift;

	if (ARC_UNLIKELY(!tcp->sack || loss->phase != ARC_TCP_OPEN || loss->probing ||
	                 tcp->cc.srtt == 0)) {
		tcp->probe_at = ARC_NEVER;
		return;
	}
	wait = ARC_MAX(wait, 2 * tcp->cc.srtt);
	arc_tcp_set_deadline(tcp, &tcp->probe_at, ARC_MIN(now + wait, tcp->retransmit_at));
}

void
arc_tcp_arm_keepalive(struct arc_tcp *tcp, uint64_t now)
{
	if (tcp->stack->options->tcp_keepalive != 0)
		arc_tcp_set_deadline(tcp, &tcp->idle_at, now + tcp->stack->options->tcp_keepalive);
}

void
arc_tcp_retry_now(struct arc_tcp *tcp, uint64_t now)
{
	if (tcp->cc.backoff == 0 || tcp->retransmit_at == ARC_NEVER ||
	    tcp->state == ARC_TCP_RESETTING)
		return;
	tcp->cc.backoff = 0;
	arc_tcp_set_deadline(tcp, &tcp->retransmit_at, now);
}

void
arc_stack_paused(struct arc_stack *stack, uint64_t duration, uint64_t now)
{
	stack->paused_for += duration;
	stack->paused_until = now;
}

void
arc_stack_link_restored(struct arc_stack *stack, uint64_t now)
{
	for (uint32_t i = 0; i < stack->params.max_connections; i++) {
		struct arc_tcp *tcp = &stack->connections[i];

		if (tcp->state == ARC_TCP_FREE)
			continue;
		arc_arp_forgive(tcp->next_hop.neighbour);
		arc_tcp_retry_now(tcp, now);
	}
}

static void
give_up(struct arc_tcp *tcp)
{
	const char *cause = arc_stack_diagnose(tcp->stack, &tcp->stream);

	ARC_TCP_COUNT(tcp, tcp_given_up);
	arc_tcp_fail(tcp, cause != NULL ? cause : "the server stopped answering", true);
}

/* These two return false if the connection has ended. */
static bool
retransmit_timeout(struct arc_tcp *tcp, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;

	if (arc_tcp_attended_time(tcp, now) >=
	    snd->progress_at + tcp->stack->options->tcp_timeout) {
		give_up(tcp);
		return false;
	}
	tcp->cc.backoff += tcp->cc.backoff < BACKOFF_MAX;
	arc_tcp_arm_retransmit(tcp, now);
	if (snd->una == snd->nxt) {
		ARC_TCP_COUNT(tcp, tcp_window_probes);
		arc_tcp_wake(tcp, ARC_TCP_WANT_POKE);
		return true;
	}

	ARC_TCP_COUNT(tcp, tcp_timeouts);
	if (snd->queue.head != NULL)
		arc_tcp_recover_from_timeout(tcp);
	else
		arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
	/* One timeout is ordinary loss. More may mean that the address has moved to another MAC. */
	if (tcp->cc.backoff > 1 || tcp->state == ARC_TCP_SYN_SENT)
		arc_arp_ask(&tcp->stack->arp, tcp->next_hop.neighbour, now);
	return true;
}

static bool
idle_timeout(struct arc_tcp *tcp, uint64_t now)
{
	const struct arc_options *options = tcp->stack->options;
	uint64_t silence = now - tcp->rcv.heard_at;
	uint64_t attended = arc_tcp_attended_time(tcp, now);
	bool is_closing = !arc_tcp_has_owner(tcp);
	bool is_probing = tcp->keepalive_since > tcp->rcv.heard_at;

	if (tcp->state == ARC_TCP_TIME_WAIT) {
		arc_tcp_free(tcp);
		return false;
	}
	if ((is_closing || is_probing) && attended >= tcp->give_up_at) {
		give_up(tcp);
		return false;
	}
	if (is_closing) {
		tcp->idle_at = now + (tcp->give_up_at - attended);
		return true;
	}
	if (silence < options->tcp_keepalive) {
		tcp->idle_at = tcp->rcv.heard_at + options->tcp_keepalive;
		return true;
	}
	if (is_probing) {
		arc_arp_ask(&tcp->stack->arp, tcp->next_hop.neighbour, now);
	} else {
		tcp->keepalive_since = now;
		tcp->give_up_at = attended + options->tcp_timeout;
	}
	ARC_TCP_COUNT(tcp, tcp_keepalives);
	arc_tcp_wake(tcp, ARC_TCP_WANT_POKE);
	tcp->idle_at = now + ARC_MIN(options->tcp_keepalive, KEEPALIVE_INTERVAL);
	return true;
}

static bool
take_due(uint64_t *deadline, uint64_t due_by)
{
	if (due_by < *deadline)
		return false;
	*deadline = ARC_NEVER;
	return true;
}

static void
expire(struct arc_tcp *tcp, uint64_t due_by, uint64_t now)
{
	uint64_t next_at;

	if (take_due(&tcp->idle_at, due_by) && !idle_timeout(tcp, now))
		return;
	if (take_due(&tcp->ack_at, due_by))
		arc_tcp_ack_timeout(tcp, now);
	if (take_due(&tcp->reorder_at, due_by))
		arc_tcp_rack_detect(tcp, now);
	if (take_due(&tcp->probe_at, due_by)) {
		arc_tcp_arm_retransmit(tcp, now);
		arc_tcp_wake(tcp, ARC_TCP_WANT_LOSS_PROBE);
	}
	if (take_due(&tcp->retransmit_at, due_by) && !retransmit_timeout(tcp, now))
		return;
	if (tcp->state != ARC_TCP_TIME_WAIT)
		arc_tcp_age_path(tcp, now);

	next_at = ARC_MIN(tcp->retransmit_at, tcp->probe_at);
	next_at = ARC_MIN(next_at, tcp->reorder_at);
	next_at = ARC_MIN(next_at, tcp->ack_at);
	arc_timer_wake_by(&tcp->stack->timers, &tcp->timer, ARC_MIN(next_at, tcp->idle_at));
}

void
arc_stack_run_timers(struct arc_stack *stack, uint64_t due_by, uint64_t now)
{
	struct arc_budget budget = arc_stage_budget();

	while (ARC_UNLIKELY(due_by >= stack->timers.next_at) && !arc_budget_is_spent(&budget)) {
		struct arc_timer *timer = stack->timers.timers[0];

		stack->timers_run_at = now;
		arc_timer_stop(&stack->timers, timer);
		expire(container_of(timer, struct arc_tcp, timer), due_by, now);
		arc_budget_spend(&budget, PRICE_TIMER);
	}
}
