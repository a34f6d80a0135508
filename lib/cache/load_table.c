/* Lists, finds and recycles loads. */
#include "cache/load_table.h"

#include <sched.h>

#include <rte_bitops.h>
#include <rte_common.h>

#include "core/alloc.h"

/* Each lost race means that another worker has listed a load, so a few are plenty. */
#define ATTEMPTS 4
/* A worker searches a bit for each topic whenever its doorbell rings. */
#define TOPICS_MAX ((size_t)1 << 17)
#define STORE_WINDOW ((size_t)8 << 20)
#define WATCHER_BITS 64

bool
arc_load_table_init(struct arc_load_table *table, const struct arc_options *options,
                    const struct arc_stamps *stamps)
{
	table->stamps = stamps;
	table->mask = rte_align64pow2(options->workers * options->max_loads * ARC_LOAD_CELLS) - 1;
	table->cells = arc_alloc(table->mask + 1, sizeof(struct arc_load *));
	table->topic_mask = ARC_MIN(rte_align64pow2(options->region_queue_limit), TOPICS_MAX) - 1;
	table->doorbells = arc_alloc(options->workers, sizeof(*table->doorbells));
	if (table->cells == NULL || table->doorbells == NULL)
		return false;
	table->worker_count = options->workers;
	for (size_t i = 0; i < table->worker_count; i++)
		if (!arc_doorbell_init(&table->doorbells[i].owned, options->max_loads) ||
		    !arc_doorbell_init(&table->doorbells[i].watched, table->topic_mask + 1))
			return false;
	return true;
}

void
arc_load_table_destroy(struct arc_load_table *table)
{
	for (size_t i = 0; i < table->worker_count; i++) {
		arc_doorbell_destroy(&table->doorbells[i].owned);
		arc_doorbell_destroy(&table->doorbells[i].watched);
	}
	arc_free(table->doorbells);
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
arc_loads_init(struct arc_loads *loads, struct arc_upstream *upstream,
               struct arc_resources *resources, struct arc_load_table *table, size_t capacity,
               arc_load_step_fn *first_step)
{
	loads->upstream = upstream;
	loads->resources = resources;
	loads->table = table;
	loads->doorbells = &table->doorbells[upstream->worker_id];
	loads->first_step = first_step;
	arc_list_init(&loads->spare);
	if (capacity > 0)
		arc_upstream_prefault(upstream, STORE_WINDOW + upstream->options->max_load_size);
	loads->all = arc_alloc(capacity, sizeof(*loads->all));
	loads->values = arc_reserve(capacity, upstream->options->max_load_size);
	return loads->all != NULL && loads->values != NULL &&
	       arc_quota_init(&loads->quota, &resources->scheduler, upstream, capacity,
	                      upstream->party_count) &&
	       arc_quota_init(&loads->store_window, &resources->scheduler, upstream, STORE_WINDOW,
	                      upstream->party_count);
}

void
arc_loads_destroy(struct arc_loads *loads)
{
	arc_free(loads->all);
	arc_free(loads->values);
	arc_quota_destroy(&loads->quota);
	arc_quota_destroy(&loads->store_window);
}

static struct arc_load **
cells_of(const struct arc_load_table *table, uint64_t hash)
{
	return &table->cells[hash & table->mask & ~(size_t)(ARC_LOAD_CELLS - 1)];
}

void
arc_load_ring_owner(const struct arc_load *load)
{
	arc_doorbell_ring(&load->owner->doorbells->owned, (size_t)(load - load->owner->all));
}

void
arc_load_release(struct arc_load *load)
{
	/* Without a reference, the load may already be another. */
	const struct arc_loads *owner = load->owner;

	/* Pairs with the acquire in reap(). */
	if (__atomic_sub_fetch(&load->references, 1, __ATOMIC_RELEASE) == 0)
		arc_doorbell_ring(&owner->doorbells->owned, (size_t)(load - owner->all));
}

void
arc_load_watch(struct arc_load *load, const struct arc_loads *watcher)
{
	unsigned int id = watcher->upstream->worker_id;

	/* Either the owner sees this bit, or the watcher then sees the outcome. */
	__atomic_fetch_or(&load->watchers[id / WATCHER_BITS], UINT64_C(1) << id % WATCHER_BITS,
	                  __ATOMIC_SEQ_CST);
}

void
arc_load_ring_watchers(const struct arc_load *load)
{
	struct arc_load_doorbells *doorbells = load->owner->table->doorbells;

	for (size_t i = 0; i < ARC_WATCHER_WORDS; i++)
		for (uint64_t bits = __atomic_load_n(&load->watchers[i], __ATOMIC_SEQ_CST);
		     bits != 0; bits &= bits - 1)
			arc_doorbell_ring(
				&doorbells[i * WATCHER_BITS + (size_t)__builtin_ctzll(bits)]
					 .watched,
				load->topic);
}

/* The cell's load, with a reference, if it is for this key. */
static struct arc_load *
hold(struct arc_load **cell, const struct arc_store_key *key)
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
	arc_load_release(load);
	return NULL;
}

