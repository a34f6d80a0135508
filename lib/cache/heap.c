/* Splits and merges the blocks of a heap. */
#include "cache/heap.h"

#include "core/alloc.h"
#include "core/util.h"

#define GRAIN ((size_t)16)
#define IS_FREE ((size_t)1)
#define HEADER offsetof(struct arc_heap_block, entry)
/* Blocks on a size's own list may be too small. So many are tried before a larger one is split. */
#define TRIES 4

struct arc_heap_block {
	size_t size;                      /* with the header, and IS_FREE */
	size_t size_before;               /* 0 for the first block */
	LIST_ENTRY(arc_heap_block) entry; /* while it is free */
};

static size_t
size_of(const struct arc_heap_block *block)
{
	return block->size & ~IS_FREE;
}

static struct arc_heap_block *
block_at(void *base, ptrdiff_t offset)
{
	return (struct arc_heap_block *)((char *)base + offset);
}

static unsigned int
list_of(size_t size)
{
	return 63 - (unsigned int)__builtin_clzll(size);
}

static void
stock(struct arc_heap *heap, struct arc_heap_block *block, size_t size)
{
	block->size = size | IS_FREE;
	block_at(block, size)->size_before = size;
	LIST_INSERT_HEAD(&heap->lists[list_of(size)], block, entry);
	heap->stocked |= UINT64_C(1) << list_of(size);
}

static size_t
unstock(struct arc_heap *heap, struct arc_heap_block *block)
{
	size_t size = size_of(block);

	LIST_REMOVE(block, entry);
	if (LIST_EMPTY(&heap->lists[list_of(size)]))
		heap->stocked &= ~(UINT64_C(1) << list_of(size));
	return size;
}

bool
arc_heap_init(struct arc_heap *heap, size_t size)
{
	heap->size = size & ~(GRAIN - 1);
	heap->memory = arc_reserve(heap->size + sizeof(struct arc_heap_block), 1);
	if (heap->memory == NULL)
		return false;
	/* A block that is never free ends the heap. */
	block_at(heap->memory, heap->size)->size = 0;
	block_at(heap->memory, 0)->size_before = 0;
	stock(heap, block_at(heap->memory, 0), heap->size);
	return true;
}

static struct arc_heap_block *
find_block(struct arc_heap *heap, size_t size)
{
	struct arc_heap_block *block = LIST_FIRST(&heap->lists[list_of(size)]);
	uint64_t larger = heap->stocked & (~UINT64_C(1) << list_of(size));

	for (int i = 0; i < TRIES && block != NULL; i++, block = LIST_NEXT(block, entry))
		if (size_of(block) >= size)
			return block;
	return larger != 0 ? LIST_FIRST(&heap->lists[__builtin_ctzll(larger)]) : NULL;
}

size_t
arc_heap_footprint(size_t size)
{
	return ARC_MAX((size + HEADER + GRAIN - 1) & ~(GRAIN - 1), sizeof(struct arc_heap_block));
}

void *
arc_heap_take(struct arc_heap *heap, size_t size)
{
	struct arc_heap_block *block;

	if (size > heap->size)
		return NULL;
	size = arc_heap_footprint(size);
	block = find_block(heap, size);
	if (block == NULL)
		return NULL;
	block->size = unstock(heap, block);
	if (block->size - size >= sizeof(*block)) {
		block_at(block, size)->size_before = size;
		stock(heap, block_at(block, size), block->size - size);
		block->size = size;
	}
	return (char *)block + HEADER;
}

void
arc_heap_give(struct arc_heap *heap, void *memory)
{
	struct arc_heap_block *block, *before;
	size_t size;

	if (memory == NULL)
		return;
	block = block_at(memory, -(ptrdiff_t)HEADER);
	before = block_at(block, -(ptrdiff_t)block->size_before);
	size = block->size;
	if (block_at(block, size)->size & IS_FREE)
		size += unstock(heap, block_at(block, size));
	if (before->size & IS_FREE) {
		size += unstock(heap, before);
		block = before;
	}
	stock(heap, block, size);
}
