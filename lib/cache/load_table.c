/* Lists, finds and recycles loads. */
#include "cache/load_table.h"

#include <sched.h>

#include <rte_bitops.h>
#include <rte_common.h>

#include "core/alloc.h"

/* Each lost race means that another worker has listed a load, so a few are plenty. */
#define ATTEMPTS 4

bool
arc_load_table_init(struct arc_load_table *table, const struct arc_options *options,
                    const struct arc_stamps *stamps)
{
	table->stamps = stamps;
	table->mask = rte_align64pow2(options->workers * options->max_loads * ARC_LOAD_CELLS) - 1;
	table->cells = arc_alloc(table->mask + 1, sizeof(struct arc_load *));
	return table->cells != NULL;
}

void
arc_load_table_destroy(struct arc_load_table *table)
{
	arc_free(table->cells);
}

bool
arc_load_table_is_in_use(const struct arc_load_table *table)
{
	return __atomic_load_n(&table->loaders_running, __ATOMIC_ACQUIRE) > 0;
}

void
arc_load_table_quiesce(const struct arc_load_table *table)
{
	while (__atomic_load_n(&table->loaders_finishing, __ATOMIC_ACQUIRE) > 0)
		sched_yield();
}

bool
arc_loads_init(struct arc_loads *loads, struct arc_upstream *upstream, struct arc_heap *heap,
               struct arc_load_table *table, bool has_loader)
{
	size_t count = has_loader ? upstream->options->max_loads : 0;

	loads->upstream = upstream;
	loads->heap = heap;
	loads->table = table;
	TAILQ_INIT(&loads->spare);
	TAILQ_INIT(&loads->active);
	loads->all = arc_alloc(count, sizeof(*loads->all));
	loads->values = arc_reserve(count, upstream->options->max_load_size);
	return loads->all != NULL && loads->values != NULL;
}

void
arc_loads_destroy(struct arc_loads *loads)
{
	arc_free(loads->all);
	arc_free(loads->values);
}

static struct arc_load **
cells_of(const struct arc_load_table *table, uint64_t hash)
{
	return &table->cells[hash & table->mask & ~(size_t)(ARC_LOAD_CELLS - 1)];
}

static void
drop_reference(struct arc_load_table *table, struct arc_load *load)
{
	/* Pairs with the acquire in arc_load_reap(). */
	if (__atomic_sub_fetch(&load->references, 1, __ATOMIC_RELEASE) == 0)
		arc_load_table_ring(table);
}

void
arc_load_release(struct arc_load *load)
{
	drop_reference(load->table, load);
}

/* The cell's load, with a reference, if it is for this key. */
static struct arc_load *
hold(struct arc_load_table *table, struct arc_load **cell, const struct arc_store_key *key)
{
	struct arc_load *load = __atomic_load_n(cell, __ATOMIC_SEQ_CST);
	uint32_t references;

	if (load == NULL || __atomic_load_n(&load->hash, __ATOMIC_RELAXED) != key->hash)
		return NULL;
	references = __atomic_load_n(&load->references, __ATOMIC_RELAXED);
	do {
		if (references == 0)
			return NULL;
		/* Pairs with the release in prepare(). */
	} while (!__atomic_compare_exchange_n(&load->references, &references, references + 1, true,
	                                      __ATOMIC_ACQUIRE, __ATOMIC_RELAXED));
	if (__atomic_load_n(cell, __ATOMIC_SEQ_CST) == load && load->query.name.len == key->len &&
	    memcmp(load->query.name.data, key->data, key->len) == 0)
		return load;
	drop_reference(table, load);
	return NULL;
}

void
arc_load_unlist(struct arc_load *load)
{
	struct arc_load *expected = load;

	if (load->cell != NULL)
		__atomic_compare_exchange_n(load->cell, &expected, NULL, false, __ATOMIC_SEQ_CST,
		                            __ATOMIC_SEQ_CST);
}

static bool
was_flushed(const struct arc_load *load)
{
	return arc_stamps_flushes(load->table->stamps) != load->flushes;
}

