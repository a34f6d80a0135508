/*
 * Reading the clock costs more than all else that is done here for a request, so a deep closed loop
 * shares readings: the first reply of a poll takes one, and then every clock_stride-th. The reading
 * that ends a request also starts its successor, so a stall is always charged to one of the two.
 * An open loop, and a closed one under 32 deep, read the clock for every reply.
 */
#include "tool/load.h"

#include <math.h>

#include "common/clock.h"

#define REQUESTS_PER_STRIDE 16
#define CLOCK_STRIDE_MAX 32
/* How many overdue requests an open loop submits between polls. */
#define OPEN_LOOP_BURST 1024
/* How long an open loop's backlog may outlast the phase, and requests in flight a signal. */
#define GRACE ARC_SECOND

static arc_reply_fn on_reply;

static void
release_slot(struct arc_perf_load *load, struct arc_perf_slot *slot)
{
	slot->next_free = load->free_slots;
	load->free_slots = slot;
	load->in_flight--;
}

static struct arc_perf_slot *
take_slot(struct arc_perf_load *load)
{
	struct arc_perf_slot *slot = load->free_slots;

	load->free_slots = slot->next_free;
	load->in_flight++;
	return slot;
}

static __attribute__((cold)) void
count_failure(struct arc_perf_load *load, enum arc_status status, const char *node,
              const char *detail)
{
	if (load->counts.errors == 0)
		snprintf(load->first_error, sizeof(load->first_error), "%s%s%s%s%s", node,
		         *node != '\0' ? ": " : "", arc_status_text(status),
		         *detail != '\0' ? ": " : "", detail);
	arc_perf_count_error(&load->counts, status);
	arc_perf_node_of(&load->nodes, node)->errors++;
}

static __attribute__((noinline)) void
verify(struct arc_perf_load *load, const struct arc_perf_slot *slot, const struct arc_reply *reply)
{
	if (arc_perf_verify(&load->generator.workload, slot->seed, reply->value, reply->value_len))
		return;
	if (load->counts.mismatches++ == 0)
		snprintf(load->first_mismatch, sizeof(load->first_mismatch),
		         "%zu bytes from %s for key %.*s", reply->value_len, reply->node,
		         (int)reply->key_len, reply->key);
}

static void
flush_run(struct arc_perf_load *load)
{
	struct arc_perf_latency_run *run = &load->run;

	if (run->count > 0)
		arc_histogram_record(run->histogram, run->latency, run->count);
	run->count = 0;
	run->node = NULL;
}

static __attribute__((noinline)) void
begin_run(struct arc_perf_load *load, const char *node, enum arc_perf_op op, uint64_t start)
{
	flush_run(load);
	load->run = (struct arc_perf_latency_run){
		.node = node,
		.op = op,
		.start = start,
		.histogram = &arc_perf_node_of(&load->nodes, node)->latency[op],
		/* An unpinned thread may move to a core whose counter is slightly behind. */
		.latency = ARC_MAX(load->now, start) - start,
	};
}

static inline void
record_latency(struct arc_perf_load *load, const char *node, enum arc_perf_op op, uint64_t start)
{
	struct arc_perf_latency_run *run = &load->run;

	if (run->start != start || run->node != node || run->op != op)
		begin_run(load, node, op, start);
	run->count++;
}

static void
advance_clock(struct arc_perf_load *load)
{
	load->now = arc_perf_now();
	load->run.node = NULL; /* what follows took longer */
}

/* For a request that no reply has named a node for. Its name is "" if there is none. */
static const struct arc_perf_node *
locate(struct arc_perf_load *load, const char *key, size_t key_len)
{
	char name[ARC_NODE_NAME_SIZE] = "";

	arc_client_locate(load->client, key, key_len, name);
	return arc_perf_node_named(&load->nodes, name);
}

static void
fail_unsent(struct arc_perf_load *load, enum arc_status status, const char *node,
            enum arc_perf_op op, uint64_t start)
{
	count_failure(load, status, node,
	              status == ARC_QUEUE_FULL ? "the load fell behind its rate" : "");
	record_latency(load, node, op, start);
}

