/* A heap whose bytes the nodes share fairly. */
#ifndef ARC_CACHE_MEMORY_H
#define ARC_CACHE_MEMORY_H

#include "cache/heap.h"
#include "cache/quota.h"

/* Others may wait on the quota, and take from the heap what is no node's and soon given back. */
struct arc_memory {
	struct arc_heap heap;
	struct arc_quota quota;
};

/* data is NULL while it holds nothing. */
struct arc_block {
	char *data;
	size_t size;
	size_t party;
};

/* Sets up zeroed memory, which must not move, and must be destroyed even if this fails. */
bool arc_memory_init(struct arc_memory *memory, struct arc_scheduler *scheduler,
                     const struct arc_upstream *upstream, size_t size);
void arc_memory_destroy(struct arc_memory *memory);

/* A larger block is not worth waiting for. */
static inline size_t
arc_memory_largest(const struct arc_memory *memory)
{
	return memory->heap.size / 2;
}

/* See arc_quota_take(). */
struct arc_block arc_memory_take(struct arc_memory *memory, size_t party, size_t size,
                                 const struct arc_task *task);

/* Leaves the block empty. It may be so already. */
void arc_memory_give(struct arc_memory *memory, struct arc_block *block);

#endif
