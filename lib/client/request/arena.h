/*
 * Contiguous room for values that arrive in pieces, or that wait for another thread.
 *
 * A connection needs at most one span, so it may take whatever fits. Whoever can hold many has an
 * account, and is kept to its share.
 */
#ifndef ARC_CLIENT_REQUEST_ARENA_H
#define ARC_CLIENT_REQUEST_ARENA_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/queue.h>

#define ARC_NO_ARENA_DETAIL "no room to put the value together: raise reassembly-bytes"

struct arc_span {
	TAILQ_ENTRY(arc_span) entry; /* in address order */
	char *data;                  /* NULL while it holds nothing */
	size_t size;
	size_t *account; /* the bytes that its party holds, or NULL */
};

TAILQ_HEAD(arc_span_list, arc_span);

struct arc_arena {
	char *memory;
	size_t size;
	size_t used;
	struct arc_span_list spans;
	struct arc_span *newest;  /* or one near it; may be NULL */
	struct arc_span *offered; /* see arc_arena_offer() */
};

void arc_arena_init(struct arc_arena *arena, char *memory, size_t size);

/* Returns the span's data, or NULL if there is no gap of that size or the account has its share. */
char *arc_arena_take(struct arc_arena *arena, struct arc_span *span, size_t size, size_t *account);

/* For the callback that is about to run. A span that holds nothing is allowed. */
static inline void
arc_arena_offer(struct arc_arena *arena, struct arc_span *span)
{
	arena->offered = span->data != NULL ? span : NULL;
}

/* Keeps a callback's value without copying it, if it is on offer and within the account's share. */
bool arc_arena_adopt(struct arc_arena *arena, struct arc_span *span, const char *value,
                     size_t *account);

/* Makes a span hold at least size bytes, keeping its first `used`. On failure it holds nothing. */
bool arc_arena_grow(struct arc_arena *arena, struct arc_span *span, size_t used, size_t size);

void arc_arena_release(struct arc_arena *arena, struct arc_span *span);

/* A span that holds nothing is allowed. */
static inline void
arc_arena_give(struct arc_arena *arena, struct arc_span *span)
{
	if (span->data != NULL)
		arc_arena_release(arena, span);
}

#endif
