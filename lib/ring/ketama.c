/*
 * The sorted points are cut into buckets by their top bits, with about two points to a bucket
 * whatever the number of nodes. A lookup reads where its bucket starts, then compares a fixed
 * window of entries at once: two dependent loads, and no branch that depends on the hash
 * except for the rare bucket that is longer than the window.
 */
#include "ring/ketama.h"

#include <string.h>
#ifdef ARC_X86_SIMD
#include <immintrin.h>
#endif

#include "core/alloc.h"
#include "core/util.h"
#include "ring/points.h"

#define MAX_MEAN_BUCKET 3
#define WINDOW 8
/* Few enough lookups that what is prefetched for them stays in the first-level cache. */
#define PREFETCH_BATCH 64
/* Up to here a ring is a few kilobytes, and needs no prefetching. */
#define SMALL_RING_BITS 8

typedef int32_t quad __attribute__((vector_size(16)));

struct arc_ketama {
	unsigned int bucket_bits;
	enum arc_key_hash key_hash;
	uint32_t member_count;
	uint32_t *owners; /* of each member */
	/*
	 * In ring order, rank_of(point) | owner: the bucket implies the bits shifted out, and there
	 * are more buckets than owners. The first entry is repeated at the end, where the ring
	 * wraps, and a window may be read from there.
	 */
	int32_t *entries;
	uint32_t starts[]; /* each bucket's first entry, then the number of points */
};

static inline uint32_t
bucket_of(const struct arc_ketama *ring, uint32_t position)
{
	return position >> (32 - ring->bucket_bits);
}

/* Orders the positions within a bucket. It is signed because SSE2 compares only so. */
static inline int32_t
rank_of(const struct arc_ketama *ring, uint32_t position)
{
	return (int32_t)(position << ring->bucket_bits ^ UINT32_C(1) << 31);
}

static struct arc_ketama *
new_ring(const struct arc_ring_member *members, size_t count, size_t point_count)
{
	struct arc_ketama *ring;
	unsigned int bits = 1;
	size_t starts;

	while (((size_t)MAX_MEAN_BUCKET << bits) < point_count)
		bits++;
	for (size_t i = 0; i < count; i++)
		while (members[i].owner >> bits != 0)
			bits++;
	starts = ((size_t)1 << bits) + 1;
	ring = arc_alloc(1, sizeof(*ring) +
	                            (starts + point_count + WINDOW + count) * sizeof(uint32_t));
	if (ring == NULL)
		return NULL;
	ring->bucket_bits = bits;
	ring->entries = (int32_t *)ring->starts + starts;
	ring->owners = ring->starts + starts + point_count + WINDOW;
	ring->member_count = (uint32_t)count;
	for (size_t i = 0; i < count; i++)
		ring->owners[i] = members[i].owner;
	return ring;
}

static void
index_points(struct arc_ketama *ring, const struct arc_point *points, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		ring->entries[i] =
			rank_of(ring, points[i].position) | (int32_t)ring->owners[points[i].member];
		ring->starts[bucket_of(ring, points[i].position) + 1]++;
	}
	ring->entries[count] = ring->entries[0];
	for (size_t i = 0; i < (size_t)1 << ring->bucket_bits; i++)
		ring->starts[i + 1] += ring->starts[i];
}

struct arc_ketama *
arc_ketama_build(const struct arc_ring_member *members, size_t count, struct arc_ring_style style)
{
	size_t point_count;
	struct arc_point *points = arc_ring_points(members, count, style, &point_count);
	struct arc_ketama *ring = points != NULL ? new_ring(members, count, point_count) : NULL;

	if (ring != NULL) {
		ring->key_hash = arc_ring_key_hash(style);
		index_points(ring, points, point_count);
	}
	arc_free(points);
	return ring;
}

void
arc_ketama_free(struct arc_ketama *ring)
{
	arc_free(ring);
}

