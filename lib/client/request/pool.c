/* The pools of slots, chunks and groups, and the values that slots hold. */
#include "client/request/pool.h"

#include <assert.h>

#include "core/alloc.h"

static_assert(sizeof(struct arc_slot) == (size_t)3 * ARC_CACHE_LINE, "see struct arc_slot");
static_assert(ARC_KEY_MAX <= ARC_CHUNK_DATA, "a key lies in one piece");

bool
arc_pool_init(struct arc_pool *pool, size_t slots, size_t groups, size_t bytes, size_t connections)
{
	*pool = (struct arc_pool){
		.slot_count = slots,
		.chunk_count = bytes / ARC_CHUNK_SIZE,
		.chunks_free = bytes / ARC_CHUNK_SIZE,
	};
	pool->slots = arc_reserve(slots, sizeof(*pool->slots));
	pool->groups = arc_reserve(groups, sizeof(*pool->groups));
	pool->chunks = arc_reserve(pool->chunk_count + ARC_INTERNAL_CHUNKS, sizeof(*pool->chunks));
	pool->chunks_charged = arc_alloc(connections, sizeof(*pool->chunks_charged));
	return pool->chunks_charged != NULL && pool->slots != NULL && pool->groups != NULL &&
	       pool->chunks != NULL;
}

void
arc_pool_destroy(struct arc_pool *pool)
{
	arc_free(pool->slots);
	arc_free(pool->groups);
	arc_free(pool->chunks);
	arc_free(pool->chunks_charged);
}

struct arc_chunk *
arc_pool_take_chunk(struct arc_pool *pool)
{
	struct arc_chunk *chunk = pool->spare_chunks;

	if (chunk != NULL)
		pool->spare_chunks = chunk->next;
	else
		chunk = &pool->chunks[pool->chunks_touched++];
	pool->chunks_free--;
	chunk->next = NULL;
	return chunk;
}

static void
give_chunk(struct arc_pool *pool, struct arc_chunk *chunk)
{
	chunk->next = pool->spare_chunks;
	pool->spare_chunks = chunk;
	pool->chunks_free++;
}

void
arc_pool_prefault(struct arc_pool *pool, size_t bytes)
{
	size_t count = ARC_MIN(bytes / ARC_CHUNK_SIZE, pool->chunk_count);

	if (count > pool->chunks_touched)
		memset(&pool->chunks[pool->chunks_touched], 0,
		       (count - pool->chunks_touched) * ARC_CHUNK_SIZE);
}

static void
discharge(struct arc_pool *pool, const struct arc_slot *slot)
{
	if (slot->state & ARC_SLOT_CHARGED)
		pool->chunks_charged[slot->charged_to] -= arc_slot_chunks(slot);
}

void
arc_pool_charge(struct arc_pool *pool, struct arc_slot *slot, uint16_t connection)
{
	discharge(pool, slot);
	slot->state |= ARC_SLOT_CHARGED;
	slot->charged_to = connection;
	pool->chunks_charged[connection] += arc_slot_chunks(slot);
}

static void
give_value(struct arc_pool *pool, struct arc_slot *slot)
{
	struct arc_chunk *next;

	if ((slot->state & ARC_SLOT_LOANED) && slot->chunks != NULL) {
		const struct arc_loan *loan =
			(void *)((char *)slot->chunks - offsetof(struct arc_loan, chunks));

		pool->chunks_free += arc_value_chunks(slot->key_len, slot->args.data_len);
		/* Pairs with the acquire by which the lender sees that it may free the memory. */
		__atomic_fetch_sub(loan->out, 1, __ATOMIC_RELEASE);
		return;
	}
	for (struct arc_chunk *chunk = slot->chunks; chunk != NULL; chunk = next) {
		next = chunk->next;
		give_chunk(pool, chunk);
	}
}

void
arc_pool_give_chunks(struct arc_pool *pool, struct arc_slot *slot)
{
	discharge(pool, slot);
	give_value(pool, slot);
	if (slot->key != slot->bytes)
		give_chunk(pool,
		           (struct arc_chunk *)(slot->key - offsetof(struct arc_chunk, data)));
}

struct arc_group *
arc_pool_take_group(struct arc_pool *pool)
{
	struct arc_group *group = pool->spare_groups;

	if (group == NULL)
		return &pool->groups[pool->groups_touched++];
	pool->spare_groups = group->next_spare;
	return group;
}

void
arc_pool_give_group(struct arc_pool *pool, struct arc_group *group)
{
	group->next_spare = pool->spare_groups;
	pool->spare_groups = group;
}

void
arc_slot_store_value(struct arc_pool *pool, struct arc_slot *slot, const char *value, size_t len)
{
	struct arc_chunk **tail = &slot->chunks;

	if (len == 0)
		return;
	if (arc_value_chunks(slot->key_len, len) == 0) {
		memcpy(slot->bytes + slot->key_len, value, len);
		return;
	}
	slot->state |= ARC_SLOT_HAS_CHUNKS;
	for (size_t done = 0; done < len; done += ARC_CHUNK_DATA) {
		*tail = arc_pool_take_chunk(pool);
		memcpy((*tail)->data, value + done, ARC_MIN(len - done, ARC_CHUNK_DATA));
		tail = &(*tail)->next;
	}
}

void
arc_slot_borrow_value(struct arc_pool *pool, struct arc_slot *slot, struct arc_loan *loan)
{
	/* It counts as if it had been copied, so that queue-bytes bounds futures too. */
	pool->chunks_free -= arc_value_chunks(slot->key_len, slot->args.data_len);
	slot->state |= ARC_SLOT_HAS_CHUNKS | ARC_SLOT_LOANED;
	slot->chunks = loan->chunks;
	__atomic_fetch_add(loan->out, 1, __ATOMIC_RELAXED);
}

size_t
arc_loan_size(size_t len)
{
	size_t links = (len + ARC_CHUNK_DATA - 1) / ARC_CHUNK_DATA;

	return sizeof(struct arc_loan) +
	       (links + (len + sizeof(void *) - 1) / sizeof(void *)) * sizeof(void *);
}

void
arc_loan_fill(struct arc_loan *loan, size_t *out, const char *value, size_t len)
{
	struct arc_chunk *chunk = loan->chunks;

	loan->out = out;
	for (size_t done = 0; done < len; done += ARC_CHUNK_DATA, chunk++) {
		chunk->next = len - done > ARC_CHUNK_DATA ? chunk + 1 : NULL;
		memcpy(chunk->data, value + done, ARC_MIN(len - done, ARC_CHUNK_DATA));
	}
}

const char *
arc_slot_value(const struct arc_slot *slot)
{
	if (slot->args.data_len == 0)
		return "";
	if (slot->chunks == NULL)
		return slot->bytes + slot->key_len;
	return slot->chunks->next == NULL ? slot->chunks->data : NULL;
}
