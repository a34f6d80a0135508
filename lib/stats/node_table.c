/* Adds, changes and reads a worker's node records, under their sequence locks. */
#include "stats/node_table.h"

#include <sched.h>
#include <string.h>

#include "core/alloc.h"

#define PUT(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#define GET(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)

static const struct arc_counter_info counter_table[] = {
#define ARC_COUNTER(name, help) {#name, help},
#include "core/counters/node.def"
#undef ARC_COUNTER
};

const struct arc_counter_info *
arc_node_counter_describe(size_t index)
{
	return index < ARC_NODE_COUNTER_TOTAL ? &counter_table[index] : NULL;
}

bool
arc_node_table_init(struct arc_node_table *table, size_t max_connections)
{
	arc_latency_prepare();
	table->records = arc_reserve(max_connections, sizeof(*table->records));
	table->texts = arc_reserve(max_connections, sizeof(*table->texts));
	return table->records != NULL && table->texts != NULL;
}

void
arc_node_table_destroy(struct arc_node_table *table)
{
	arc_free(table->records);
	arc_free(table->texts);
}

/* Fills all the words, cutting the text short if it must. */
static void
put_text(uint64_t *words, size_t size, const char *text) /* NOLINT(readability-non-const-*) */
{
	size_t len = strnlen(text, size - 1);

	for (size_t at = 0; at < size; at += sizeof(*words)) {
		uint64_t word = 0;

		if (at < len)
			memcpy(&word, text + at, ARC_MIN(len - at, sizeof(word)));
		PUT(words[at / sizeof(word)], word);
	}
}

static void
get_text(char *text, const uint64_t *words, size_t size)
{
	for (size_t at = 0; at < size; at += sizeof(*words)) {
		uint64_t word = GET(words[at / sizeof(word)]);

		memcpy(text + at, &word, sizeof(word));
	}
}

static void
advance_sequence(struct arc_node_record *record)
{
	arc_stat_add(&record->sequence, 1);
}

static bool
is_free(const struct arc_node_record *record)
{
	for (size_t state = 0; state < ARC_DIM(record->connections); state++)
		if (record->connections[state] > 0)
			return false;
	return true;
}

static struct arc_node_record *
take_free_record(struct arc_node_table *table)
{
	struct arc_node_record *record = table->spare;

	if (record != NULL) {
		table->spare = record->next_spare;
		return record;
	}
	record = &table->records[table->touched];
	memset(record, 0, sizeof(*record));
	PUT(table->touched, table->touched + 1);
	return record;
}

static void
start_record(struct arc_node_record *record, struct arc_node_texts *texts, const char *name)
{
	for (size_t i = 0; i < ARC_DIM(record->counters); i++)
		PUT(record->counters[i], 0);
	for (size_t i = 0; i < ARC_DIM(record->latencies.counts); i++)
		PUT(record->latencies.counts[i], 0);
	PUT(record->latencies.sum, 0);
	PUT(record->has_long_name, strlen(name) >= sizeof(record->name));
	put_text(record->name, sizeof(record->name), name);
	if (record->has_long_name)
		put_text(texts->long_name, sizeof(texts->long_name), name);
	put_text(record->version, sizeof(record->version), "");
}

static void
add_connection(struct arc_node_record *record, struct arc_node_texts *texts,
               const struct arc_node_info *info)
{
	PUT(record->connections[info->state], record->connections[info->state] + 1);
	PUT(record->cluster, (uint8_t)info->cluster);
	PUT(record->is_replica, info->is_replica);
	if (info->state == ARC_NODE_STATE_UP)
		put_text(record->version, sizeof(record->version), info->version);
	else if (info->state == ARC_NODE_STATE_DOWN)
		put_text(texts->detail, sizeof(texts->detail), info->detail);
}

struct arc_node_record *
arc_node_table_join(struct arc_node_table *table, struct arc_node_record *shared,
                    const struct arc_node_info *info)
{
	struct arc_node_record *record = shared != NULL ? shared : take_free_record(table);
	size_t index = (size_t)(record - table->records);

	advance_sequence(record);
	if (is_free(record))
		start_record(record, &table->texts[index], info->name);
	add_connection(record, &table->texts[index], info);
	advance_sequence(record);
	return record;
}

void
arc_node_table_update(struct arc_node_table *table, struct arc_node_record *record,
                      enum arc_node_state from, const struct arc_node_info *info)
{
	advance_sequence(record);
	PUT(record->connections[from], record->connections[from] - 1);
	add_connection(record, &table->texts[record - table->records], info);
	advance_sequence(record);
}

void
arc_node_table_leave(struct arc_node_table *table, struct arc_node_record *record,
                     enum arc_node_state state)
{
	advance_sequence(record);
	PUT(record->connections[state], record->connections[state] - 1);
	advance_sequence(record);
	if (is_free(record)) {
		record->next_spare = table->spare;
		table->spare = record;
	}
}

size_t
arc_node_table_size(const struct arc_node_table *table)
{
	return GET(table->touched);
}

/* The worst connection speaks for the node. False if it has none. */
static bool
get_state(const struct arc_node_record *record, enum arc_node_state *state)
{
	static const enum arc_node_state worst_first[] = {ARC_NODE_STATE_DOWN,
	                                                  ARC_NODE_STATE_CONNECTING,
	                                                  ARC_NODE_STATE_REMOTE, ARC_NODE_STATE_UP};

	for (size_t i = 0; i < ARC_DIM(worst_first); i++) {
		*state = worst_first[i];
		if (GET(record->connections[*state]) > 0)
			return true;
	}
	return false;
}

static bool
copy_record(const struct arc_node_record *record, const struct arc_node_texts *texts,
            struct arc_node_copy *copy)
{
	*copy = (struct arc_node_copy){
		.stats = {.info = &copy->info,
	                  .counters = copy->counters,
	                  .latency = &copy->latency.latency},
		.info = {.name = copy->name, .version = copy->version, .detail = copy->detail},
	};
	if (!get_state(record, &copy->info.state))
		return false;
	copy->info.cluster = GET(record->cluster);
	copy->info.is_replica = GET(record->is_replica);
	if (GET(record->has_long_name))
		get_text(copy->name, texts->long_name, sizeof(texts->long_name));
	else
		get_text(copy->name, record->name, sizeof(record->name));
	if (copy->info.state == ARC_NODE_STATE_UP)
		get_text(copy->version, record->version, sizeof(record->version));
	else if (copy->info.state == ARC_NODE_STATE_DOWN)
		get_text(copy->detail, texts->detail, sizeof(texts->detail));
	for (size_t i = 0; i < ARC_DIM(copy->counters); i++)
		copy->counters[i] = GET(record->counters[i]);
	arc_latency_add(&copy->latency, &record->latencies);
	return true;
}

bool
arc_node_table_read(const struct arc_node_table *table, size_t index, struct arc_node_copy *copy)
{
	const struct arc_node_record *record = &table->records[index];

	for (;; sched_yield()) {
		uint64_t sequence = GET(record->sequence);
		bool is_used = copy_record(record, &table->texts[index], copy);

		if (sequence % 2 == 0 && sequence == GET(record->sequence))
			return is_used;
	}
}

const char *
arc_node_state_name(enum arc_node_state state)
{
	static const char *const names[] = {
		[ARC_NODE_STATE_CONNECTING] = "connecting",
		[ARC_NODE_STATE_UP] = "up",
		[ARC_NODE_STATE_DOWN] = "down",
		[ARC_NODE_STATE_REMOTE] = "remote",
	};

	return (size_t)state < ARC_DIM(names) ? names[state] : "unknown";
}
