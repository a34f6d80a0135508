/* First fit over the spans in use. */
#include "client/request/arena.h"

#include <string.h>

char *
arc_arena_take(struct arc_arena *arena, struct arc_span *span, size_t size)
{
	struct arc_span **next = &arena->spans;
	char *gap = arena->memory;

	for (; *next != NULL && (size_t)((*next)->data - gap) < size; next = &(*next)->next)
		gap = (*next)->data + (*next)->size;
	if ((size_t)(arena->memory + arena->size - gap) < size)
		return NULL;
	*span = (struct arc_span){.next = *next, .data = gap, .size = size};
	*next = span;
	return gap;
}

void
arc_arena_give(struct arc_arena *arena, struct arc_span *span)
{
	struct arc_span **next = &arena->spans;

	if (span->data == NULL)
		return;
	while (*next != span)
		next = &(*next)->next;
	*next = span->next;
	span->data = NULL;
}

bool
arc_arena_grow(struct arc_arena *arena, struct arc_span *span, size_t used, size_t size)
{
	const char *old = span->data;

	if (old != NULL && size <= span->size)
		return true;
	arc_arena_give(arena, span);
	if (!arc_arena_take(arena, span, 2 * size) && !arc_arena_take(arena, span, size))
		return false;
	if (old != NULL && old != span->data)
		memmove(span->data, old, used);
	return true;
}
