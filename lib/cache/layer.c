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
poll_logs(struct arc_local_cache *local)
{
	local->logs_due_at = ARC_NEVER;
	for (size_t i = 0; i < local->cache->region_count; i++) {
		if (local->logs[i].writer != NULL)
			arc_log_writer_poll(local->logs[i].writer);
		if (local->logs[i].tail != NULL)
			arc_log_tail_poll(local->logs[i].tail);
	}
}

static unsigned int
poll_regions(struct arc_worker *worker)
{
	struct arc_local_cache *local = arc_upstream_local_of(worker);
	uint64_t now = arc_upstream_poll_time(&local->upstream);
	unsigned int work = arc_calls_deliver(&local->calls);
	uint64_t bell = local->bell_heard;

	if (!TAILQ_EMPTY(&local->loads.active) || !TAILQ_EMPTY(&local->calls.waiting))
		bell = __atomic_load_n(&local->cache->load_table.bell, __ATOMIC_ACQUIRE);
	if (bell != local->bell_heard || now >= local->loads.next_timer) {
		local->bell_heard = bell;
		local->loads.next_timer = ARC_NEVER;
		arc_loads_poll(&local->loads);
		arc_calls_poll(&local->calls);
		work++;
	}
	if (now >= local->logs_due_at) {
		poll_logs(local);
		work++;
	}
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
	return arc_loads_are_running(&local->loads);
}

static void
leave(struct arc_worker *worker)
{
	struct arc_local_cache *local = arc_upstream_local_of(worker);

	local->upstream.is_open = false;
	for (size_t i = 0; i < local->cache->region_count; i++)
		if (local->logs[i].writer != NULL)
			arc_log_writer_leave(local->logs[i].writer);
	arc_calls_deliver(&local->calls);
	arc_loads_poll(&local->loads);
	arc_calls_poll(&local->calls);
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
