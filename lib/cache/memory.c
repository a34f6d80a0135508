/* Keeps a heap and its quota in step. */
#include "cache/memory.h"

#include "core/alloc.h"

bool
arc_memory_init(struct arc_memory *memory, struct arc_scheduler *scheduler,
                const struct arc_upstream *upstream, size_t size)
{
	return arc_heap_init(&memory->heap, size) &&
	       arc_quota_init(&memory->quota, scheduler, upstream, memory->heap.size,
	                      upstream->party_count);
}

void
arc_memory_destroy(struct arc_memory *memory)
{
	arc_free(memory->heap.memory);
	arc_quota_destroy(&memory->quota);
}

struct arc_block
arc_memory_take(struct arc_memory *memory, size_t party, size_t size, const struct arc_task *task)
{
	struct arc_block block = {NULL, size, party};

	if (!arc_quota_take(&memory->quota, party, arc_heap_footprint(size), task))
		return block;
	block.data = arc_heap_take(&memory->heap, size);
	if (block.data == NULL)
		arc_quota_undo(&memory->quota, party, arc_heap_footprint(size));
	return block;
}

void
arc_memory_give(struct arc_memory *memory, struct arc_block *block)
{
	if (block->data == NULL)
		return;
	arc_heap_give(&memory->heap, block->data);
	arc_quota_give(&memory->quota, block->party, arc_heap_footprint(block->size));
	block->data = NULL;
}
