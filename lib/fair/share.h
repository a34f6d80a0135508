/*
 * The one rule by which parties, such as nodes or a gateway's clients, share a bounded pool.
 *
 * It is the dynamic threshold of a switch's shared buffer: a party may hold a fixed multiple of
 * what is still free. One greedy party stops at four fifths of the pool and two at four ninths
 * each, and however many there are, some room is left for a party that holds little. The rule needs
 * no count of the parties, and refuses nobody until the pool is four fifths full.
 */
#ifndef ARC_FAIR_SHARE_H
#define ARC_FAIR_SHARE_H

#include <stdbool.h>
#include <stddef.h>

#define ARC_SHARE_MULTIPLE 4

/* Up to this much in use, the rule allows everything, so nobody need ask whose a request is. */
static inline size_t
arc_share_plenty(size_t capacity)
{
	return capacity - (capacity + ARC_SHARE_MULTIPLE) / (ARC_SHARE_MULTIPLE + 1);
}

/*
 * Whether a party that holds `held` of the `used` may take `wanted` more. One that holds nothing
 * may take whatever fits. Pass zero for a party that has the pool to itself.
 */
static inline bool
arc_share_allows(size_t capacity, size_t used, size_t held, size_t wanted)
{
	if (used > capacity || wanted > capacity - used)
		return false;
	return held == 0 || wanted == 0 ||
	       held + wanted <= ARC_SHARE_MULTIPLE * (capacity - used - wanted);
}

#endif