static __attribute__((cold)) void
handle_refusal(struct arc_perf_load *load, struct arc_perf_slot *slot,
               struct arc_perf_request request, enum arc_status status)
{
	const struct arc_perf_refused refused = {slot->start, request.key_index, request.value_len,
	                                         request.op};
	const struct arc_perf_node *node;

	release_slot(load, slot);
	if (status != ARC_QUEUE_FULL) {
		fail_unsent(load, status, "", request.op, refused.start);
		load->unissued = 0; /* the like of it would be refused again */
		return;
	}
	node = locate(load, arc_perf_key_text(request.key), request.key->len);
	if (arc_perf_backlog_add(&load->backlogs, node, refused))
		load->refused++;
	else
		fail_unsent(load, status, node->name, request.op, refused.start);
}

static void
on_region_reply(const struct arc_region_reply *reply, void *context)
{
	const struct arc_perf_slot *slot = context;
	const struct arc_reply plain = {
		.status = reply->status,
		.op = reply->op == ARC_REGION_GET ? ARC_OP_GET : ARC_OP_SET,
		.key = reply->key,
		.key_len = reply->key_len,
		.value = reply->value,
		.value_len = reply->value_len,
		.node = locate(slot->load, reply->key, reply->key_len)->name,
		.detail = reply->detail,
	};

	on_reply(&plain, context);
}

static __attribute__((noinline)) enum arc_status
submit_any(struct arc_perf_load *load, struct arc_perf_slot *slot, struct arc_perf_request request)
{
	const char *key = arc_perf_key_text(request.key);
	bool is_get = request.op == ARC_PERF_GET;

	if (!is_get)
		arc_perf_value_fill(slot->seed, load->value, request.value_len);
	if (load->phase.region == NULL)
		return arc_set(load->worker, key, request.key->len, load->value, request.value_len,
		               on_reply, slot);
	return arc_region_submit(load->worker,
	                         &(struct arc_region_request){
					 .region = load->phase.region,
					 .op = is_get ? ARC_REGION_GET : ARC_REGION_SET,
					 .key = key,
					 .key_len = request.key->len,
					 .value = load->value,
					 .value_len = is_get ? 0 : request.value_len,
				 },
	                         on_region_reply, slot);
}

static ARC_INLINE enum arc_status
submit(struct arc_perf_load *load, struct arc_perf_slot *slot, struct arc_perf_request request,
       uint64_t start)
{
	slot->start = start;
	slot->seed = request.key->seed;
	if (request.op != ARC_PERF_GET || ARC_UNLIKELY(load->phase.region != NULL))
		return submit_any(load, slot, request);
	return arc_get(load->worker, arc_perf_key_text(request.key), request.key->len, on_reply,
	               slot);
}

static ARC_INLINE void
issue(struct arc_perf_load *load, struct arc_perf_slot *slot, uint64_t start)
{
	struct arc_perf_request request =
		arc_perf_next_request(&load->generator, &load->key_buffer);
	enum arc_status status;

	load->unissued--;
	status = submit(load, slot, request, start);
	if (ARC_UNLIKELY(status != ARC_OK))
		handle_refusal(load, slot, request, status);
}

/* Submits a node's refused requests again, as far as the first that is still refused. */
static void
retry(struct arc_perf_load *load, struct arc_perf_backlog *backlog)
{
	for (int i = 0; i < OPEN_LOOP_BURST && backlog->count > 0 && load->free_slots != NULL;
	     i++) {
		const struct arc_perf_refused refused = *arc_perf_backlog_first(backlog);
		const struct arc_perf_request request = {refused.op, refused.value_len,
		                                         &load->key_buffer.key, refused.key_index};
		struct arc_perf_slot *slot = take_slot(load);
		enum arc_status status;

		arc_perf_key_format(&load->generator.workload, refused.key_index,
		                    &load->key_buffer.key);
		status = submit(load, slot, request, refused.start);
		if (status == ARC_QUEUE_FULL) {
			release_slot(load, slot);
			return;
		}
		arc_perf_backlog_remove_first(backlog);
		load->refused--;
		if (status != ARC_OK)
			handle_refusal(load, slot, request, status);
	}
}

