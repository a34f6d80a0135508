/* Checks a key, and finds the part of it that picks a shard. */
#include "proto/key.h"

enum arc_status
arc_key_check(const void *key, size_t key_len)
{
	return arc_key_status(key, key_len);
}

struct arc_key
arc_key_shard(const char *key, size_t len)
{
	const char *open = memchr(key, '{', len);
	const char *close = open == NULL ? NULL : memchr(open, '}', len - (size_t)(open - key));

	if (close == NULL || close == open + 1)
		return (struct arc_key){key, len};
	return (struct arc_key){open + 1, (size_t)(close - open - 1)};
}