bool
arc_load_is_outdated(const struct arc_load *load)
{
	return __atomic_load_n(&load->outdated, __ATOMIC_SEQ_CST) || was_flushed(load);
}

void
arc_load_table_outdate(struct arc_load_table *table, const struct arc_store_key *key,
                       const void *writer, bool deletes)
{
	struct arc_load **cells = cells_of(table, key->hash);

	for (size_t i = 0; i < ARC_LOAD_CELLS; i++) {
		struct arc_load *load = hold(table, &cells[i], key);

		if (load == NULL)
			continue;
		if (load != writer) {
			if (deletes)
				__atomic_store_n(&load->deleted, true, __ATOMIC_SEQ_CST);
			__atomic_store_n(&load->outdated, true, __ATOMIC_SEQ_CST);
		}
		drop_reference(table, load);
	}
}

bool
arc_load_must_undo(const struct arc_load *load)
{
	return __atomic_load_n(&load->deleted, __ATOMIC_SEQ_CST) || was_flushed(load);
}

static bool
is_overdue(const struct arc_local_region *region, const struct arc_load *load)
{
	return arc_upstream_now(region->upstream) >=
	       __atomic_load_n(&load->overdue_at, __ATOMIC_RELAXED);
}

bool
arc_load_table_doubts(const struct arc_local_region *region, const struct arc_store_key *key)
{
	struct arc_load_table *table = region->loads->table;
	struct arc_load **cells = cells_of(table, key->hash);
	bool doubtful = false;

	for (size_t i = 0; i < ARC_LOAD_CELLS && !doubtful; i++) {
		struct arc_load *load = hold(table, &cells[i], key);

		if (load == NULL)
			continue;
		doubtful = arc_load_must_undo(load) &&
		           __atomic_load_n(&load->storing, __ATOMIC_SEQ_CST) &&
		           !is_overdue(region, load);
		drop_reference(table, load);
	}
	return doubtful;
}

/* Unlists a load that must not be joined, unless readers still need to know of its store. */
static bool
is_joinable(struct arc_local_region *region, struct arc_load *load)
{
	if (is_overdue(region, load)) {
		if (!__atomic_exchange_n(&load->outdated, true, __ATOMIC_SEQ_CST))
			ARC_REGION_COUNT(region, loads_overtaken);
		arc_load_unlist(load);
		return false;
	}
	if (!arc_load_is_outdated(load))
		return true;
	if (!__atomic_load_n(&load->storing, __ATOMIC_SEQ_CST))
		arc_load_unlist(load);
	return false;
}

/*
 * Also finds the first vacant cell, which is where a rival would list the same key. A cell that
 * seems vacant and is not only costs another attempt; the reverse could list the key twice.
 */
static struct arc_load *
find_load(const struct arc_query *query, struct arc_load ***vacant)
{
	struct arc_load_table *table = query->region->loads->table;
	struct arc_load **cells = cells_of(table, query->name.hash);

	*vacant = NULL;
	for (size_t i = 0; i < ARC_LOAD_CELLS; i++) {
		struct arc_load *listed = __atomic_load_n(&cells[i], __ATOMIC_SEQ_CST);
		struct arc_load *load =
			listed != NULL ? hold(table, &cells[i], &query->name) : NULL;

		if (load != NULL) {
			if (load->request.region == query->region->shared &&
			    is_joinable(query->region, load))
				return load;
			drop_reference(table, load);
		}
		if (*vacant == NULL &&
		    (listed == NULL || __atomic_load_n(&cells[i], __ATOMIC_SEQ_CST) != listed))
			*vacant = &cells[i];
	}
	return NULL;
}

