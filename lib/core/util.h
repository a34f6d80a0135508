/* Small definitions that every layer uses. */
#ifndef ARC_CORE_UTIL_H
#define ARC_CORE_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARC_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define ARC_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ARC_INLINE inline __attribute__((always_inline))
#define ARC_PRINTF(text, first) __attribute__((format(printf, text, first)))
#define ARC_DIM(array) (sizeof(array) / sizeof((array)[0]))
#define ARC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ARC_MAX(a, b) ((a) > (b) ? (a) : (b))
#define ARC_CACHE_LINE 64

/* Times and durations are nanoseconds in a uint64_t. */
#define ARC_US UINT64_C(1000)
#define ARC_MS UINT64_C(1000000)
#define ARC_SECOND UINT64_C(1000000000)
#define ARC_NEVER UINT64_MAX

/* For the reserved members of a public struct. */
static inline bool
arc_is_zero(const void *data, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (((const unsigned char *)data)[i] != 0)
			return false;
	return true;
}

#endif
