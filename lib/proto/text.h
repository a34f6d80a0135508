/* Bytes and decimal numbers, as the protocol writes them. */
#ifndef ARC_PROTO_TEXT_H
#define ARC_PROTO_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "core/util.h"

static inline uint64_t
arc_load_word(const char *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return word;
}

/* memcmp() for equality, without the call that would dominate on a short key. */
static inline bool
arc_bytes_equal(const char *a, const char *b, size_t len)
{
	uint64_t difference;

	if (ARC_UNLIKELY(len < 8 || len > 32))
		return memcmp(a, b, len) == 0;
	difference = (arc_load_word(a) ^ arc_load_word(b)) |
	             (arc_load_word(a + len - 8) ^ arc_load_word(b + len - 8));
	if (len > 16)
		difference |= (arc_load_word(a + 8) ^ arc_load_word(b + 8)) |
		              (arc_load_word(a + len - 16) ^ arc_load_word(b + len - 16));
	return difference == 0;
}

/* -1, 0 or 1, in the order of a dictionary. */
static inline int
arc_bytes_compare(const void *a, size_t a_len, const void *b, size_t b_len)
{
	int order = memcmp(a, b, ARC_MIN(a_len, b_len));

	if (order != 0)
		return order > 0 ? 1 : -1;
	return (a_len > b_len) - (a_len < b_len);
}

static inline uint64_t
arc_fnv1a(const void *bytes, size_t len)
{
	uint64_t hash = UINT64_C(14695981039346656037);

	for (size_t i = 0; i < len; i++)
		hash = (hash ^ ((const uint8_t *)bytes)[i]) * UINT64_C(1099511628211);
	return hash;
}

static inline char *
arc_put_bytes(char *out, const void *bytes, size_t len)
{
	memcpy(out, bytes, len);
	return out + len;
}

/* arc_put_bytes(), with the usual lengths of a key copied as two overlapping moves. */
static inline char *
arc_put_key(char *out, const char *key, size_t len)
{
	if (ARC_LIKELY(len >= 8 && len <= 16)) {
		memcpy(out, key, 8);
		memcpy(out + len - 8, key + len - 8, 8);
	} else if (len > 16 && len <= 32) {
		memcpy(out, key, 16);
		memcpy(out + len - 16, key + len - 16, 16);
	} else {
		memcpy(out, key, len);
	}
	return out + len;
}

static inline char *
arc_put_decimal(char *out, uint64_t number)
{
	size_t len = 1;

	for (uint64_t rest = number; rest >= 10; rest /= 10)
		len++;
	for (size_t i = len; i-- > 0; number /= 10)
		out[i] = (char)('0' + number % 10);
	return out + len;
}

/* Returns the position after the digits, or NULL if there are none or they overflow. */
static inline const char *
arc_take_decimal(const char *pos, const char *end, uint64_t *number)
{
	static const char largest[] = "18446744073709551615";
	const char *start = pos;
	uint64_t value = 0;
	size_t len;

	for (; pos < end && (unsigned char)(*pos - '0') <= 9; pos++)
		value = value * 10 + (unsigned char)(*pos - '0');
	*number = value;
	len = (size_t)(pos - start);
	if (ARC_LIKELY(len - 1 < sizeof(largest) - 2))
		return pos;
	return len == sizeof(largest) - 1 && memcmp(start, largest, len) <= 0 ? pos : NULL;
}

/* A space and then a number. pos may be NULL, so that calls can be chained. */
static inline const char *
arc_take_field(const char *pos, const char *end, uint64_t *number)
{
	if (pos == NULL || pos == end || *pos != ' ')
		return NULL;
	return arc_take_decimal(pos + 1, end, number);
}

#endif
