/* What a key may hold. */
#ifndef ARC_PROTO_KEY_H
#define ARC_PROTO_KEY_H

#include <arcline/request.h>

#include "proto/text.h"

/* Not zero if either word has a space, a control byte or DEL. Bytes above 127 are allowed. */
static inline uint64_t
arc_key_faults(const char *first, const char *second)
{
	typedef uint64_t words __attribute__((vector_size(16)));
	typedef uint8_t bytes __attribute__((vector_size(16)));
	const words both = {arc_load_word(first), arc_load_word(second)};
	const words faults = (words)(((bytes)both <= ' ') | ((bytes)both == 0x7f));

	return faults[0] | faults[1];
}

/* arc_key_check(), inline for the submit path. */
static inline enum arc_status
arc_key_status(const char *key, size_t len)
{
	uint64_t faults = 0;

	if (ARC_UNLIKELY(len == 0 || key == NULL))
		return ARC_KEY_EMPTY;
	if (ARC_UNLIKELY(len > ARC_KEY_MAX))
		return ARC_KEY_TOO_LONG;
	if (len < 8) {
		for (size_t i = 0; i < len; i++)
			faults |= (unsigned char)key[i] <= ' ' || key[i] == 0x7f;
	} else {
		faults = arc_key_faults(key, key + len - 8);
		for (size_t i = 8; ARC_UNLIKELY(2 * i < len); i += 8)
			faults |= arc_key_faults(key + i, key + len - 8 - i);
	}
	return faults == 0 ? ARC_OK : ARC_KEY_BAD_BYTE;
}

/* What places a key when shard keys are on: the text in its first braces, if there is any. */
struct arc_key arc_key_shard(const char *key, size_t len);

#endif
