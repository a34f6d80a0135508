/* A worker's life, as the layer takes part in it: opening, each poll, and closing. */
#include "cache/layer.h"

#include "cache/writes.h"

static enum arc_status
join(struct arc_worker *worker, struct arc_error *error)
{
	struct arc_cache *cache = arc_upstream_cache_of(arc_upstream_client_of(worker));
	struct arc_local_cache *local = arc_upstream_local_of(worker);
	enum arc_status status;

	if (local != NULL) {
		local->upstream.is_open = true;
		return ARC_OK;
	}
	status = arc_local_cache_new(cache, worker, &local, error);
	if (status == ARC_OK) {
		cache->locals[local->upstream.worker_id] = local;
		arc_upstream_attach(worker, local);
	}
	return status;
}

static void
answer_doorbells(struct arc_local_cache *local)
{
	if (arc_doorbell_is_rung(&local->loads.doorbells->owned))
		arc_loads_answer_doorbell(&local->loads);
	if (arc_doorbell_is_rung(&local->loads.doorbells->watched))
		arc_waiters_answer_doorbell(&local->calls.waiters);
}

/* Returns whether there was work. A task may ring the worker's own doorbell for the next. */
static bool
run_tasks(struct arc_local_cache *local)
{
	struct arc_scheduler *scheduler = &local->resources.scheduler;
	bool had_work = false;

	do {
		answer_doorbells(local);
		if (!arc_scheduler_has_work(scheduler))
			break;
		had_work = true;
		arc_scheduler_run(scheduler);
	} while (!arc_budget_is_spent(&scheduler->budget));
	return had_work;
}

static unsigned int
poll_regions(struct arc_worker *worker)
{
	struct arc_local_cache *local = arc_upstream_local_of(worker);
	struct arc_scheduler *scheduler = &local->resources.scheduler;
	unsigned int work = arc_calls_deliver(&local->calls);

	arc_scheduler_begin_poll(scheduler, arc_upstream_poll_time(&local->upstream),
	                         arc_upstream_heard_until(&local->upstream));
	work += run_tasks(local);
	/* For the replies that come before the next stage. */
	scheduler->budget = arc_stage_budget();
	return work;
}

static void
observe_write(struct arc_worker *worker, const struct arc_slot *slot, bool ended)
{
	const struct arc_write write = arc_upstream_write_of(slot, ended);

	arc_writes_observe(arc_upstream_local_of(worker), &write, ended);
}

static bool
is_busy(const struct arc_worker *worker)
{
	const struct arc_local_cache *local = arc_upstream_local_of(worker);

	for (size_t i = 0; i < local->cache->region_count; i++)
		if (local->logs[i].writer != NULL && arc_log_writer_has_news(local->logs[i].writer))
			return true;
	return local->loads.running > 0;
}

static void
leave(struct arc_worker *worker)
{
	struct arc_local_cache *local = arc_upstream_local_of(worker);

	local->upstream.is_open = false;
	for (size_t i = 0; i < local->cache->region_count; i++)
		if (local->logs[i].writer != NULL)
			arc_log_writer_leave(local->logs[i].writer);
	while (arc_calls_deliver(&local->calls) > 0)
		;
	arc_auxiliaries_leave(&local->resources.auxiliaries);
	arc_loads_leave(&local->loads);
	arc_calls_leave(&local->calls);
	/* There is no next poll, for these or for the requests that the client is about to fail. */
	local->resources.scheduler.budget.left = INT64_MAX / ARC_BYTES_PER_UNIT;
	run_tasks(local);
}

static bool
is_in_use(const struct arc_client *client)
{
	return arc_load_table_is_in_use(&arc_upstream_cache_of(client)->load_table);
}

static void
destroy(struct arc_client *client)
{
	struct arc_cache *cache = arc_upstream_cache_of(client);

	arc_load_table_quiesce(&cache->load_table);
	for (size_t i = 0; i < arc_upstream_client_options(client)->workers; i++)
		arc_local_cache_free(cache->locals[i]);
	arc_cache_free(cache);
}

const struct arc_layer arc_cache_layer = {
	.join = join,
	.poll = poll_regions,
	.note_write = observe_write,
	.is_busy = is_busy,
	.leave = leave,
	.is_in_use = is_in_use,
	.destroy = destroy,
};
