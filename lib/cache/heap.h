/*
 * Blocks of any size out of memory reserved once, for one thread. Free blocks merge with their
 * neighbours and are listed by the power of two of their size, so both calls take constant time.
 */
#ifndef ARC_CACHE_HEAP_H
#define ARC_CACHE_HEAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

struct arc_heap {
	char *memory;
	size_t size;
	uint64_t stocked; /* a bit for each list that is not empty */
	LIST_HEAD(, arc_heap_block) lists[64];
};

/* Sets up a zeroed heap of at least 4 KiB, which must not move. arc_free() frees its memory. */
bool arc_heap_init(struct arc_heap *heap, size_t size);

/* What a block of this size takes of a heap. */
size_t arc_heap_footprint(size_t size);

/* Aligned to 16 bytes. NULL if no free block is large enough. */
void *arc_heap_take(struct arc_heap *heap, size_t size);

/* NULL is allowed. */
void arc_heap_give(struct arc_heap *heap, void *memory);

#endif
