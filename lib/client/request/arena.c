/* First fit keeps to the low pages while spans are few. Next fit stays quick when they are many. */
#include "client/request/arena.h"

#include <stdint.h>
#include <string.h>

#include "fair/share.h"

#define FIRST_FIT_STEPS 16

void
arc_arena_init(struct arc_arena *arena, char *memory, size_t size)
{
	*arena = (struct arc_arena){.size = size};
	arena->memory = memory;
	TAILQ_INIT(&arena->spans);
}

/* Looks at the gap behind *after, which is NULL for the first, and at up to `steps` later ones. */
static char *
find_gap(const struct arc_arena *arena, struct arc_span **after, size_t size, size_t steps)
{
	for (;; steps--) {
		struct arc_span *next =
			*after != NULL ? TAILQ_NEXT(*after, entry) : TAILQ_FIRST(&arena->spans);
		char *gap = *after != NULL ? (*after)->data + (*after)->size : arena->memory;
		const char *end = next != NULL ? next->data : arena->memory + arena->size;

		if ((size_t)(end - gap) >= size)
			return gap;
		if (next == NULL || steps == 0)
			return NULL;
		*after = next;
	}
}

static void
open_span(struct arc_arena *arena, struct arc_span *span, struct arc_span *after)
{
	if (after != NULL)
		TAILQ_INSERT_AFTER(&arena->spans, after, span, entry);
	else
		TAILQ_INSERT_HEAD(&arena->spans, span, entry);
	arena->used += span->size;
	arena->newest = span;
	if (span->account != NULL)
		*span->account += span->size;
}

char *
arc_arena_take(struct arc_arena *arena, struct arc_span *span, size_t size, size_t *account)
{
	struct arc_span *const starts[] = {NULL, arena->newest, NULL};

	if (!arc_share_allows(arena->size, arena->used, account != NULL ? *account : 0, size))
		return NULL;
	for (size_t i = 0; i < sizeof(starts) / sizeof(starts[0]); i++) {
		struct arc_span *after = starts[i];
		char *gap = find_gap(arena, &after, size, i == 0 ? FIRST_FIT_STEPS : SIZE_MAX);

		if (gap == NULL)
			continue;
		*span = (struct arc_span){.data = gap, .size = size};
		span->account = account;
		open_span(arena, span, after);
		return gap;
	}
	return NULL;
}

bool
arc_arena_adopt(struct arc_arena *arena, struct arc_span *span, const char *value, size_t *account)
{
	struct arc_span *offered = arena->offered;

	if (offered == NULL || offered->data != value ||
	    !arc_share_allows(arena->size, arena->used - offered->size, *account, offered->size))
		return false;
	*span = (struct arc_span){.data = offered->data, .size = offered->size};
	span->account = account;
	open_span(arena, span, offered);
	arc_arena_release(arena, offered);
	return true;
}

void
arc_arena_release(struct arc_arena *arena, struct arc_span *span)
{
	if (arena->newest == span)
		arena->newest = TAILQ_PREV(span, arc_span_list, entry);
	if (arena->offered == span)
		arena->offered = NULL;
	TAILQ_REMOVE(&arena->spans, span, entry);
	arena->used -= span->size;
	if (span->account != NULL)
		*span->account -= span->size;
	span->data = NULL;
}

bool
arc_arena_grow(struct arc_arena *arena, struct arc_span *span, size_t used, size_t size)
{
	const char *old = span->data;

	if (old != NULL && size <= span->size)
		return true;
	arc_arena_give(arena, span);
	if (!arc_arena_take(arena, span, 2 * size, NULL) &&
	    !arc_arena_take(arena, span, size, NULL))
		return false;
	if (old != NULL && old != span->data)
		memmove(span->data, old, used);
	return true;
}
