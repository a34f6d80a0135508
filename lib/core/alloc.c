/* Allocates from the library's jemalloc arena, or from the C library without jemalloc. */
#include "core/alloc.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "core/util.h"

static void *
allocate_from_heap(size_t size)
{
	void *memory;

	return posix_memalign(&memory, ARC_CACHE_LINE, size) == 0 ? memory : NULL;
}

#if ARC_USE_JEMALLOC
#include <jemalloc/jemalloc.h>

/*
 * The library does not link jemalloc: that would replace the host's malloc(), and jemalloc has more
 * static thread-local storage than dlopen() can give. These are null in a process without it.
 */
#pragma weak dallocx
#pragma weak mallctl
#pragma weak mallocx

static pthread_once_t arena_once = PTHREAD_ONCE_INIT;
/* A thread cache would mix our blocks with the host's. */
static int arena_flags = MALLOCX_TCACHE_NONE;

static bool
has_jemalloc(void)
{
	return dallocx != NULL && mallctl != NULL && mallocx != NULL;
}

static void
create_arena(void)
{
	unsigned int arena;
	size_t size = sizeof(arena);

	/* If this fails, the automatic arenas serve. */
	if (mallctl("arenas.create", &arena, &size, NULL, 0) == 0)
		arena_flags |= MALLOCX_ARENA(arena);
}

static void *
allocate(size_t size)
{
	if (!has_jemalloc())
		return allocate_from_heap(size);
	pthread_once(&arena_once, create_arena);
	return mallocx(size, arena_flags | MALLOCX_ALIGN(ARC_CACHE_LINE));
}

void
arc_free(void *memory)
{
	if (!has_jemalloc())
		free(memory);
	else if (memory != NULL)
		dallocx(memory, MALLOCX_TCACHE_NONE);
}
#else
static void *
allocate(size_t size)
{
	return allocate_from_heap(size);
}

void
arc_free(void *memory)
{
	free(memory);
}
#endif

void *
arc_reserve(size_t count, size_t size)
{
	size_t total;

	if (__builtin_mul_overflow(count, size, &total) || total > PTRDIFF_MAX)
		return NULL;
	return allocate(ARC_MAX(total, 1));
}

void *
arc_alloc(size_t count, size_t size)
{
	void *memory = arc_reserve(count, size);

	return memory == NULL ? NULL : memset(memory, 0, count * size);
}

char *
arc_strdup(const char *text)
{
	size_t size = strlen(text) + 1;
	char *copy = arc_reserve(size, 1);

	return copy == NULL ? NULL : memcpy(copy, text, size);
}
