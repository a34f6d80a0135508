/* The steps of a load, the last one first. Each either takes the next or leaves a callback to. */
#include "cache/load.h"

#include "cache/wall_clock.h"
#include "proto/text.h"

#define TOKEN_SIZE 64

static const struct arc_expiry long_past = {ARC_EXPIRE_AT, 1};

static struct arc_upstream *
upstream_of(const struct arc_load *load)
{
	return load->query.region->upstream;
}

static void
allow(struct arc_load *load, uint64_t time)
{
	__atomic_store_n(&load->overdue_at, arc_upstream_now(upstream_of(load)) + time,
	                 __ATOMIC_RELAXED);
}

/* The cluster's answer has a deadline of its own, so only a stuck worker exceeds this. */
static void
await_cluster(struct arc_load *load)
{
	load->phase = ARC_LOAD_ASKING;
	allow(load, upstream_of(load)->options->timeout + load->query.region->options->lease);
}

static bool
ask(struct arc_load *load, const struct arc_request *request, arc_reply_fn *next)
{
	await_cluster(load);
	return arc_upstream_submit(upstream_of(load), request, next, load) == ARC_OK;
}

static size_t
write_token(const struct arc_load *load, char token[TOKEN_SIZE])
{
	const struct arc_upstream *upstream = upstream_of(load);
	char *end = arc_put_bytes(arc_put_decimal(token, upstream->origin), " ", 1);

	end = arc_put_bytes(arc_put_decimal(end, upstream->worker_id), " ", 1);
	return (size_t)(arc_put_decimal(end, load->serial) - token);
}

static bool
ask_about_lease(struct arc_load *load, enum arc_op op, struct arc_expiry expiry, arc_reply_fn *next)
{
	char name[ARC_OWN_KEY_SIZE], token[TOKEN_SIZE];
	const struct arc_request request = {
		.op = op,
		.key = name,
		.key_len = arc_lease_key(name, &load->query.name),
		.value = token,
		.value_len = write_token(load, token),
		.expiry = expiry,
		.cas = load->lease_cas,
	};

	return ask(load, &request, next);
}

static void
publish(struct arc_load *load)
{
	/* Pairs with the acquire of each waiter. */
	__atomic_store_n(&load->outcome, load->verdict, __ATOMIC_RELEASE);
	arc_load_table_ring(load->table);
}

static void
end(struct arc_load *load)
{
	arc_load_unlist(load);
	publish(load);
	load->phase = ARC_LOAD_ENDED;
	arc_load_release(load);
}

static bool
undo_store(struct arc_load *load, arc_reply_fn *next)
{
	const struct arc_request request = {
		.op = ARC_OP_DELETE,
		.key = load->query.name.data,
		.key_len = load->query.name.len,
	};

	load->stored = false;
	return ask(load, &request, next);
}

/* A lease that went after its check may have been revoked by a delete that came before the store.
 */
static void
on_released(const struct arc_reply *reply, void *context)
{
	struct arc_load *load = context;

	if (!load->stored || arc_status_classify(reply->status) != ARC_CLASS_DECLINED ||
	    !undo_store(load, on_released))
		end(load);
}

/* A delete has no condition. A cas to a time long past cannot remove a successor's lease. */
static void
release_lease(struct arc_load *load)
{
	if (load->lease_cas == 0 || !ask_about_lease(load, ARC_OP_CAS, long_past, on_released))
		end(load);
}

static void
on_followed_up(const struct arc_reply *reply, void *load)
{
	(void)reply;
	release_lease(load);
}

static void
leave_unstored(struct arc_load *load)
{
	if (load->verdict == ARC_OUTCOME_ANSWERED && load->status == ARC_OK && !load->query.bypass)
		ARC_REGION_COUNT(load->query.region, loads_unstored);
	release_lease(load);
}

static void store(struct arc_load *load);

static void
on_stored(const struct arc_reply *reply, void *context)
{
	struct arc_load *load = context;
	struct arc_local_region *region = load->query.region;
	bool forced = region->options->front_fill == ARC_FILL_ALWAYS &&
	              arc_status_classify(reply->status) != ARC_CLASS_DECLINED;

	if (load->status != ARC_OK) {
		release_lease(load);
		return;
	}
	/* The old value is gone. If it may have been deleted rather than expired, so is ours. */
	if (reply->status == ARC_NOT_FOUND && load->replacing && !arc_load_is_outdated(load) &&
	    arc_wall_clock_ms() >= load->old_value_goes_at) {
		load->replacing = false;
		store(load);
		return;
	}
	load->stored = reply->status == ARC_OK || reply->outcome_unknown;
	if (load->stored && arc_load_must_undo(load) && undo_store(load, on_followed_up))
		return;
	if ((reply->status == ARC_OK || forced) && !arc_load_is_outdated(load))
		arc_front_fill(&region->front, &load->query.name, load->snapshot, &load->value,
		               &load->metadata, load->lifetime);
	if (reply->status != ARC_OK)
		leave_unstored(load);
	else if (load->metadata.fresh_until == 0 ||
	         arc_metadata_store(region->upstream, &load->query.name, &load->metadata,
	                            on_followed_up, load) != ARC_OK)
		release_lease(load);
}