static void
unlist(struct arc_load *load)
{
	struct arc_load *expected = load;

	if (load->cell != NULL)
		__atomic_compare_exchange_n(load->cell, &expected, NULL, false, __ATOMIC_SEQ_CST,
		                            __ATOMIC_SEQ_CST);
}

void
arc_load_publish(struct arc_load *load)
{
	if (arc_load_outcome(load) != ARC_OUTCOME_NONE)
		return;
	if (load->verdict != ARC_OUTCOME_ANSWERED)
		unlist(load);
	__atomic_store_n(&load->outcome, load->verdict, __ATOMIC_SEQ_CST);
	arc_load_ring_watchers(load);
}

void
arc_load_end(struct arc_load *load)
{
	unlist(load);
	arc_load_publish(load);
	load->phase = ARC_LOAD_ENDED;
	load->owner->running--;
	arc_upstream_add_pending(load->owner->upstream, -load->is_pending);
	arc_load_release(load);
}

static bool
was_flushed(const struct arc_load *load)
{
	return arc_stamps_flushes(load->owner->table->stamps) != load->flushes;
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
		struct arc_load *load = hold(&cells[i], key);

		if (load == NULL)
			continue;
		if (load != writer) {
			if (deletes)
				__atomic_store_n(&load->deleted, true, __ATOMIC_SEQ_CST);
			__atomic_store_n(&load->outdated, true, __ATOMIC_SEQ_CST);
		}
		arc_load_release(load);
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
	return arc_upstream_now(region->upstream) >= arc_load_overdue_at(load);
}

bool
arc_load_table_doubts(const struct arc_local_region *region, const struct arc_store_key *key)
{
	struct arc_load_table *table = region->loads->table;
	struct arc_load **cells = cells_of(table, key->hash);
	bool doubtful = false;

	for (size_t i = 0; i < ARC_LOAD_CELLS && !doubtful; i++) {
		struct arc_load *load = hold(&cells[i], key);

		if (load == NULL)
			continue;
		doubtful = arc_load_must_undo(load) &&
		           __atomic_load_n(&load->storing, __ATOMIC_SEQ_CST) &&
		           !is_overdue(region, load);
		arc_load_release(load);
	}
	return doubtful;
}

static bool
takes_newcomers(const struct arc_local_region *region, const struct arc_load *load)
{
	return !arc_load_is_outdated(load) &&
	       arc_upstream_now(region->upstream) <
	               __atomic_load_n(&load->joinable_until, __ATOMIC_RELAXED);
}

/* Unlists a load that must not be joined, unless readers still need to know of its store. */
static bool
is_joinable(struct arc_local_region *region, struct arc_load *load)
{
	if (is_overdue(region, load)) {
		if (!__atomic_exchange_n(&load->outdated, true, __ATOMIC_SEQ_CST))
			ARC_REGION_COUNT(region, loads_overtaken);
		unlist(load);
		return false;
	}
	if (!arc_load_is_outdated(load))
		return takes_newcomers(region, load);
	if (!__atomic_load_n(&load->storing, __ATOMIC_SEQ_CST))
		unlist(load);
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
		struct arc_load *load = listed != NULL ? hold(&cells[i], &query->name) : NULL;

		if (load != NULL) {
			if (load->request.region == query->region->shared &&
			    is_joinable(query->region, load))
				return load;
			arc_load_release(load);
		}
		if (*vacant == NULL &&
		    (listed == NULL || __atomic_load_n(&cells[i], __ATOMIC_SEQ_CST) != listed))
			*vacant = &cells[i];
	}
	return NULL;
}

/* Takes back an ended load, unless another still refers to it. */
static void
reap(struct arc_load *load)
{
	struct arc_loads *loads = load->owner;

	if (__atomic_load_n(&load->references, __ATOMIC_ACQUIRE) != 0)
		return;
	load->phase = ARC_LOAD_SPARE;
	arc_list_prepend(&loads->spare, &load->task.link);
	arc_memory_give(&loads->resources->staging, &load->bytes);
	arc_quota_give(&loads->quota, load->party, 1);
}

static void
take_step(struct arc_task *task)
{
	struct arc_load *load = ARC_CONTAINER(task, struct arc_load, task);

	if (load->phase == ARC_LOAD_ENDED)
		reap(load);
	else
		load->step(load);
}

static void
hear(void *context, size_t position)
{
	struct arc_loads *loads = context;
	struct arc_load *load = &loads->all[position];

	arc_budget_spend(&loads->resources->scheduler.budget, ARC_PRICE_VISIT);
	if (load->phase == ARC_LOAD_LOADING || load->phase == ARC_LOAD_ENDED)
		arc_task_wake(&loads->resources->scheduler, &load->task);
}