void
arc_ketama_hash(const struct arc_ketama *ring, const char *const *keys, const uint16_t *lens,
                size_t count, uint32_t *hashes)
{
	if (ARC_LIKELY(ring->key_hash == ARC_KEY_HASH_MD5)) {
		arc_hash_keys(keys, lens, count, hashes);
		return;
	}
	for (size_t i = 0; i < count; i++)
		hashes[i] = arc_hash_with(ring->key_hash, keys[i], lens[i]);
}

/* How many of a window's first `size` entries, which are in order, are below probe. */
static inline uint32_t
count_below(const int32_t *window, uint32_t size, int32_t probe)
{
	quad low, high, below;

	memcpy(&low, window, sizeof(low));
	memcpy(&high, window + WINDOW / 2, sizeof(high));
#ifdef ARC_X86_SIMD
	/* Each entry gives two bits of the mask. */
	below = (quad)_mm_packs_epi32((__m128i)(low < probe), (__m128i)(high < probe));
	return ARC_MIN((uint32_t)__builtin_ctz(~_mm_movemask_epi8((__m128i)below)) / 2, size);
#else
	/* A true comparison is -1. */
	below = ((low < probe) & ((quad){0, 1, 2, 3} < (int32_t)size)) +
	        ((high < probe) & ((quad){4, 5, 6, 7} < (int32_t)size));
	return -(below[0] + below[1] + below[2] + below[3]);
#endif
}

/* Past a bucket's last point comes the next point on the ring, whichever bucket that is in. */
static inline const int32_t *
find_entry(const struct arc_ketama *ring, uint32_t hash)
{
	const uint32_t *start = &ring->starts[bucket_of(ring, hash)];
	const int32_t *bucket = ring->entries + start[0];
	uint32_t size = start[1] - start[0];
	int32_t probe = rank_of(ring, hash);
	uint32_t below = count_below(bucket, size, probe);

	if (ARC_UNLIKELY(below == WINDOW))
		while (below < size && bucket[below] < probe)
			below++;
	return &bucket[below];
}

static inline uint32_t
owner_of(const struct arc_ketama *ring, const int32_t *entry)
{
	return (uint32_t)*entry & ((UINT32_C(1) << ring->bucket_bits) - 1);
}

void
arc_ketama_lookup(const struct arc_ketama *restrict ring, const uint32_t *hashes, size_t count,
                  uint32_t *owners)
{
	bool is_large = ring->bucket_bits > SMALL_RING_BITS;

	for (size_t first = 0; first < count; first += PREFETCH_BATCH) {
		size_t end = ARC_MIN(count, first + PREFETCH_BATCH);

		/* This short loop overlaps the misses of a ring that has outgrown the cache. */
		for (size_t i = first; is_large && i < end; i++) {
			uint32_t start = ring->starts[bucket_of(ring, hashes[i])];

			__builtin_prefetch(&ring->entries[start]);
			__builtin_prefetch(&ring->entries[start + WINDOW - 1]);
		}
		for (size_t i = first; i < end; i++)
			owners[i] = owner_of(ring, find_entry(ring, hashes[i]));
	}
}

static bool
any_usable(const struct arc_ketama *ring, bool (*usable)(void *, uint32_t), void *context)
{
	for (uint32_t i = 0; i < ring->member_count; i++)
		if (usable(context, ring->owners[i]))
			return true;
	return false;
}

bool
arc_ketama_next(const struct arc_ketama *ring, uint32_t hash,
                bool (*usable)(void *context, uint32_t owner), void *context, uint32_t *owner)
{
	uint32_t count = ring->starts[(size_t)1 << ring->bucket_bits];
	const int32_t *entry = find_entry(ring, hash);

	/* A dead cluster would otherwise cost every request a walk over every point. */
	if (!any_usable(ring, usable, context))
		return false;
	for (uint32_t step = 0; step < count; step++, entry++) {
		if (entry == ring->entries + count)
			entry = ring->entries;
		if (usable(context, owner_of(ring, entry))) {
			*owner = owner_of(ring, entry);
			return true;
		}
	}
	return false;
}
