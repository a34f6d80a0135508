/* MD5 in 4 NEON lanes. */
#include <arm_neon.h>

#include "ring/md5.h"

typedef uint32x4_t md5_word;
#define MD5_LANES 4
#define MD5_TARGET
#define MD5_REGISTER "w"
#define MD5_TERNARY_LOGIC 0
#include "ring/md5_lanes.h"

#define ROW_SIZE 16

MD5_INLINE md5_word
md5_load_lens(const uint16_t *lens)
{
	return vmovl_u16(vld1_u16(lens));
}

/* NEON has no masked load, so the row in which the key ends is put together word by word. */
MD5_INLINE md5_word
load_row(const char *key, uint32_t len, uint32_t offset)
{
	md5_word row = {0};
	uint32_t word = 0;

	if (offset + ROW_SIZE <= len)
		return vreinterpretq_u32_u8(vld1q_u8((const uint8_t *)key + offset));
	if (offset > len)
		return row;
	for (; len - offset >= 4; offset += 4)
		row[word++] = arc_md5_load_word(key + offset);
	row[word] = arc_md5_end_word(key, len);
	return row;
}

MD5_INLINE void
md5_load_block(const char *const *keys, const uint16_t *lens, uint32_t offset,
               struct md5_block *block)
{
	for (size_t word = 0; word < ARC_MD5_BLOCK_WORDS; word += MD5_LANES, offset += ROW_SIZE) {
		uint32x4x4_t rows;

#pragma GCC unroll 4
		for (size_t lane = 0; lane < MD5_LANES; lane++)
			rows.val[lane] = load_row(keys[lane], lens[lane], offset);
		/* The store interleaves the rows, which transposes them. */
		vst4q_u32((uint32_t *)&block->words[word], rows);
	}
}

const struct arc_md5_engine arc_md5_neon = {"neon", arc_md5_always_usable, md5_hash_batch};