/* Only over what the load saw before it began, so that it cannot replace anything newer. */
static void
store(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;
	struct arc_value stored = load->value;
	struct arc_request request = {
		.op = load->replacing ? ARC_OP_CAS : ARC_OP_ADD,
		.key = load->query.name.data,
		.key_len = load->query.name.len,
		.cas = load->value_cas,
		.expiry = long_past, /* if the source no longer has the value */
	};

	if (load->status == ARC_OK) {
		if (arc_codec_encode(region->codec, &stored) != ARC_OK) {
			leave_unstored(load);
			return;
		}
		load->metadata =
			arc_metadata_make(region->shared, &stored, load->lifetime, load->load_time);
		request.value = stored.data;
		request.value_len = stored.len;
		request.flags = stored.flags;
		request.expiry = arc_metadata_expiry(&load->metadata, load->lifetime);
	}
	if (ask(load, &request, on_stored))
		load->snapshot = arc_front_snapshot_write(&region->front, load->query.name.hash);
	else
		leave_unstored(load);
}

static void
store_if_entitled(struct arc_load *load, bool entitled)
{
	entitled = entitled && load->verdict == ARC_OUTCOME_ANSWERED && !load->query.bypass &&
	           (load->status == ARC_OK || load->replacing);
	/* Checked again after it is announced: whoever outdates it later then sees this. */
	__atomic_store_n(&load->storing, entitled && !arc_load_is_outdated(load), __ATOMIC_SEQ_CST);
	if (entitled && !arc_load_is_outdated(load))
		store(load);
	else
		leave_unstored(load);
}

/* If the lease cannot be read back, it is taken to have lasted as long as it was meant to. */
static bool
was_in_time(const struct arc_load *load)
{
	return load->verdict == ARC_OUTCOME_ANSWERED &&
	       load->load_time < load->query.region->options->lease;
}

static void
on_lease_read(const struct arc_reply *reply, void *context)
{
	struct arc_load *load = context;
	char token[TOKEN_SIZE];

	if (reply->status == ARC_OK && reply->value_len == write_token(load, token) &&
	    memcmp(reply->value, token, reply->value_len) == 0) {
		load->lease_cas = reply->cas;
		store_if_entitled(load, true);
	} else {
		store_if_entitled(load, arc_is_outage(reply->status) && was_in_time(load));
	}
}

static void
conclude(struct arc_load *load, enum arc_load_outcome verdict)
{
	load->verdict = verdict;
	if (!load->has_lease ||
	    !ask_about_lease(load, ARC_OP_GETS, (struct arc_expiry){0}, on_lease_read))
		store_if_entitled(load, !load->has_lease || was_in_time(load));
}

static void
take_result(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;

	load->load_time = arc_upstream_now(region->upstream) - load->began_at;
	if (load->lifetime == 0)
		load->lifetime = load->query.lifetime;
	if (load->status != ARC_OK && load->status != ARC_NOT_FOUND) {
		ARC_REGION_COUNT(region, loads_failed);
		conclude(load, ARC_OUTCOME_FAILED);
		return;
	}
	load->verdict = ARC_OUTCOME_ANSWERED;
	if (!region->options->wait_for_store)
		publish(load);
	conclude(load, ARC_OUTCOME_ANSWERED);
}

static enum arc_status
keep_result(struct arc_load *load, const struct arc_load_result *result)
{
	static const struct arc_load_result blank;
	const struct arc_loads *loads = load->query.region->loads;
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
	struct arc_load_table *table = load->table;
	enum arc_status status = keep_result(load, result);

	load->status = status != ARC_OK ? status : result->status;
	__atomic_fetch_add(&table->loaders_finishing, 1, __ATOMIC_RELAXED);
	__atomic_fetch_sub(&table->loaders_running, 1, __ATOMIC_RELEASE);
	/* Pairs with the acquire in advance(). */
	__atomic_store_n(&load->finished, true, __ATOMIC_RELEASE);
	arc_load_table_ring(table);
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
		conclude(load, ARC_OUTCOME_ABANDONED);
		return;
	}
	load->phase = ARC_LOAD_LOADING;
	load->began_at = arc_upstream_now(region->upstream);
	allow(load, region->options->lease);
	/* Waiters may have planned for a later time. */
	arc_load_table_ring(load->table);
	ARC_REGION_COUNT(region, loads_started);
	if (load->request.is_refresh)
		ARC_REGION_COUNT(region, loads_refreshing);
	__atomic_fetch_add(&load->references, 1, __ATOMIC_RELAXED);
	__atomic_fetch_add(&load->table->loaders_running, 1, __ATOMIC_RELAXED);
	hooks->loader(load, &load->request, hooks->loader_context);
}

