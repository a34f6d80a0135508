#include "net/checksum.h"

#include <string.h>
#ifdef ARC_NEON
#include <arm_neon.h>
#endif

#include "net/frame.h"

/* The upper half collects the carries, so that each word costs an add and an add-with-carry. */
typedef unsigned __int128 wide_sum;

static inline uint64_t
load(const uint8_t *bytes, size_t len)
{
	uint64_t word = 0;

	memcpy(&word, bytes, len);
	return word;
}

#define VECTOR_BLOCK 64
/* Below this, adding up AVX2's lanes costs more than they save. */
#define VECTOR_MIN 256

#ifdef ARC_X86_SIMD
#define HAS_LANES __builtin_cpu_supports("avx2")

typedef uint32_t words __attribute__((vector_size(32)));

/* len is a multiple of VECTOR_BLOCK, and too small for a lane to overflow. */
static __attribute__((target("avx2"))) uint64_t
sum_in_lanes(const uint8_t *bytes, size_t len)
{
	words wrapped = {0}, high = {0}, lanes;
	uint64_t sum = 0;

	for (size_t at = 0; at < len; at += VECTOR_BLOCK) {
		words first, second;

		memcpy(&first, bytes + at, sizeof(first));
		memcpy(&second, bytes + at + sizeof(first), sizeof(second));
		wrapped += first + second;
		high += (first >> 16) + (second >> 16);
	}
	/* Without the high halves, the wrapped sum is that of the low ones. */
	lanes = wrapped - (high << 16) + high;
	for (size_t i = 0; i < sizeof(lanes) / sizeof(lanes[0]); i++)
		sum += lanes[i];
	return sum;
}
#elif defined(ARC_NEON)
#define HAS_LANES true

/* len is a multiple of VECTOR_BLOCK. Pairs of 32-bit words are added to 64-bit lanes. */
static uint64_t
sum_in_lanes(const uint8_t *bytes, size_t len)
{
	uint64x2_t sums[VECTOR_BLOCK / sizeof(uint64x2_t)] = {{0}};

	for (size_t at = 0; at < len; at += VECTOR_BLOCK) {
		uint8x16x4_t block = vld1q_u8_x4(bytes + at);

#pragma GCC unroll 4
		for (size_t i = 0; i < RTE_DIM(sums); i++)
			sums[i] = vpadalq_u32(sums[i], vreinterpretq_u32_u8(block.val[i]));
	}
	return vaddvq_u64(sums[0] + sums[1] + sums[2] + sums[3]);
}
#endif

uint64_t
arc_sum(const void *data, size_t len)
{
	const uint8_t *bytes = data;
	wide_sum first = 0;
	wide_sum second = 0;

#ifdef HAS_LANES
	if (len >= VECTOR_MIN && len <= UINT16_MAX && HAS_LANES) {
		size_t whole = len - len % VECTOR_BLOCK;

		first = sum_in_lanes(bytes, whole);
		bytes += whole;
		len -= whole;
	}
#endif
	for (; len >= 32; len -= 32, bytes += 32) {
		first += load(bytes, 8);
		second += load(bytes + 8, 8);
		first += load(bytes + 16, 8);
		second += load(bytes + 24, 8);
	}
	for (; len >= 8; len -= 8, bytes += 8)
		first += load(bytes, 8);
	if (len & 4)
		second += load(bytes, 4);
	if (len & 2)
		first += load(bytes + (len & 4), 2);
	if (len & 1)
		second += load(bytes + (len & 6), 1);
	first += second;
	return (uint64_t)(first >> 64) + ((uint64_t)first >> 32) + (uint32_t)first;
}

uint64_t
arc_sum_frame(const struct rte_mbuf *frame, uint32_t offset, uint32_t len)
{
	struct arc_frame_reader reader = {frame, offset, len};
	uint64_t sum = 0;
	bool odd = false;

	while (reader.left > 0) {
		uint32_t piece;
		const char *data = arc_frame_read(&reader, &piece);
		uint64_t part = arc_sum(data, piece);

		sum += odd ? rte_bswap16(arc_sum_fold(part)) : part;
		odd ^= piece & 1;
	}
	return sum;
}
