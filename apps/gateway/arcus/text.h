/* A reply's bytes, as they are put together. */
#ifndef ARC_GATEWAY_ARCUS_TEXT_H
#define ARC_GATEWAY_ARCUS_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zero is empty. Out of memory, or past ARC_ARCUS_REPLY_MAX, it is `lost`, and takes no more. */
struct arc_arcus_text {
	char *data;
	size_t len;
	size_t capacity;
	bool lost;
};

void arc_arcus_put_bytes(struct arc_arcus_text *text, const void *bytes, size_t len);
void arc_arcus_put(struct arc_arcus_text *text, const char *string);
void arc_arcus_put_upper(struct arc_arcus_text *text, const char *string);

/* These put `before` first. */
void arc_arcus_put_number(struct arc_arcus_text *text, const char *before, uint64_t number);
void arc_arcus_put_hex(struct arc_arcus_text *text, const char *before, const uint8_t *bytes,
                       size_t len);

/* Leaves it empty. */
void arc_arcus_text_free(struct arc_arcus_text *text);

#endif