static void
fail_refused(struct arc_perf_load *load, enum arc_status status)
{
	for (struct arc_perf_backlog *at = load->backlogs; at != NULL; at = at->next) {
		for (; at->count > 0; arc_perf_backlog_remove_first(at)) {
			const struct arc_perf_refused *refused = arc_perf_backlog_first(at);

			fail_unsent(load, status, at->node->name, refused->op, refused->start);
		}
	}
	load->refused = 0;
}

static __attribute__((noinline)) void
read_clock(struct arc_perf_load *load)
{
	advance_clock(load);
	load->until_reading = load->clock_stride;
	if (!load->replied)
		load->nodes.epoch = arc_client_counter(load->client, load->id, load->views_counter);
	load->replied = true;
}

/* False for a failure. */
static inline bool
count_reply(struct arc_perf_load *load, const struct arc_perf_slot *slot,
            const struct arc_reply *reply)
{
	if (ARC_LIKELY(reply->status == ARC_OK && reply->op == ARC_OP_GET)) {
		load->counts.hits++;
		if (load->phase.verify)
			verify(load, slot, reply);
	} else if (reply->status == ARC_OK) {
		load->counts.stored++;
	} else if (reply->status == ARC_NOT_FOUND && reply->op == ARC_OP_GET) {
		load->counts.misses++;
	} else {
		count_failure(load, reply->status, reply->node, reply->detail);
		return false;
	}
	return true;
}

static inline bool
closed_loop_may_issue(const struct arc_perf_load *load)
{
	return load->phase.rate == 0 && load->unissued > 0 && load->now < load->end &&
	       load->refused == 0;
}

static void
on_reply(const struct arc_reply *reply, void *context)
{
	struct arc_perf_slot *slot = context;
	struct arc_perf_load *load = slot->load;

	if (ARC_UNLIKELY(load->until_reading == 0))
		read_clock(load);
	load->until_reading--;
	record_latency(load, reply->node, reply->op == ARC_OP_GET ? ARC_PERF_GET : ARC_PERF_SET,
	               slot->start);
	/*
	 * A successor submitted from here leaves in this same poll. That of a failure might fail in
	 * it too, without end, so it is left to the outer loop.
	 */
	if (count_reply(load, slot, reply) && closed_loop_may_issue(load))
		issue(load, slot, load->now);
	else
		release_slot(load, slot);
}

static void
schedule_next(struct arc_perf_load *load)
{
	double gap = load->mean_gap;
	int64_t whole;

	if (load->phase.poisson)
		gap *= -log(arc_perf_random_fraction(&load->arrival_random));
	gap += load->due_fraction;
	whole = (int64_t)gap;
	load->due += whole;
	load->due_fraction = gap - (double)whole;
}

static bool
open_loop_has_more(const struct arc_perf_load *load)
{
	return load->phase.rate > 0 && load->unissued > 0 && load->due < load->end;
}

/* Requests that never found room are failures, which waited from when they were due until now. */
static void
abandon_backlog(struct arc_perf_load *load)
{
	for (; open_loop_has_more(load); load->unissued--, schedule_next(load))
		fail_unsent(load, ARC_QUEUE_FULL, "",
		            arc_perf_next_request(&load->generator, &load->key_buffer).op,
		            load->due);
	if (load->phase.rate > 0)
		fail_refused(load, ARC_QUEUE_FULL);
}

static void
issue_what_is_due(struct arc_perf_load *load)
{
	for (struct arc_perf_backlog *at = load->backlogs; at != NULL; at = at->next)
		retry(load, at);
	while (load->free_slots != NULL && closed_loop_may_issue(load))
		issue(load, take_slot(load), load->now);
	for (int i = 0; i < OPEN_LOOP_BURST && open_loop_has_more(load) && load->due <= load->now &&
	                load->free_slots != NULL;
	     i++) {
		issue(load, take_slot(load), load->due);
		schedule_next(load);
	}
}

static void
poll_once(struct arc_perf_load *load)
{
	const struct arc_perf_counts *counts = &load->counts;

	load->until_reading = 0;
	load->replied = false;
	if (arc_poll(load->worker) == 0)
		arc_idle(load->worker);
	if (!load->replied)
		return;
	__atomic_store_n(&load->shown_answers, counts->hits + counts->misses + counts->stored,
	                 __ATOMIC_RELAXED);
	__atomic_store_n(&load->shown_failures, counts->errors + counts->mismatches,
	                 __ATOMIC_RELAXED);
}

