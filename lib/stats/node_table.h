/*
 * What one worker publishes about its nodes. It alone writes, and never waits for a reader.
 *
 * A record's sequence is odd while anything but its numbers changes, and a reader that sees it move
 * reads again. Every store releases and every load acquires, so a reader that got any of the new
 * content also sees that the sequence has moved.
 */
#ifndef ARC_STATS_NODE_TABLE_H
#define ARC_STATS_NODE_TABLE_H

#include "stats/latency.h"

#define ARC_VERSION_SIZE 64
#define ARC_DETAIL_SIZE 256
#define ARC_SHORT_NAME_SIZE 24 /* enough for any `ip:port` */
#define ARC_WORDS(bytes) ((bytes) / sizeof(uint64_t))

enum arc_node_counter_index {
#define ARC_COUNTER(name, help) ARC_NODE_COUNTER_##name,
#include "core/counters/node.def"
#undef ARC_COUNTER
	ARC_NODE_COUNTER_TOTAL
};

struct arc_node_record {
	uint64_t counters[ARC_NODE_COUNTER_TOTAL];
	struct arc_latencies latencies;

	uint64_t sequence;
	/* How many of its connections are in each state. With none, the record is free. */
	uint16_t connections[ARC_NODE_STATE_REMOTE + 1];
	uint8_t cluster;
	bool is_replica;
	bool has_long_name;
	uint64_t name[ARC_WORDS(ARC_SHORT_NAME_SIZE)]; /* as much of it as fits */
	uint64_t version[ARC_WORDS(ARC_VERSION_SIZE)];
	struct arc_node_record *next_spare; /* the writer's alone */
} __attribute__((aligned(ARC_CACHE_LINE)));

/* Kept apart, so that a healthy node leaves this memory untouched. */
struct arc_node_texts {
	uint64_t long_name[ARC_WORDS(ARC_NODE_NAME_SIZE)];
	uint64_t detail[ARC_WORDS(ARC_DETAIL_SIZE)];
};

struct arc_node_table {
	struct arc_node_record *records;
	struct arc_node_texts *texts;
	struct arc_node_record *spare;
	size_t touched; /* atomic: records from here on have never been used */
};

/* A record, as a reader got it. stats points into the rest. */
struct arc_node_copy {
	struct arc_node_stats stats;
	struct arc_node_info info;
	uint64_t counters[ARC_NODE_COUNTER_TOTAL];
	struct arc_latency_copy latency;
	char name[ARC_NODE_NAME_SIZE];
	char version[ARC_VERSION_SIZE];
	char detail[ARC_DETAIL_SIZE];
};

#define ARC_NODE_COUNT_N(record, name, amount)                                                     \
	arc_stat_add(&(record)->counters[ARC_NODE_COUNTER_##name], amount)
#define ARC_NODE_COUNT(record, name) ARC_NODE_COUNT_N(record, name, 1)

/* The table does not count connections: its user keeps within this number. False without memory. */
bool arc_node_table_init(struct arc_node_table *table, size_t max_connections);
void arc_node_table_destroy(struct arc_node_table *table);

/* Adds a connection in info's state to the record that its node has or, if NULL, to a new one. */
struct arc_node_record *arc_node_table_join(struct arc_node_table *table,
                                            struct arc_node_record *shared,
                                            const struct arc_node_info *info);

/* Moves a connection from one state to info's, and takes up the rest of info but the name. */
void arc_node_table_update(struct arc_node_table *table, struct arc_node_record *record,
                           enum arc_node_state from, const struct arc_node_info *info);

void arc_node_table_leave(struct arc_node_table *table, struct arc_node_record *record,
                          enum arc_node_state state);

/* These two are for any thread. The result is false for a free record. */
size_t arc_node_table_size(const struct arc_node_table *table);
bool arc_node_table_read(const struct arc_node_table *table, size_t index,
                         struct arc_node_copy *copy);

#endif