static void
prepare(struct arc_load *load, const struct arc_query *query, char *bytes, struct arc_load **cell)
{
	struct arc_loads *loads = query->region->loads;

	arc_query_copy(&load->query, query, bytes);
	load->request = (struct arc_load_request){
		.key = load->query.key.data,
		.key_len = query->key.len,
		.argument = load->query.argument.data,
		.argument_len = query->argument.len,
		.region = query->region->shared,
		.worker = loads->upstream->worker,
		.is_refresh = query->replaces != 0,
	};
	load->cell = cell;
	load->table = loads->table;
	load->flushes = arc_stamps_flushes(loads->table->stamps);
	load->phase = ARC_LOAD_RESTING;
	load->wake_at = 0;
	load->serial = ++loads->serial;
	load->has_lease = load->stored = load->contended = load->replacing = false;
	load->lease_cas = 0;
	load->outcome = ARC_OUTCOME_NONE;
	load->outdated = load->deleted = load->storing = load->finished = false;
	load->overdue_at = arc_upstream_now(loads->upstream) + query->region->options->lease;
	__atomic_store_n(&load->hash, query->name.hash, __ATOMIC_RELAXED);
	/* The owner's and the caller's. */
	__atomic_store_n(&load->references, 2, __ATOMIC_RELEASE);
}

static struct arc_load *
begin_load(const struct arc_query *query, struct arc_load **cell)
{
	struct arc_loads *loads = query->region->loads;
	struct arc_load *load = TAILQ_FIRST(&loads->spare);
	char *bytes;

	if (load == NULL && loads->touched == loads->upstream->options->max_loads)
		return NULL;
	bytes = arc_heap_take(loads->heap, arc_query_size(query));
	if (bytes == NULL)
		return NULL;
	if (load != NULL)
		TAILQ_REMOVE(&loads->spare, load, entry);
	else
		load = &loads->all[loads->touched++];
	prepare(load, query, bytes, cell);
	TAILQ_INSERT_TAIL(&loads->active, load, entry);
	arc_loads_wake_by(loads, 0);
	return load;
}

/*
 * A cell that falls vacant between two workers' searches has them list one key in two cells. At
 * least one of them then sees the other here. An outdated load never calls its loader.
 */
static void
yield_to_rival(struct arc_load_table *table, struct arc_load *load)
{
	struct arc_load **cells = cells_of(table, load->query.name.hash);

	for (size_t i = 0; i < ARC_LOAD_CELLS; i++) {
		struct arc_load *rival = hold(table, &cells[i], &load->query.name);

		if (rival == NULL)
			continue;
		if (rival != load && rival->request.region == load->request.region &&
		    !arc_load_is_outdated(rival))
			__atomic_store_n(&load->outdated, true, __ATOMIC_SEQ_CST);
		drop_reference(table, rival);
	}
}

struct arc_load *
arc_load_join(const struct arc_query *query, bool *began)
{
	*began = true;
	if (query->bypass)
		return begin_load(query, NULL);
	for (int i = 0; i < ATTEMPTS; i++) {
		struct arc_load **vacant, *none = NULL;
		struct arc_load *load = find_load(query, &vacant);

		*began = load == NULL;
		if (load != NULL || vacant == NULL)
			return load;
		load = begin_load(query, vacant);
		if (load == NULL)
			return NULL;
		if (__atomic_compare_exchange_n(vacant, &none, load, false, __ATOMIC_SEQ_CST,
		                                __ATOMIC_SEQ_CST)) {
			yield_to_rival(query->region->loads->table, load);
			return load;
		}
		load->phase = ARC_LOAD_ENDED;
		arc_load_release(load);
		arc_load_release(load);
	}
	return NULL;
}

void
arc_load_refresh(const struct arc_query *query)
{
	struct arc_load *load;
	bool began;

	if (!arc_upstream_accepts(query->region->upstream->worker))
		return;
	load = arc_load_join(query, &began);
	if (load != NULL)
		arc_load_release(load);
}

void
arc_load_reap(struct arc_loads *loads, struct arc_load *load)
{
	if (__atomic_load_n(&load->references, __ATOMIC_ACQUIRE) != 0)
		return;
	arc_heap_give(loads->heap, (void *)load->query.argument.data);
	TAILQ_REMOVE(&loads->active, load, entry);
	TAILQ_INSERT_HEAD(&loads->spare, load, entry);
}
