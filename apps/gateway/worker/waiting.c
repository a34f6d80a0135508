/* Keeps the sessions that wait, and offers them room at a cost that their number does not raise. */
#include "waiting.h"

/* How often in a timeout a waiting session's deadline is looked at. */
#define DEADLINE_CHECKS 16

static void
check_later(struct arc_gw_session *session)
{
	struct arc_gw_worker *worker = session->worker;

	arc_gw_session_set_timer(session, &worker->waiting,
	                         worker->gateway->options.timeout / DEADLINE_CHECKS);
}

void
arc_gw_wait(struct arc_gw_session *session, struct arc_gw_link *link, uint64_t deadline)
{
	struct arc_gw_worker *worker = session->worker;
	struct arc_gw_wait *wait = &session->wait;

	wait->link = link;
	wait->since = arc_gw_client_time(&session->deadlines, worker->now);
	wait->deadline = deadline;
	wait->was_renewed = true;
	if (session->timers == NULL) {
		ARC_GW_COUNT(worker, queue_waits);
		check_later(session);
	}
	if (link != NULL && !link->is_contended) {
		link->is_contended = true;
		TAILQ_INSERT_TAIL(&worker->contended, link, contended_entry);
	}
}

void
arc_gw_stop_waiting(struct arc_gw_session *session)
{
	arc_gw_waiter_leave(&session->wait.waiter);
	session->wait.link = NULL;
	arc_gw_session_clear_timer(session);
}

static struct arc_gw_session *
session_of(struct arc_gw_waiter *waiter)
{
	return (struct arc_gw_session *)((char *)waiter -
	                                 offsetof(struct arc_gw_session, wait.waiter));
}

/* Returns whether it has left its queue. */
static bool
offer(struct arc_gw_waiter *waiter, arc_gw_step_fn *step, struct arc_budget *budget)
{
	const struct arc_gw_waiters *queue = waiter->queue;

	step(session_of(waiter), budget);
	return waiter->queue != queue;
}

static void
serve_pool(struct arc_gw_pool *pool, arc_gw_step_fn *step, struct arc_budget *budget)
{
	struct arc_gw_waiter *waiter;

	while (!arc_budget_is_spent(budget) && (waiter = arc_gw_pool_next(pool)) != NULL)
		offer(waiter, step, budget);
}

/*
 * Only a submission shows whether the library has room. The oldest is tried first, and then the
 * others in rotation, since a smaller request may fit. Each attempt stops at one refusal.
 */
static void
serve_refused(struct arc_gw_waiters *refused, arc_gw_step_fn *step, struct arc_budget *budget)
{
	struct arc_gw_waiter *oldest, *other;

	while ((oldest = TAILQ_FIRST(refused)) != NULL && offer(oldest, step, budget))
		if (arc_budget_is_spent(budget))
			return;
	while (oldest != NULL && !arc_budget_is_spent(budget) &&
	       (other = TAILQ_NEXT(oldest, entry)) != NULL) {
		if (!offer(other, step, budget)) {
			arc_gw_waiter_join(other, refused);
			return;
		}
	}
}

/* Each goes to the back, so the next turn begins where this one's budget ran out. */
static void
serve_links(struct arc_gw_worker *worker, arc_gw_step_fn *step)
{
	struct arc_gw_link *last = TAILQ_LAST(&worker->contended, arc_gw_link_list);
	struct arc_budget budget = arc_stage_budget();
	struct arc_gw_link *link = NULL;

	while (link != last && !arc_budget_is_spent(&budget)) {
		link = TAILQ_FIRST(&worker->contended);
		arc_budget_spend(&budget, ARC_PRICE_VISIT);
		serve_refused(&link->refused, step, &budget);
		serve_pool(&link->window, step, &budget);
		TAILQ_REMOVE(&worker->contended, link, contended_entry);
		link->is_contended = link->window.waiting > 0 || !TAILQ_EMPTY(&link->refused);
		if (link->is_contended)
			TAILQ_INSERT_TAIL(&worker->contended, link, contended_entry);
	}
}

static void
wake_overdue(struct arc_gw_worker *worker)
{
	struct arc_budget budget = arc_stage_budget();
	struct arc_gw_session *session;

	while ((session = arc_gw_first_due(&worker->waiting, worker->now)) != NULL &&
	       !arc_budget_is_spent(&budget)) {
		arc_budget_spend(&budget, ARC_PRICE_VISIT);
		if (arc_gw_client_time(&session->deadlines, worker->now) >= session->wait.deadline)
			arc_gw_session_wake(session);
		check_later(session);
	}
}

void
arc_gw_serve_waiting(struct arc_gw_worker *worker, arc_gw_step_fn *step)
{
	struct arc_budget budget = arc_stage_budget();

	serve_pool(&worker->memory, step, &budget);
	serve_links(worker, step);
	wake_overdue(worker);
}
