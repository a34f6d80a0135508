/* The one copy of xxHash in the gateway. */
#include "hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

uint32_t
arc_gw_hash(const void *bytes, size_t len)
{
	return (uint32_t)XXH3_64bits(bytes, len);
}
