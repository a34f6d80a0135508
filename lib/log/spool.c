/* A ring buffer of records, for one producer and one consumer. */
#include "log/spool.h"

#include "core/alloc.h"

/* A word before each record holds the size of both. This one says that the next is at the start. */
#define WRAP 0
#define WORD sizeof(uint64_t)

static uint64_t *
word_at(const struct arc_spool *spool, uint64_t position)
{
	return (uint64_t *)(void *)(spool->memory + position % spool->size);
}

static size_t
left_to_end(const struct arc_spool *spool, uint64_t position)
{
	return spool->size - position % spool->size;
}

bool
arc_spool_init(struct arc_spool *spool, size_t size)
{
	*spool = (struct arc_spool){.memory = arc_reserve(size, 1), .size = size / WORD * WORD};
	return spool->memory != NULL;
}

void
arc_spool_destroy(struct arc_spool *spool)
{
	arc_free(spool->memory);
	spool->memory = NULL;
}

void *
arc_spool_reserve(struct arc_spool *spool, size_t len, size_t spare)
{
	size_t size = WORD + (len + WORD - 1) / WORD * WORD;
	size_t left = left_to_end(spool, spool->written);
	uint64_t start = spool->written + (size > left ? left : 0);

	/* Pairs with the release in move_reader(). */
	if (start + size + spare - __atomic_load_n(&spool->read, __ATOMIC_ACQUIRE) > spool->size) {
		__atomic_store_n(&spool->refusals, spool->refusals + 1, __ATOMIC_RELAXED);
		return NULL;
	}
	if (start != spool->written)
		*word_at(spool, spool->written) = WRAP;
	*word_at(spool, start) = size;
	spool->reserved_to = start + size;
	return word_at(spool, start) + 1;
}

void
arc_spool_commit(struct arc_spool *spool)
{
	__atomic_store_n(&spool->written, spool->reserved_to, __ATOMIC_RELEASE);
}

uint64_t
arc_spool_mark(const struct arc_spool *spool)
{
	/* Pairs with the release in arc_spool_commit(). */
	return __atomic_load_n(&spool->written, __ATOMIC_ACQUIRE);
}

static void
move_reader(struct arc_spool *spool, size_t distance)
{
	__atomic_store_n(&spool->read, spool->read + distance, __ATOMIC_RELEASE);
}

const void *
arc_spool_peek(struct arc_spool *spool)
{
	if (spool->read == arc_spool_mark(spool))
		return NULL;
	if (*word_at(spool, spool->read) == WRAP)
		move_reader(spool, left_to_end(spool, spool->read));
	return word_at(spool, spool->read) + 1;
}

void
arc_spool_pop(struct arc_spool *spool)
{
	move_reader(spool, *word_at(spool, spool->read));
}
