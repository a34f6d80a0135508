/* The steps up to the loader's result, the last one first. Each takes the next, or arranges for it.
 */
#include "cache/load.h"

#include "cache/load_store.h"

static void
take_result(struct arc_load *load)
{
	if (!__atomic_load_n(&load->finished, __ATOMIC_ACQUIRE)) {
		if (!arc_load_upstream(load)->is_open)
			arc_load_conclude(load, ARC_OUTCOME_ABANDONED);
		return;
	}
	load->load_time = arc_load_now(load) - load->began_at;
	if (load->lifetime == 0)
		load->lifetime = load->query.lifetime;
	if (load->status == ARC_OK || load->status == ARC_NOT_FOUND) {
		arc_load_conclude(load, ARC_OUTCOME_ANSWERED);
		return;
	}
	ARC_REGION_COUNT(load->query.region, loads_failed);
	arc_load_conclude(load, ARC_OUTCOME_FAILED);
}

static enum arc_status
keep_result(struct arc_load *load, const struct arc_load_result *result)
{
	static const struct arc_load_result blank;
	const struct arc_loads *loads = load->owner;
	size_t size = loads->upstream->options->max_load_size;
	char *room = loads->values + (size_t)(load - loads->all) * size;

	load->value = (struct arc_value){room, 0, 0};
	load->lifetime = 0;
	if (result == NULL || memcmp(result->reserved, blank.reserved, sizeof(blank.reserved)) != 0)
		return ARC_INVALID_ARGUMENT;
	if (result->status != ARC_OK)
		return ARC_OK;
	if (result->value == NULL && result->value_len > 0)
		return ARC_INVALID_ARGUMENT;
	if (result->value_len > size)
		return ARC_TOO_LARGE;
	if (result->value_len > 0)
		memcpy(room, result->value, result->value_len);
	load->value = (struct arc_value){room, result->value_len, result->flags};
	load->lifetime = result->lifetime;
	return ARC_OK;
}

enum arc_status
arc_load_finish(struct arc_load *load, const struct arc_load_result *result)
{
	struct arc_load_table *table = load->owner->table;
	enum arc_status status = keep_result(load, result);

	load->status = status != ARC_OK ? status : result->status;
	__atomic_fetch_add(&table->loaders_finishing, 1, __ATOMIC_RELAXED);
	__atomic_fetch_sub(&table->loaders_running, 1, __ATOMIC_RELEASE);
	/* Pairs with the acquire in take_result(). */
	__atomic_store_n(&load->finished, true, __ATOMIC_RELEASE);
	arc_load_ring_owner(load);
	arc_load_release(load);
	__atomic_fetch_sub(&table->loaders_finishing, 1, __ATOMIC_RELEASE);
	return status;
}

static bool
has_waiters(const struct arc_load *load)
{
	return __atomic_load_n(&load->references, __ATOMIC_RELAXED) > 1;
}

static void
call_loader(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;
	const struct arc_region_hooks *hooks = &region->shared->config.hooks;

	if (!region->upstream->is_open || (!load->query.bypass && arc_load_is_outdated(load)) ||
	    !(load->request.is_refresh || has_waiters(load))) {
		arc_load_conclude(load, ARC_OUTCOME_ABANDONED);
		return;
	}
	load->lease.is_late |= load->auxiliary != NULL;
	if (load->lease.is_late)
		ARC_REGION_COUNT(region, leases_late);
	load->phase = ARC_LOAD_LOADING;
	load->step = take_result;
	load->began_at = arc_load_now(load);
	arc_load_allow(load, region->options->lease);
	/* Waiters may have planned for a later time. */
	arc_load_ring_watchers(load);
	ARC_REGION_COUNT(region, loads_started);
	if (load->request.is_refresh)
		ARC_REGION_COUNT(region, loads_refreshing);
	__atomic_fetch_add(&load->references, 1, __ATOMIC_RELAXED);
	__atomic_fetch_add(&load->owner->table->loaders_running, 1, __ATOMIC_RELAXED);
	hooks->loader(load, &load->request, hooks->loader_context);
}

static void look(struct arc_load *load);

static void
decide(struct arc_load *load)
{
	if (arc_load_await(load, decide, arc_load_lag(load) + arc_lease_max_lag(load)))
		return;
	if (load->lease.is_contended && !load->look.has_failed &&
	    arc_load_upstream(load)->is_open) {
		ARC_REGION_COUNT(load->query.region, lease_waits);
		arc_load_rest(load, arc_load_begin, load->query.region->options->lease_check);
	} else if (load->lease.is_held && load->look.is_early && !load->look.has_failed) {
		look(load);
	} else {
		call_loader(load);
	}
}

static void
on_found(struct arc_fetch *fetch, struct arc_found *found)
{
	struct arc_load *load = ARC_CONTAINER(fetch, struct arc_load, fetch);
	uint64_t replaces = load->query.replaces;

	if (found->status == ARC_OK && (replaces == 0 || found->metadata.fresh_until != replaces)) {
		/* Otherwise the entry that asked for this refresh would go on asking. */
		arc_front_remove(&load->query.region->front, &load->query.name);
		arc_load_conclude(load, ARC_OUTCOME_CACHED);
	} else if (found->was_away && !load->look.is_repeated) {
		load->look.is_repeated = true;
		arc_load_continue(load, look);
	} else {
		load->look.has_failed = arc_is_outage(found->status);
		load->look.exists = found->exists;
		load->look.cas = found->cas;
		load->look.latency = found->latency;
		load->look.goes_at = found->metadata.stale_until;
		arc_load_continue(load, decide);
	}
}

static void
try_to_look(struct arc_load *load)
{
	uint64_t now = arc_load_now(load);
	enum arc_status status = ARC_QUEUE_FULL;

	load->look.is_early = load->auxiliary != NULL;
	if (arc_load_may_ask(load))
		status = arc_fetch_start(&load->fetch, &load->query, ARC_OP_GETS,
		                         load->query.region->shared->keeps_metadata,
		                         now + arc_load_upstream(load)->options->timeout, on_found);
	if (status == ARC_QUEUE_FULL && now < load->give_up_at)
		arc_load_wait(load, &load->owner->resources->client_room, load->query.party,
		              try_to_look);
	else if (status != ARC_OK)
		on_found(&load->fetch, &(struct arc_found){.status = status});
}

/* The value may have been stored since the miss, by the lease's last holder. */
static void
look(struct arc_load *load)
{
	load->give_up_at = arc_load_now(load) + arc_load_upstream(load)->options->timeout;
	try_to_look(load);
}

static void
await_lease(struct arc_load *load)
{
	if (!arc_load_await(load, await_lease, arc_load_lag(load) + arc_lease_max_lag(load)))
		look(load);
}

void
arc_load_begin(struct arc_load *load)
{
	const struct arc_upstream *upstream = arc_load_upstream(load);

	if (!upstream->is_open || (load->lease.is_contended && !has_waiters(load))) {
		arc_load_conclude(load, ARC_OUTCOME_ABANDONED);
	} else if (load->query.bypass || load->query.offline) {
		call_loader(load);
	} else if (load->query.region->options->share_loads == ARC_SHARE_IN_PROCESS ||
	           upstream->options->read_only) {
		look(load);
	} else {
		arc_lease_take(load);
		await_lease(load);
	}
}