static void
rest(struct arc_load *load)
{
	const struct arc_region_options *options = load->query.region->options;
	struct arc_loads *loads = load->query.region->loads;

	if (!loads->upstream->is_open) {
		conclude(load, ARC_OUTCOME_ABANDONED);
		return;
	}
	load->phase = ARC_LOAD_RESTING;
	load->wake_at = arc_upstream_now(loads->upstream) + options->lease_check;
	allow(load, options->lease_check + options->lease);
	arc_loads_wake_by(loads, load->wake_at);
}

static void
on_found(struct arc_fetch *fetch, const struct arc_found *found)
{
	struct arc_load *load = (void *)((char *)fetch - offsetof(struct arc_load, fetch));
	uint64_t replaces = load->query.replaces;

	if (found->status == ARC_OK && (replaces == 0 || found->metadata.fresh_until != replaces)) {
		/* Otherwise the entry that asked for this refresh would go on asking. */
		arc_front_remove(&load->query.region->front, &load->query.name);
		conclude(load, ARC_OUTCOME_CACHED);
	} else if (load->contended && !arc_is_outage(found->status)) {
		ARC_REGION_COUNT(load->query.region, lease_waits);
		rest(load);
	} else {
		load->replacing = found->exists;
		load->value_cas = found->cas;
		load->old_value_goes_at = found->metadata.stale_until;
		call_loader(load);
	}
}

/* The value may have been stored since the miss, by the lease's last holder. */
static void
look(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;

	await_cluster(load);
	load->fetch.region = region;
	load->fetch.done = on_found;
	if (arc_fetch_start(&load->fetch, ARC_OP_GETS, &load->query.name,
	                    region->shared->keeps_metadata, 0) != ARC_OK)
		rest(load);
}

static void
on_lease_taken(const struct arc_reply *reply, void *context)
{
	struct arc_load *load = context;

	load->has_lease = reply->status == ARC_OK;
	load->contended = reply->status == ARC_NOT_STORED;
	look(load);
}

static void
begin(struct arc_load *load)
{
	const struct arc_region_options *options = load->query.region->options;
	/* A server's clock has whole seconds, so an item may go up to one early. */
	struct arc_expiry expiry = {ARC_EXPIRE_AFTER, arc_whole_seconds(options->lease) + 1};

	if (load->contended && !has_waiters(load))
		conclude(load, ARC_OUTCOME_ABANDONED);
	else if (load->query.bypass || load->query.offline)
		call_loader(load);
	else if (options->share_loads == ARC_SHARE_IN_PROCESS || load->has_lease ||
	         upstream_of(load)->options->read_only)
		look(load);
	else if (!ask_about_lease(load, ARC_OP_ADD, expiry, on_lease_taken))
		rest(load);
}

static void
advance(struct arc_loads *loads, struct arc_load *load)
{
	if (load->phase == ARC_LOAD_RESTING) {
		if (!loads->upstream->is_open ||
		    arc_upstream_poll_time(loads->upstream) >= load->wake_at)
			begin(load);
		else
			arc_loads_wake_by(loads, load->wake_at);
	}
	if (load->phase == ARC_LOAD_LOADING) {
		if (__atomic_load_n(&load->finished, __ATOMIC_ACQUIRE))
			take_result(load);
		else if (!loads->upstream->is_open)
			conclude(load, ARC_OUTCOME_ABANDONED);
	}
	if (load->phase == ARC_LOAD_ENDED)
		arc_load_reap(loads, load);
}

void
arc_loads_poll(struct arc_loads *loads)
{
	struct arc_load *next;

	for (struct arc_load *load = TAILQ_FIRST(&loads->active); load; load = next) {
		next = TAILQ_NEXT(load, entry);
		advance(loads, load);
	}
}

bool
arc_loads_are_running(const struct arc_loads *loads)
{
	const struct arc_load *load;

	TAILQ_FOREACH (load, &loads->active, entry)
		if (load->phase != ARC_LOAD_ENDED)
			return true;
	return false;
}
