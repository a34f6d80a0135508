/* Grows and shrinks a queue of bytes. */
#include "buffer.h"

#include <stdlib.h>
#include <string.h>

#define SMALLEST 16384

bool
arc_gw_buffer_make_room(struct arc_gw_buffer *buffer, size_t room)
{
	size_t len = arc_gw_buffer_len(buffer);
	size_t size = arc_gw_buffer_size_for(buffer, room);
	char *memory;

	if (buffer->start > 0)
		memmove(buffer->memory, arc_gw_buffer_data(buffer), len);
	buffer->start = 0;
	buffer->end = len;
	if (size <= buffer->size)
		return true;
	if (size < SMALLEST)
		size = SMALLEST;
	memory = realloc(buffer->memory, size);
	if (memory == NULL)
		return false;
	buffer->memory = memory;
	buffer->size = size;
	return true;
}

void
arc_gw_buffer_trim(struct arc_gw_buffer *buffer)
{
	if (arc_gw_buffer_len(buffer) > 0)
		return;
	buffer->start = buffer->end = 0;
	if (buffer->size > ARC_GW_BUFFER_KEPT)
		arc_gw_buffer_free(buffer);
}

void
arc_gw_buffer_free(struct arc_gw_buffer *buffer)
{
	free(buffer->memory);
	*buffer = (struct arc_gw_buffer){0};
}
