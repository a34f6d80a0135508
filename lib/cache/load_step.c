/* The ways in which a load waits, and its requests about its lease. */
#include "cache/load_step.h"

#include "proto/text.h"

#define TOKEN_SIZE 64
/* Going on without a lease may double a load, so it is waited for longer than metadata. */
#define LEASE_LAG_MULTIPLE 5
/* Most of a lease must be left when a wait ends, for the store and for any pause of ours. */
#define RENEWALS_PER_LEASE 4

static struct arc_scheduler *
scheduler_of(const struct arc_load *load)
{
	return &load->owner->resources->scheduler;
}

void
arc_load_allow(struct arc_load *load, uint64_t time)
{
	__atomic_store_n(&load->overdue_at, arc_load_now(load) + time, __ATOMIC_RELAXED);
}

/* Every request and every wait ends within `timeout`, so only a stuck worker exceeds this. */
static void
enter(struct arc_load *load, enum arc_load_phase phase, arc_load_step_fn *step)
{
	load->phase = phase;
	load->step = step;
	arc_load_allow(load, arc_load_upstream(load)->options->timeout +
	                             load->query.region->options->lease);
}

void
arc_load_continue(struct arc_load *load, arc_load_step_fn *step)
{
	enter(load, ARC_LOAD_SCHEDULED, step);
	if (arc_load_upstream(load)->is_open)
		arc_task_wake(scheduler_of(load), &load->task);
	else
		arc_task_run(scheduler_of(load), &load->task);
}

void
arc_load_rest(struct arc_load *load, arc_load_step_fn *step, uint64_t time)
{
	load->phase = ARC_LOAD_SCHEDULED;
	load->step = step;
	arc_load_allow(load, time + load->query.region->options->lease);
	arc_task_wake_at(scheduler_of(load), &load->task, arc_load_now(load) + time);
}

void
arc_load_wait(struct arc_load *load, struct arc_quota *quota, size_t party, arc_load_step_fn *step)
{
	arc_load_rest(load, step,
	              ARC_MIN(arc_load_upstream(load)->options->timeout,
	                      arc_lease_renewal_interval(load)));
	arc_quota_wait(quota, party, &load->task);
}

bool
arc_load_may_ask(struct arc_load *load)
{
	enter(load, ARC_LOAD_ASKING, NULL);
	return !arc_load_upstream(load)->is_open ||
	       !arc_quota_has_queue(&load->owner->resources->client_room, load->query.party,
	                            &load->task);
}

static size_t
write_token(const struct arc_load *load, char token[TOKEN_SIZE])
{
	const struct arc_upstream *upstream = arc_load_upstream(load);
	char *end = arc_put_bytes(arc_put_decimal(token, upstream->origin), " ", 1);

	end = arc_put_bytes(arc_put_decimal(end, upstream->worker_id), " ", 1);
	return (size_t)(arc_put_decimal(end, load->serial) - token);
}

static bool
has_own_token(const struct arc_load *load, const struct arc_reply *reply)
{
	char token[TOKEN_SIZE];

	return reply->status == ARC_OK && reply->value_len == write_token(load, token) &&
	       memcmp(reply->value, token, reply->value_len) == 0;
}

static void
on_auxiliary(const struct arc_reply *reply, void *context)
{
	struct arc_load *load = context;

	load->auxiliary = NULL;
	load->answer = reply->status;
	if (reply->op == ARC_OP_ADD) {
		load->lease.is_held = reply->status == ARC_OK;
		load->lease.is_contended = reply->status == ARC_NOT_STORED;
	} else if (reply->op == ARC_OP_GETS && has_own_token(load, reply)) {
		load->lease.cas = reply->cas;
	}
	if (load->phase == ARC_LOAD_AWAITING)
		arc_load_continue(load, load->step);
}

void
arc_load_ask_auxiliary(struct arc_load *load, const struct arc_request *request)
{
	load->answer = ARC_QUEUE_FULL;
	load->auxiliary = arc_auxiliary_submit(&load->owner->resources->auxiliaries, request,
	                                       on_auxiliary, load);
}

bool
arc_load_await(struct arc_load *load, arc_load_step_fn *step, uint64_t limit)
{
	uint64_t patience;

	if (load->auxiliary == NULL)
		return false;
	/* A closed worker is about to fail the request. */
	if (arc_load_upstream(load)->is_open) {
		patience = arc_auxiliary_patience(load->auxiliary, limit);
		if (patience == 0)
			return false;
		arc_task_wake_at(
			scheduler_of(load), &load->task,
			arc_load_now(load) +
				ARC_MIN(patience, arc_load_upstream(load)->options->timeout));
	}
	enter(load, ARC_LOAD_AWAITING, step);
	return true;
}

void
arc_load_abandon_auxiliary(struct arc_load *load)
{
	if (load->auxiliary == NULL)
		return;
	arc_auxiliary_abandon(load->auxiliary);
	load->auxiliary = NULL;
	load->answer = ARC_CANCELLED;
}

uint64_t
arc_load_lag(const struct arc_load *load)
{
	/* It may have no auxiliary request just now, and is no nearer for that. */
	return ARC_MAX(arc_auxiliaries_lag(&load->owner->resources->auxiliaries, load->query.party),
	               load->look.latency);
}

uint64_t
arc_lease_renewal_interval(const struct arc_load *load)
{
	return load->query.region->options->lease / RENEWALS_PER_LEASE;
}

uint64_t
arc_lease_max_lag(const struct arc_load *load)
{
	return LEASE_LAG_MULTIPLE * load->query.region->options->max_lag;
}

static void
ask_about_lease(struct arc_load *load, enum arc_op op, struct arc_expiry expiry)
{
	char name[ARC_OWN_KEY_SIZE], token[TOKEN_SIZE];
	const struct arc_request request = {
		.op = op,
		.key = name,
		.key_len = arc_lease_key(name, &load->query.name),
		.value = token,
		.value_len = write_token(load, token),
		.expiry = expiry,
		.cas = load->lease.cas,
	};

	load->lease.cas = 0;
	arc_load_ask_auxiliary(load, &request);
}

static void
write_lease(struct arc_load *load, enum arc_op op)
{
	/* A server's clock has whole seconds, so an item may go up to one early. */
	int64_t seconds = arc_whole_seconds(load->query.region->options->lease) + 1;

	load->lease.taken_at = arc_load_now(load);
	ask_about_lease(load, op, (struct arc_expiry){ARC_EXPIRE_AFTER, seconds});
}

void
arc_lease_take(struct arc_load *load)
{
	load->lease.is_contended = false;
	write_lease(load, ARC_OP_ADD);
	load->lease.is_late = load->auxiliary == NULL;
}

void
arc_lease_read(struct arc_load *load)
{
	ask_about_lease(load, ARC_OP_GETS, (struct arc_expiry){0});
}

void
arc_lease_renew(struct arc_load *load)
{
	write_lease(load, ARC_OP_CAS);
}

void
arc_lease_release(struct arc_load *load)
{
	ask_about_lease(load, ARC_OP_CAS, ARC_LONG_PAST);
}
