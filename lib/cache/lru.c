/* A hash table of records, and their list by age. */
#include "cache/lru.h"

#include <rte_bitops.h>
#include <rte_common.h>

#include "cache/heap.h"
#include "core/alloc.h"
#include "proto/text.h"

#define LARGEST_SHARE 4
/* Bounds the time of one put, and the harm that one large value does to many small ones. */
#define EVICTIONS_MAX 1024
/* Keys can be chosen to share a bucket. They then evict each other, and lookups stay short. */
#define CHAIN_MAX 16
/* A hit moves no entry in this, the youngest, share of the room: hot entries are only read. */
#define YOUNG_SHARE 4

struct entry {
	TAILQ_ENTRY(entry) age;
	struct entry *next; /* in its bucket */
	uint64_t queued_at; /* by the store's `queued` */
	uint64_t hash;
	uint32_t key_len;
	uint32_t size;
	char bytes[]; /* the key, padding to 8 bytes, and the record */
};

struct lru {
	struct entry **buckets;
	size_t mask;
	TAILQ_HEAD(, entry) by_age; /* the oldest first */
	size_t room;                /* for more entries */
	uint64_t queued;            /* the room of all that was ever appended to by_age */
	size_t least_room;          /* that an entry counts for, so that both limits weigh */
	struct arc_heap heap;
};

static void
close_lru(void *store)
{
	struct lru *lru = store;

	arc_free(lru->heap.memory);
	arc_free(lru->buckets);
	arc_free(lru);
}

static void *
open_lru(const struct arc_store_params *params, void *context)
{
	struct lru *lru = arc_alloc(1, sizeof(*lru));

	(void)context;
	if (lru == NULL)
		return NULL;
	TAILQ_INIT(&lru->by_age);
	lru->room = params->entries;
	lru->least_room = params->bytes / params->entries;
	lru->mask = rte_align64pow2(params->entries) - 1;
	lru->buckets = arc_alloc(lru->mask + 1, sizeof(struct entry *));
	if (lru->buckets != NULL && arc_heap_init(&lru->heap, params->bytes))
		return lru;
	close_lru(lru);
	return NULL;
}

static inline size_t
padded(size_t key_len)
{
	return (key_len + 7) & ~(size_t)7;
}

static inline struct entry *
look_up(struct lru *lru, const struct arc_store_key *key)
{
	struct entry *entry = lru->buckets[key->hash & lru->mask];

	while (entry != NULL && (entry->hash != key->hash || entry->key_len != key->len ||
	                         !arc_bytes_equal(entry->bytes, key->data, key->len)))
		entry = entry->next;
	return entry;
}

static void
drop(struct lru *lru, struct entry *entry)
{
	struct entry **link = &lru->buckets[entry->hash & lru->mask];

	while (*link != entry)
		link = &(*link)->next;
	*link = entry->next;
	TAILQ_REMOVE(&lru->by_age, entry, age);
	arc_heap_give(&lru->heap, entry);
	lru->room++;
}

static inline void
make_youngest(struct lru *lru, struct entry *entry)
{
	entry->queued_at = lru->queued;
	lru->queued += ARC_MAX(sizeof(*entry) + entry->key_len + entry->size, lru->least_room);
	TAILQ_INSERT_TAIL(&lru->by_age, entry, age);
}

static const void *
find_record(void *store, const struct arc_store_key *key, size_t *size)
{
	struct lru *lru = store;
	struct entry *entry = look_up(lru, key);

	if (entry == NULL)
		return NULL;
	if (lru->queued - entry->queued_at > lru->heap.size / YOUNG_SHARE) {
		TAILQ_REMOVE(&lru->by_age, entry, age);
		make_youngest(lru, entry);
	}
	*size = entry->size;
	return entry->bytes + padded(key->len);
}

static void
prefetch_records(void *store, const struct arc_store_key *keys, size_t count)
{
	const struct lru *lru = store;

	for (size_t i = 0; i < count; i++)
		__builtin_prefetch(&lru->buckets[keys[i].hash & lru->mask]);
	for (size_t i = 0; i < count; i++) {
		const struct entry *entry = lru->buckets[keys[i].hash & lru->mask];

		if (entry != NULL) {
			__builtin_prefetch(&entry->queued_at);
			__builtin_prefetch((const char *)&entry->queued_at + ARC_CACHE_LINE);
		}
	}
}

static void
remove_record(void *store, const struct arc_store_key *key)
{
	struct entry *entry = look_up(store, key);

	if (entry != NULL)
		drop(store, entry);
}

static struct entry *
make_room(struct lru *lru, size_t size)
{
	for (int i = 0; i < EVICTIONS_MAX; i++) {
		struct entry *entry = lru->room > 0 ? arc_heap_take(&lru->heap, size) : NULL;

		if (entry != NULL || TAILQ_EMPTY(&lru->by_age))
			return entry;
		drop(lru, TAILQ_FIRST(&lru->by_age));
	}
	return NULL;
}

void *
arc_lru_reserve(void *store, const struct arc_store_key *key, size_t size)
{
	struct lru *lru = store;
	size_t total = sizeof(struct entry) + padded(key->len) + size;
	struct entry *entry;

	remove_record(lru, key);
	if (size > UINT32_MAX || total > lru->heap.size / LARGEST_SHARE)
		return NULL;
	entry = make_room(lru, total);
	if (entry == NULL)
		return NULL;
	entry->hash = key->hash;
	entry->key_len = (uint32_t)key->len;
	entry->size = (uint32_t)size;
	memcpy(entry->bytes, key->data, key->len);
	lru->room--;
	return entry->bytes + padded(key->len);
}

static struct entry *
entry_of(void *record, size_t key_len)
{
	return (struct entry *)((char *)record - padded(key_len) - offsetof(struct entry, bytes));
}

static void
insert(struct lru *lru, struct entry *entry)
{
	struct entry **bucket = &lru->buckets[entry->hash & lru->mask];
	struct entry *last = *bucket;

	for (int i = 1; i < CHAIN_MAX && last != NULL; i++)
		last = last->next;
	if (last != NULL)
		drop(lru, last);
	entry->next = *bucket;
	*bucket = entry;
	make_youngest(lru, entry);
}

void
arc_lru_commit(void *store, const struct arc_store_key *key, void *record)
{
	remove_record(store, key);
	insert(store, entry_of(record, key->len));
}

void
arc_lru_discard(void *store, size_t key_len, void *record)
{
	struct lru *lru = store;

	arc_heap_give(&lru->heap, entry_of(record, key_len));
	lru->room++;
}

static void *
put_record(void *store, const struct arc_store_key *key, size_t size)
{
	void *record = arc_lru_reserve(store, key, size);

	if (record != NULL)
		insert(store, entry_of(record, key->len));
	return record;
}

const struct arc_store_ops arc_lru_ops = {
	.open = open_lru,
	.close = close_lru,
	.find = find_record,
	.put = put_record,
	.remove = remove_record,
	.prefetch = prefetch_records,
};
