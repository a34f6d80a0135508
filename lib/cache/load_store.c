/* The steps after the loader, the last one first. Each takes the next, or arranges for it. */
#include "cache/load_store.h"

#include "cache/wall_clock.h"

/* The most that one value counts for in the window, so that any value fits. */
#define WINDOW_SHARE 8
/* The bytes hashed for one unit of a budget. */
#define DIGEST_BYTES_PER_UNIT 16

static void
give_window(struct arc_load *load)
{
	if (load->store.window != 0)
		arc_quota_give(&load->owner->store_window, load->query.party, load->store.window);
	load->store.window = 0;
}

static void
give_compressor(struct arc_load *load)
{
	if (load->store.holds_compressor)
		arc_quota_give(&load->query.region->compressor, 0, 1);
	load->store.holds_compressor = false;
}

static void
drop_encoded(struct arc_load *load)
{
	give_compressor(load);
	arc_memory_give(&load->owner->resources->staging, &load->store.staged);
	load->store.is_encoded = false;
}

/*
 * Returns true while the load waits for an answer about its lease. If that node lags, the load is
 * charged to it. Over that node's share, the load gives up as soon as another needs its room.
 */
static bool
await_lease(struct arc_load *load, arc_load_step_fn *step, bool may_answer)
{
	struct arc_quota *quota = &load->owner->quota;
	struct arc_auxiliaries *auxiliaries = &load->owner->resources->auxiliaries;
	size_t party;

	if (arc_load_await(load, step, arc_load_lag(load) + arc_lease_max_lag(load)))
		return true;
	if (load->auxiliary == NULL)
		return false;
	give_window(load);
	if (may_answer)
		arc_load_publish(load);
	party = arc_auxiliary_party(load->auxiliary);
	if (load->party != party && arc_quota_transfer(quota, load->party, party, 1))
		load->party = party;
	if (load->party == party)
		return arc_load_await(load, step, ARC_NEVER);
	if (!arc_quota_is_wanted(quota))
		return arc_load_await(load, step,
		                      arc_auxiliaries_lag(auxiliaries, party) +
		                              load->query.region->options->max_lag);
	arc_load_abandon_auxiliary(load);
	return false;
}

static enum arc_status
submit(struct arc_load *load, const struct arc_request *request, arc_reply_fn *next)
{
	if (!arc_load_may_ask(load))
		return ARC_QUEUE_FULL;
	return arc_upstream_submit(arc_load_upstream(load), request, next, load);
}

static void release_lease(struct arc_load *load);

static void
on_undone(const struct arc_reply *reply, void *load)
{
	(void)reply;
	release_lease(load);
}

/* An outdated value must go, so this waits for room for as long as that takes. */
static void
undo_store(struct arc_load *load)
{
	const struct arc_request request = {
		.op = ARC_OP_DELETE,
		.key = load->query.name.data,
		.key_len = load->query.name.len,
	};
	enum arc_status status = submit(load, &request, on_undone);

	load->store.may_have_applied = false;
	if (status == ARC_QUEUE_FULL)
		arc_load_wait(load, &load->owner->resources->client_room, load->query.party,
		              undo_store);
	else if (status != ARC_OK)
		release_lease(load);
}

/*
 * A lease that went after its check may have been revoked by a delete that came before the store.
 * So may one whose release the load has had to abandon.
 */
static void
await_release(struct arc_load *load)
{
	if (await_lease(load, await_release, true))
		return;
	if (load->store.may_have_applied &&
	    (arc_status_classify(load->answer) == ARC_CLASS_DECLINED ||
	     load->answer == ARC_CANCELLED))
		undo_store(load);
	else
		arc_load_end(load);
}

static void
release_lease(struct arc_load *load)
{
	if (load->lease.cas == 0) {
		arc_load_end(load);
		return;
	}
	arc_lease_release(load);
	await_release(load);
}

static void
leave_unstored(struct arc_load *load)
{
	drop_encoded(load);
	give_window(load);
	if (load->verdict == ARC_OUTCOME_ANSWERED && load->status == ARC_OK && !load->query.bypass)
		ARC_REGION_COUNT(load->query.region, loads_unstored);
	release_lease(load);
}

/* Whoever takes the lease next should find the metadata. */
static void
await_metadata(struct arc_load *load)
{
	if (arc_load_await(load, await_metadata,
	                   arc_load_lag(load) + load->query.region->options->max_lag))
		return;
	arc_load_abandon_auxiliary(load);
	release_lease(load);
}

static void
fill_front(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;
	bool is_stored = load->store.status == ARC_OK;
	bool is_forced = region->options->front_fill == ARC_FILL_ALWAYS &&
	                 arc_status_classify(load->store.status) != ARC_CLASS_DECLINED;

	if (!(is_stored || is_forced) || arc_load_is_outdated(load)) {
		arc_front_abort_fill(&region->front, &load->store.fill);
	} else if (!arc_front_fill_slice(&region->front, &load->store.fill, &load->query.name,
	                                 &load->value, arc_load_budget(load))) {
		arc_load_continue(load, fill_front);
		return;
	}
	if (is_stored)
		await_metadata(load);
	else
		leave_unstored(load);
}

