/* Appends to a reply's text, within its limit. */
#include "text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "../base/words.h"
#include "arcus.h"

#define FIRST_CAPACITY 64

static bool
make_room(struct arc_arcus_text *text, size_t len)
{
	size_t capacity = text->len + len + text->len / 2 + FIRST_CAPACITY;
	char *data;

	text->lost |= text->len + len > ARC_ARCUS_REPLY_MAX;
	if (text->lost || len <= text->capacity - text->len)
		return !text->lost;
	data = realloc(text->data, capacity);
	if (data == NULL) {
		text->lost = true;
		return false;
	}
	text->data = data;
	text->capacity = capacity;
	return true;
}

void
arc_arcus_put_bytes(struct arc_arcus_text *text, const void *bytes, size_t len)
{
	if (len == 0 || !make_room(text, len))
		return;
	memcpy(text->data + text->len, bytes, len);
	text->len += len;
}

void
arc_arcus_put(struct arc_arcus_text *text, const char *string)
{
	arc_arcus_put_bytes(text, string, strlen(string));
}

void
arc_arcus_put_upper(struct arc_arcus_text *text, const char *string)
{
	if (make_room(text, strlen(string)))
		for (; *string != '\0'; string++)
			text->data[text->len++] = (char)toupper((unsigned char)*string);
}

void
arc_arcus_put_number(struct arc_arcus_text *text, const char *before, uint64_t number)
{
	char digits[sizeof("18446744073709551615")];

	arc_arcus_put(text, before);
	arc_arcus_put_bytes(text, digits, (size_t)(arc_gw_put_number(digits, number) - digits));
}

void
arc_arcus_put_hex(struct arc_arcus_text *text, const char *before, const uint8_t *bytes, size_t len)
{
	static const char digits[] = "0123456789ABCDEF";

	arc_arcus_put(text, before);
	arc_arcus_put(text, "0x");
	if (!make_room(text, 2 * len))
		return;
	for (size_t i = 0; i < len; i++) {
		text->data[text->len++] = digits[bytes[i] >> 4];
		text->data[text->len++] = digits[bytes[i] & 15];
	}
}

void
arc_arcus_text_free(struct arc_arcus_text *text)
{
	free(text->data);
	*text = (struct arc_arcus_text){0};
}
