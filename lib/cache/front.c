/* Opens a region's front cache, and fills and empties it. */
#include "cache/front.h"

#include "cache/lru.h"
#include "cache/wall_clock.h"
#include "core/alloc.h"

#define LOG_STAMPS 4096

bool
arc_front_open(struct arc_front *front, const struct arc_region *region,
               const struct arc_upstream *upstream, struct arc_stamps *stamps,
               const struct arc_front *owner)
{
	const struct arc_region_options *options = &region->config.options;
	const struct arc_region_hooks *hooks = &region->config.hooks;
	const struct arc_store_params params = {
		.worker_id = upstream->worker_id,
		.entries = options->front_entries,
		.bytes = options->front_bytes,
	};

	*front = (struct arc_front){
		.ops = hooks->store != NULL ? hooks->store : &arc_lru_ops,
		.stamps = stamps,
		.counters = upstream->counters,
		.trusted_until = ARC_NEVER,
		.region_index = region->index,
		.region = region,
		.upstream = upstream,
	};
	if (region->front_owner == NULL)
		return true;
	if (options->invalidation != ARC_INVALIDATION_OFF) {
		front->trusted_until = 0;
		front->log_stamps = arc_alloc(LOG_STAMPS, sizeof(*front->log_stamps));
		if (front->log_stamps == NULL)
			return false;
	}
	front->store =
		owner != NULL ? owner->store : front->ops->open(&params, hooks->store_context);
	return front->store != NULL;
}

void
arc_front_close(struct arc_front *front)
{
	if (front->store != NULL && front->region->front_owner == front->region)
		front->ops->close(front->store);
	arc_free(front->log_stamps);
}

struct arc_snapshot
arc_front_snapshot(const struct arc_front *front, uint64_t hash)
{
	return (struct arc_snapshot){
		arc_front_version(front, hash),
		front->log_stamps != NULL ? front->log_stamps[hash % LOG_STAMPS] : 0,
	};
}

struct arc_snapshot
arc_front_snapshot_write(const struct arc_front *front, uint64_t hash)
{
	struct arc_snapshot snapshot = arc_front_snapshot(front, hash);

	snapshot.version++;
	return snapshot;
}

/* False if the value is not to be kept. */
static bool
make_record(const struct arc_front *front, const struct arc_fill *fill, uint64_t hash,
            uint32_t flags, struct arc_record *record)
{
	const struct arc_metadata *metadata = &fill->metadata;
	struct arc_snapshot current;
	uint64_t now;

	if (front->store == NULL)
		return false;
	current = arc_front_snapshot(front, hash);
	if (current.version != fill->snapshot.version || current.logged != fill->snapshot.logged)
		return false;
	now = arc_upstream_now(front->upstream);
	*record = (struct arc_record){
		.version = current.version,
		.fresh_until = fill->lifetime > 0 ? now + fill->lifetime * ARC_SECOND : ARC_NEVER,
		.lead = arc_metadata_lead(front->region, metadata),
		.metadata = metadata->fresh_until,
		.region = front->region_index,
		.flags = flags,
	};
	if (metadata->fresh_until != 0) {
		uint64_t wall = arc_wall_clock_ms();

		record->fresh_until = now + (ARC_MAX(metadata->fresh_until, wall) - wall) * ARC_MS;
	}
	record->expires =
		ARC_MIN(now + front->region->config.options.front_lifetime, record->fresh_until);
	record->expires = ARC_MIN(record->expires, arc_stamps_next_flush(front->stamps, now));
	return record->expires > now;
}

void
arc_front_fill(struct arc_front *front, const struct arc_fill *fill,
               const struct arc_store_key *key, const struct arc_value *value,
               struct arc_budget *budget)
{
	struct arc_record record, *room;

	if (!make_record(front, fill, key->hash, value->flags, &record))
		return;
	room = front->ops->put(front->store, key, sizeof(record) + value->len);
	arc_budget_spend(budget, ARC_PRICE_REQUEST);
	if (room == NULL)
		return;
	*room = record;
	if (value->len > 0)
		memcpy(room + 1, value->data, value->len);
	arc_budget_spend_on_copy(budget, value->len);
	ARC_COUNT(front->counters, front_fills);
}

bool
arc_front_fill_slice(struct arc_front *front, struct arc_fill *fill,
                     const struct arc_store_key *key, const struct arc_value *value,
                     struct arc_budget *budget)
{
	size_t len = ARC_MIN(value->len - fill->copied,
	                     ARC_MAX(arc_budget_bytes(budget), ARC_SMALL_VALUE));
	struct arc_record record;

	/* The application's store is promised a whole record before its next call. */
	if (fill->record == NULL && (len == value->len || front->ops != &arc_lru_ops)) {
		arc_front_fill(front, fill, key, value, budget);
		return true;
	}
	if (!make_record(front, fill, key->hash, value->flags, &record)) {
		arc_front_abort_fill(front, fill);
		return true;
	}
	if (fill->record == NULL) {
		fill->record = arc_lru_reserve(front->store, key, sizeof(record) + value->len);
		if (fill->record == NULL)
			return true;
		*fill->record = record;
		fill->key_len = key->len;
	}
	memcpy((char *)(fill->record + 1) + fill->copied, (const char *)value->data + fill->copied,
	       len);
	arc_budget_spend_on_copy(budget, len);
	fill->copied += len;
	if (fill->copied < value->len)
		return false;
	arc_lru_commit(front->store, key, fill->record);
	fill->record = NULL;
	ARC_COUNT(front->counters, front_fills);
	return true;
}

void
arc_front_abort_fill(struct arc_front *front, struct arc_fill *fill)
{
	if (fill->record != NULL)
		arc_lru_discard(front->store, fill->key_len, fill->record);
	fill->record = NULL;
}

bool
arc_front_remove(struct arc_front *front, const struct arc_store_key *key)
{
	const struct arc_record *record;
	bool was_current;
	size_t size;

	if (front->store == NULL)
		return false;
	record = front->ops->find(front->store, key, &size);
	if (record == NULL)
		return false;
	was_current = record->region == front->region_index &&
	              record->version == arc_front_version(front, key->hash) &&
	              arc_upstream_now(front->upstream) < record->expires;
	front->ops->remove(front->store, key);
	return was_current;
}

bool
arc_front_invalidate(struct arc_front *front, const struct arc_store_key *key)
{
	front->log_stamps[key->hash % LOG_STAMPS]++;
	return arc_front_remove(front, key);
}

void
arc_front_clear(struct arc_front *front)
{
	front->clears++;
	if (front->store != NULL)
		ARC_COUNT(front->counters, front_clears);
}