static void encode(struct arc_load *load);

static void
on_stored(const struct arc_reply *reply, void *context)
{
	struct arc_load *load = context;
	struct arc_metadata_write write;

	/* The old value is gone. If it may have been deleted rather than expired, so is ours. */
	if (load->status == ARC_OK && reply->status == ARC_NOT_FOUND && load->look.exists &&
	    !load->lease.is_late && !arc_load_is_outdated(load) &&
	    arc_wall_clock_ms() >= load->look.goes_at) {
		load->look.exists = false;
		arc_load_continue(load, encode);
		return;
	}
	give_window(load);
	if (load->status != ARC_OK) {
		release_lease(load);
		return;
	}
	load->store.status = reply->status;
	load->store.may_have_applied = reply->status == ARC_OK || reply->outcome_unknown;
	if (load->store.may_have_applied && arc_load_must_undo(load)) {
		undo_store(load);
		return;
	}
	if (reply->status == ARC_OK && load->store.fill.metadata.fresh_until != 0)
		arc_load_ask_auxiliary(load, arc_metadata_write(&write, &load->query.name,
		                                                &load->store.fill.metadata));
	arc_load_continue(load, fill_front);
}

static void check_lease(struct arc_load *load);

static void
await_renewal(struct arc_load *load)
{
	if (await_lease(load, await_renewal, false))
		return;
	if (arc_status_classify(load->answer) == ARC_CLASS_DECLINED)
		leave_unstored(load);
	else
		check_lease(load);
}

/* Our own backlog must not cost the load its lease. */
static void
wait_to_store(struct arc_load *load, struct arc_quota *quota, size_t party, arc_load_step_fn *step)
{
	uint64_t now = arc_load_now(load);

	if (now >= load->give_up_at || !arc_load_upstream(load)->is_open ||
	    arc_load_is_outdated(load)) {
		leave_unstored(load);
	} else if (load->lease.cas != 0 &&
	           now - load->lease.taken_at >= arc_lease_renewal_interval(load)) {
		arc_lease_renew(load);
		await_renewal(load);
	} else {
		arc_load_wait(load, quota, party, step);
	}
}

/* Keeps what was compressed, if there is room, while the compressor serves other nodes. */
static void
set_encoded_aside(struct arc_load *load)
{
	struct arc_load_store *store = &load->store;

	if (store->holds_compressor && store->encoded.data != load->value.data) {
		store->staged = arc_memory_take(&load->owner->resources->staging, load->query.party,
		                                store->encoded.len, NULL);
		store->is_encoded = store->staged.data != NULL;
		if (store->is_encoded && store->encoded.len > 0)
			memcpy(store->staged.data, store->encoded.data, store->encoded.len);
		arc_budget_spend_on_copy(arc_load_budget(load), store->encoded.len);
		store->encoded.data = store->staged.data;
	}
	give_compressor(load);
}

/* Only over what the load saw before it began, so that it cannot replace anything newer. */
static void
send_store(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;
	const struct arc_value *encoded = &load->store.encoded;
	struct arc_fill *fill = &load->store.fill;
	struct arc_request request = {
		.op = load->look.exists ? ARC_OP_CAS : ARC_OP_ADD,
		.key = load->query.name.data,
		.key_len = load->query.name.len,
		.cas = load->look.cas,
		.expiry = ARC_LONG_PAST, /* if the source no longer has the value */
	};
	enum arc_status status = ARC_NOT_STORED;

	if (load->status == ARC_OK) {
		fill->metadata =
			arc_metadata_make(region->shared, encoded, load->lifetime, load->load_time);
		fill->lifetime = load->lifetime;
		request.value = encoded->data;
		request.value_len = encoded->len;
		request.flags = encoded->flags;
		request.expiry = arc_metadata_expiry(&fill->metadata, load->lifetime);
		arc_budget_spend(arc_load_budget(load), encoded->len / DIGEST_BYTES_PER_UNIT);
	}
	/* Checked again after it is announced: whoever outdates it later then sees this. */
	__atomic_store_n(&load->storing, !arc_load_is_outdated(load), __ATOMIC_SEQ_CST);
	if (!arc_load_is_outdated(load))
		status = submit(load, &request, on_stored);
	if (status == ARC_OK) {
		fill->snapshot = arc_front_snapshot_write(&region->front, load->query.name.hash);
		arc_budget_spend_on_copy(arc_load_budget(load), request.value_len);
		drop_encoded(load);
		return;
	}
	__atomic_store_n(&load->storing, false, __ATOMIC_SEQ_CST);
	if (status != ARC_QUEUE_FULL) {
		leave_unstored(load);
		return;
	}
	set_encoded_aside(load);
	wait_to_store(load, &load->owner->resources->client_room, load->query.party, encode);
}

