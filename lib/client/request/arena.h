/*
 * Contiguous room for values that arrive in pieces. Each connection needs at most one span, and
 * few need one at once, so a first fit over the spans in use is quick and keeps to the low pages.
 */
#ifndef ARC_CLIENT_REQUEST_ARENA_H
#define ARC_CLIENT_REQUEST_ARENA_H

#include <stdbool.h>
#include <stddef.h>

#define ARC_NO_ARENA_DETAIL "no room to put the value together: raise reassembly-bytes"

struct arc_span {
	struct arc_span *next; /* in address order */
	char *data;            /* NULL while it holds nothing */
	size_t size;
};

struct arc_arena {
	char *memory;
	size_t size;
	struct arc_span *spans;
};

/* Returns the span's data, or NULL if there is no gap of that size. */
char *arc_arena_take(struct arc_arena *arena, struct arc_span *span, size_t size);

/* Makes a span hold at least size bytes, keeping its first `used`. On failure it holds nothing. */
bool arc_arena_grow(struct arc_arena *arena, struct arc_span *span, size_t used, size_t size);

/* A span that holds nothing is allowed. */
void arc_arena_give(struct arc_arena *arena, struct arc_span *span);

#endif
