/* A queue of bytes that grows as needed. Zero is an empty one. */
#ifndef ARC_GATEWAY_BUFFER_H
#define ARC_GATEWAY_BUFFER_H

#include <stdbool.h>
#include <stddef.h>

/* An empty buffer keeps up to this much memory. */
#define ARC_GW_BUFFER_KEPT ((size_t)64 << 10)

struct arc_gw_buffer {
	char *memory;
	size_t start;
	size_t end;
	size_t size;
};

static inline size_t
arc_gw_buffer_len(const struct arc_gw_buffer *buffer)
{
	return buffer->end - buffer->start;
}

static inline char *
arc_gw_buffer_data(const struct arc_gw_buffer *buffer)
{
	return buffer->memory + buffer->start;
}

/* The size that it needs for `room` more. The margin pays for moving the contents now and then. */
static inline size_t
arc_gw_buffer_size_for(const struct arc_gw_buffer *buffer, size_t room)
{
	size_t len = arc_gw_buffer_len(buffer);

	return buffer->size - buffer->end >= room ? buffer->size : len + len / 4 + room;
}

bool arc_gw_buffer_make_room(struct arc_gw_buffer *buffer, size_t room);

/* Room for at least one byte at the end, which the caller then advances. NULL without memory. */
static inline char *
arc_gw_buffer_reserve(struct arc_gw_buffer *buffer, size_t room)
{
	if (buffer->size - buffer->end < room && !arc_gw_buffer_make_room(buffer, room))
		return NULL;
	return buffer->memory + buffer->end;
}

/* Rewinds an empty buffer, and returns its memory if that has grown large. */
void arc_gw_buffer_trim(struct arc_gw_buffer *buffer);

void arc_gw_buffer_free(struct arc_gw_buffer *buffer);

#endif