static void
compress(struct arc_load *load)
{
	enum arc_status status = ARC_CLOSED;

	if (arc_load_upstream(load)->is_open &&
	    !arc_sliced_encode(load->query.region->sliced_codec, arc_load_budget(load),
	                       &load->store.encoded, &status)) {
		arc_load_continue(load, compress);
	} else if (status == ARC_OK) {
		load->store.is_encoded = true;
		arc_load_continue(load, send_store);
	} else {
		leave_unstored(load);
	}
}

static void
encode(struct arc_load *load)
{
	struct arc_local_region *region = load->query.region;

	if (load->status != ARC_OK || load->store.is_encoded) {
		send_store(load);
	} else if (arc_codec_encodes_quickly(region->codec, &load->value)) {
		load->store.encoded = load->value;
		arc_budget_spend(arc_load_budget(load),
		                 arc_codec_encode_price(region->codec, load->value.len));
		if (arc_codec_encode(region->codec, &load->store.encoded) == ARC_OK)
			send_store(load);
		else
			leave_unstored(load);
	} else if (arc_quota_take(&region->compressor, 0, 1, &load->task)) {
		load->store.holds_compressor = true;
		arc_sliced_encode_begin(region->sliced_codec, &load->value);
		compress(load);
	} else {
		wait_to_store(load, &region->compressor, 0, encode);
	}
}

/* Stores go out a few at a time, so that none times out behind the others, or holds up reads. */
static void
enter_window(struct arc_load *load)
{
	struct arc_quota *window = &load->owner->store_window;
	size_t amount = ARC_MIN(load->value.len + 1, window->capacity / WINDOW_SHARE);

	if (load->store.window == 0 &&
	    !arc_quota_take(window, load->query.party, amount, &load->task)) {
		load->store.has_waited = true;
		wait_to_store(load, window, load->query.party, enter_window);
		return;
	}
	load->store.window = amount;
	if (load->store.has_waited && load->lease.is_held)
		check_lease(load);
	else
		encode(load);
}

/*
 * A delete may have come after a late load's loader began and before its lease, and revoked
 * nothing. Only a cas over an old value would notice that.
 */
static void
store_if_entitled(struct arc_load *load, bool is_entitled)
{
	bool may_add = load->status == ARC_OK && !load->lease.is_late;

	if (is_entitled && load->verdict == ARC_OUTCOME_ANSWERED && !load->query.bypass &&
	    (may_add || load->look.exists) && !arc_load_is_outdated(load))
		enter_window(load);
	else
		leave_unstored(load);
}

static bool
may_have_lapsed(const struct arc_load *load)
{
	return arc_load_now(load) - load->lease.taken_at >= load->query.region->options->lease;
}

/* If the lease cannot be read back, it is taken to have lasted as long as it was meant to. */
static void
await_check(struct arc_load *load)
{
	if (!await_lease(load, await_check, load->verdict != ARC_OUTCOME_ANSWERED))
		store_if_entitled(load, load->lease.cas != 0 ||
		                                (arc_is_outage(load->answer) &&
		                                 !load->lease.is_late && !may_have_lapsed(load)));
}

static void
check_lease(struct arc_load *load)
{
	load->store.has_waited = false;
	arc_lease_read(load);
	await_check(load);
}

/* A lease that is granted late must still be released. */
static void
settle_lease(struct arc_load *load)
{
	if (await_lease(load, settle_lease, load->verdict != ARC_OUTCOME_ANSWERED))
		return;
	if (load->lease.is_held)
		check_lease(load);
	else
		store_if_entitled(load, !load->lease.is_late);
}

void
arc_load_conclude(struct arc_load *load, enum arc_load_outcome verdict)
{
	struct arc_upstream *upstream = arc_load_upstream(load);
	const struct arc_region_options *options = load->query.region->options;
	uint64_t now = arc_load_now(load);

	load->verdict = verdict;
	load->give_up_at = now + options->load_timeout;
	if (verdict == ARC_OUTCOME_ANSWERED) {
		/* A value that waits long to be stored must not be handed to new requests
		 * meanwhile. */
		__atomic_store_n(&load->joinable_until, now + upstream->options->timeout,
		                 __ATOMIC_RELAXED);
		if (load->lifetime != 0)
			load->give_up_at =
				ARC_MIN(load->give_up_at, now + load->lifetime * ARC_SECOND);
		if (!options->wait_for_store)
			arc_load_publish(load);
	}
	/* A program may poll only while something is pending. */
	load->is_pending = true;
	arc_upstream_add_pending(upstream, 1);
	settle_lease(load);
}
