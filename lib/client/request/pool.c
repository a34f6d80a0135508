/* The pools of slots, chunks and groups, and the values that slots hold. */
#include "client/request/pool.h"

#include <assert.h>

#include "core/alloc.h"

static_assert(sizeof(struct arc_slot) == (size_t)3 * ARC_CACHE_LINE, "see struct arc_slot");
static_assert(ARC_KEY_MAX <= ARC_CHUNK_DATA, "a key lies in one piece");

bool
arc_pool_init(struct arc_pool *pool, size_t slots, size_t groups, size_t bytes)
{
	*pool = (struct arc_pool){
		.slot_count = slots,
		.chunk_count = bytes / ARC_CHUNK_SIZE,
		.chunks_free = bytes / ARC_CHUNK_SIZE,
	};
	pool->slots = arc_reserve(slots, sizeof(*pool->slots));
	pool->groups = arc_reserve(groups, sizeof(*pool->groups));
	pool->chunks = arc_reserve(pool->chunk_count + ARC_INTERNAL_CHUNKS, sizeof(*pool->chunks));
	return pool->slots != NULL && pool->groups != NULL && pool->chunks != NULL;
}

void
arc_pool_destroy(struct arc_pool *pool)
{
	arc_free(pool->slots);
	arc_free(pool->groups);
	arc_free(pool->chunks);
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
arc_slot_drop_value(struct arc_pool *pool, struct arc_slot *slot)
{
	while (slot->chunks != NULL) {
		struct arc_chunk *chunk = slot->chunks;

		slot->chunks = chunk->next;
		give_chunk(pool, chunk);
	}
}

void
arc_pool_give_chunks(struct arc_pool *pool, struct arc_slot *slot)
{
	arc_slot_drop_value(pool, slot);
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

/* Returns where the next chunk goes. */
static struct arc_chunk **
append_chunk(struct arc_pool *pool, struct arc_chunk **tail, const char *data, size_t left)
{
	*tail = arc_pool_take_chunk(pool);
	memcpy((*tail)->data, data, ARC_MIN(left, ARC_CHUNK_DATA));
	return &(*tail)->next;
}

void
arc_slot_store_value(struct arc_pool *pool, struct arc_slot *slot, const char *value, size_t len)
{
	struct arc_chunk **tail = &slot->chunks;

	slot->args.data_len = (uint32_t)len;
	if (len > 0 && arc_value_chunks(slot->key_len, len) == 0) {
		memcpy(slot->bytes + slot->key_len, value, len);
		return;
	}
	for (size_t done = 0; done < len; done += ARC_CHUNK_DATA)
		tail = append_chunk(pool, tail, value + done, len - done);
}

void
arc_slot_copy_value(struct arc_pool *pool, struct arc_slot *slot, const struct arc_slot *from)
{
	struct arc_chunk **tail = &slot->chunks;
	size_t left = from->args.data_len;

	if (from->chunks == NULL) {
		arc_slot_store_value(pool, slot, arc_slot_value(from), left);
		return;
	}
	slot->args.data_len = from->args.data_len;
	for (const struct arc_chunk *chunk = from->chunks; chunk != NULL; chunk = chunk->next) {
		tail = append_chunk(pool, tail, chunk->data, left);
		left -= ARC_MIN(left, ARC_CHUNK_DATA);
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

void
arc_slot_gather_value(const struct arc_slot *slot, char *out)
{
	size_t left = slot->args.data_len;

	for (const struct arc_chunk *chunk = slot->chunks; chunk != NULL; chunk = chunk->next) {
		size_t len = ARC_MIN(left, ARC_CHUNK_DATA);

		out = arc_put_bytes(out, chunk->data, len);
		left -= len;
	}
}
