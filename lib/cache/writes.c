/* Tells the stamps, the loads and the logs of each write. */
#include "cache/writes.h"

static void
observe_flush(struct arc_local_cache *local, uint64_t delay, bool ended)
{
	if (delay > 0)
		arc_stamps_expect_flush(&local->cache->stamps, arc_upstream_now(&local->upstream),
		                        delay, local->upstream.options->timeout);
	arc_stamps_raise_all(&local->cache->stamps);
	for (size_t i = 0; ended && i < local->cache->region_count; i++)
		if (local->logs[i].writer != NULL)
			arc_log_write_all(local->logs[i].writer);
}

static bool
may_hold(const struct arc_local_region *region, const struct arc_store_key *key)
{
	const char *prefix = region->options->prefix;
	size_t len = strlen(prefix);

	/* Processes take up a live prefix at different moments, so any key may be another's. */
	if (len == 0 || region->options->target[0] != '\0')
		return true;
	return key->len > len && key->data[len] == ':' && memcmp(key->data, prefix, len) == 0;
}

static void
observe_key(struct arc_local_cache *local, const struct arc_write *write, bool ended)
{
	const struct arc_store_key key = arc_hashed_key(write->key.data, write->key.len);
	struct arc_cache *cache = local->cache;

	arc_stamps_raise(&cache->stamps, key.hash);
	arc_load_table_outdate(&cache->load_table, &key, write->context,
	                       write->op == ARC_OP_DELETE);
	for (size_t i = 0; ended && local->has_logs && i < cache->region_count; i++)
		if (local->logs[i].writer != NULL && may_hold(&local->regions[i], &key))
			arc_log_write_key(local->logs[i].writer, &key);
}

void
arc_writes_observe(struct arc_local_cache *local, const struct arc_write *write, bool ended)
{
	/* Only these cannot change a plain value. */
	bool is_for_collection = write->op >= ARC_OP_LOP_CREATE && write->op <= ARC_OP_BOP_SMGET;

	if (write->op == ARC_OP_FLUSH_ALL || write->op == ARC_OP_FLUSH_PREFIX)
		observe_flush(local, write->flush_delay, ended);
	else if (!is_for_collection && !arc_key_is_own(write->key.data, write->key.len))
		observe_key(local, write, ended);
}