void
arc_loads_answer_doorbell(struct arc_loads *loads)
{
	arc_doorbell_answer(&loads->doorbells->owned, hear, loads);
}

void
arc_loads_leave(struct arc_loads *loads)
{
	for (struct arc_load *load = loads->all; load < loads->all + loads->touched; load++)
		if (load->phase != ARC_LOAD_SPARE && load->phase != ARC_LOAD_ASKING)
			arc_task_wake(&loads->resources->scheduler, &load->task);
}

static void
prepare(struct arc_load *load, const struct arc_query *query, struct arc_load **cell)
{
	struct arc_loads *loads = query->region->loads;

	load->owner = loads;
	arc_query_copy(&load->query, query, load->bytes.data);
	load->party = query->party;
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
	load->serial = ++loads->serial;
	/* Unshared loads of one key are many, and each must wake only its own request. */
	load->topic = (query->bypass ? load->serial : query->name.hash) & loads->table->topic_mask;
	load->flushes = arc_stamps_flushes(loads->table->stamps);
	load->task.run = take_step;
	load->phase = ARC_LOAD_SCHEDULED;
	load->step = loads->first_step;
	load->verdict = ARC_OUTCOME_ABANDONED;
	load->is_pending = false;
	load->lease = (struct arc_lease){0};
	load->look = (struct arc_look){0};
	load->store = (struct arc_load_store){0};
	load->outcome = ARC_OUTCOME_NONE;
	memset(load->watchers, 0, sizeof(load->watchers));
	load->outdated = load->deleted = load->storing = load->finished = false;
	load->overdue_at = arc_upstream_now(loads->upstream) + query->region->options->lease;
	load->joinable_until = ARC_NEVER;
	__atomic_store_n(&load->hash, query->name.hash, __ATOMIC_RELAXED);
	/* The owner's and the caller's. */
	__atomic_store_n(&load->references, 2, __ATOMIC_RELEASE);
}

static struct arc_join
begin_load(const struct arc_query *query, struct arc_load **cell, const struct arc_task *task)
{
	struct arc_loads *loads = query->region->loads;
	struct arc_memory *staging = &loads->resources->staging;
	struct arc_block bytes;
	struct arc_load *load;

	if (!arc_quota_take(&loads->quota, query->party, 1, task))
		return (struct arc_join){.scarce = &loads->quota};
	bytes = arc_memory_take(staging, query->party, arc_query_size(query), task);
	if (bytes.data == NULL) {
		arc_quota_undo(&loads->quota, query->party, 1);
		return (struct arc_join){.scarce = &staging->quota};
	}
	load = arc_list_is_empty(&loads->spare)
	               ? &loads->all[loads->touched++]
	               : ARC_CONTAINER(loads->spare.next, struct arc_load, task.link);
	load->bytes = bytes;
	prepare(load, query, cell);
	loads->running++;
	arc_budget_spend_on_copy(&loads->resources->scheduler.budget, bytes.size);
	arc_task_wake(&loads->resources->scheduler, &load->task);
	return (struct arc_join){.load = load, .began = true};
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
		struct arc_load *rival = hold(&cells[i], &load->query.name);

		if (rival == NULL)
			continue;
		if (rival != load && rival->request.region == load->request.region &&
		    takes_newcomers(load->query.region, rival))
			__atomic_store_n(&load->outdated, true, __ATOMIC_SEQ_CST);
		arc_load_release(rival);
	}
}

struct arc_join
arc_load_join(const struct arc_query *query, const struct arc_task *task)
{
	if (query->bypass)
		return begin_load(query, NULL, task);
	for (int i = 0; i < ATTEMPTS; i++) {
		struct arc_load **vacant, *none = NULL;
		struct arc_join join = {.load = find_load(query, &vacant)};

		if (join.load != NULL || vacant == NULL)
			return join;
		join = begin_load(query, vacant, task);
		if (join.load == NULL)
			return join;
		if (__atomic_compare_exchange_n(vacant, &none, join.load, false, __ATOMIC_SEQ_CST,
		                                __ATOMIC_SEQ_CST)) {
			yield_to_rival(query->region->loads->table, join.load);
			return join;
		}
		arc_load_end(join.load);
		arc_load_release(join.load);
	}
	return (struct arc_join){0};
}

void
arc_load_refresh(const struct arc_query *query)
{
	const struct arc_upstream *upstream = query->region->upstream;
	struct arc_load **vacant;
	struct arc_load *load;

	if (!arc_upstream_accepts(upstream->worker) ||
	    arc_query_size(query) > arc_memory_largest(&query->region->resources->staging))
		return;
	/* A hot key asks at every hit, so its node is looked up only if there is no load. */
	load = find_load(query, &vacant);
	if (load == NULL) {
		struct arc_query routed = *query;

		routed.party = arc_upstream_party(upstream, query->name.data, query->name.len);
		load = arc_load_join(&routed, NULL).load;
	}
	if (load != NULL)
		arc_load_release(load);
}
