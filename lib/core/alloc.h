/*
 * The library's allocator. In a process that has jemalloc it is an arena of its own, which shares
 * no pages or locks with the host's heap; in any other it is the host's malloc(). Thread safe.
 * Never for the worker path, and never mixed with free().
 */
#ifndef ARC_CORE_ALLOC_H
#define ARC_CORE_ALLOC_H

#include <stddef.h>

/* Zeroed and aligned to a cache line. NULL without memory or on overflow. */
void *arc_alloc(size_t count, size_t size);

/* Like arc_alloc(), but not zeroed: pages of a large block cost nothing until they are used. */
void *arc_reserve(size_t count, size_t size);

char *arc_strdup(const char *text);

/* NULL is allowed. */
void arc_free(void *memory);

#endif