static void
close_worker(struct arc_perf_load *load)
{
	load->unissued = 0;
	fail_refused(load, ARC_CLOSED);
	arc_worker_close(load->worker);
	load->worker = NULL;
}

static void
run_loop(struct arc_perf_load *load)
{
	while (load->in_flight + load->refused > 0 || closed_loop_may_issue(load) ||
	       open_loop_has_more(load)) {
		/* A full closed loop needs no reading, which would delay its next poll. */
		if (load->free_slots != NULL || load->refused > 0 || load->phase.rate > 0 ||
		    arc_perf_interrupted()) {
			advance_clock(load);
			if (arc_perf_interrupted())
				load->end = ARC_MIN(load->end, load->now);
			if (load->now > load->end && load->now - load->end > GRACE) {
				abandon_backlog(load);
				if (arc_perf_interrupted()) {
					close_worker(load);
					return;
				}
			}
			issue_what_is_due(load);
		}
		poll_once(load);
	}
}

static size_t
find_counter(const char *name)
{
	size_t index = 0;

	while (arc_counter_describe(index) != NULL &&
	       strcmp(arc_counter_describe(index)->name, name) != 0)
		index++;
	return index;
}

static void
prepare(struct arc_perf_load *load, const struct arc_perf_phase *phase, unsigned int workers)
{
	/* Phases over one workload continue its sequence, rather than replay keys that are warm. */
	if (phase->workload != load->phase.workload)
		arc_perf_generator_init(&load->generator, phase->workload, load->id, workers);
	load->phase = *phase;
	load->counts = (struct arc_perf_counts){0};
	load->views_counter = find_counter("views_adopted");
	load->unissued = arc_perf_share(phase->requests, load->id, workers);
	load->clock_stride = 1;
	if (phase->rate == 0 && phase->pipeline >= REQUESTS_PER_STRIDE)
		load->clock_stride =
			ARC_MIN(phase->pipeline / REQUESTS_PER_STRIDE, CLOCK_STRIDE_MAX);

	load->value = arc_perf_alloc(phase->workload->max_size + ARC_PERF_WORD, 1);
	load->slots = arc_perf_alloc(phase->pipeline, sizeof(*load->slots));
	load->free_slots = NULL;
	for (uint64_t i = phase->pipeline; i-- > 0;) {
		load->slots[i] =
			(struct arc_perf_slot){.load = load, .next_free = load->free_slots};
		load->free_slots = &load->slots[i];
	}
}

void
arc_perf_load_run(struct arc_perf_load *load, const struct arc_perf_phase *phase)
{
	unsigned int workers = arc_client_workers(load->client);

	prepare(load, phase, workers);
	load->began = load->now = arc_perf_now();
	load->end = phase->duration == ARC_PERF_UNSET ? ARC_NEVER : load->began + phase->duration;
	if (phase->rate > 0) {
		load->mean_gap = (double)(ARC_SECOND * workers) / (double)phase->rate;
		load->due = load->began + ARC_SECOND * load->id / phase->rate;
		load->due_fraction = 0;
		load->arrival_random = arc_perf_random(&load->generator.random);
	}
	run_loop(load);
	flush_run(load);
	/* An open loop's last request may be answered before its time is up. */
	load->ended = load->unissued > 0 ? ARC_MAX(load->now, load->end) : load->now;
	arc_perf_backlogs_free(&load->backlogs);
	free(load->slots);
	free(load->value);
}

static bool
is_connecting(struct arc_worker *worker)
{
	const struct arc_node_info *node;

	for (size_t i = 0; (node = arc_worker_node(worker, i)) != NULL; i++)
		if (node->state == ARC_NODE_STATE_CONNECTING)
			return true;
	return false;
}

void
arc_perf_load_connect(struct arc_perf_load *load)
{
	do {
		if (arc_poll(load->worker) == 0)
			arc_idle(load->worker);
	} while (is_connecting(load->worker) && !arc_perf_interrupted());
}
