/* MD5 in portable scalar code. */
#include "ring/md5.h"

#include "ring/hash.h"

typedef uint32_t md5_word;
#define MD5_TARGET
#define MD5_REGISTER "r"
#define MD5_TERNARY_LOGIC 0
#include "ring/md5_rounds.h"

/* Word by word: the rounds would stall on words that a byte copy had stored in pieces. */
MD5_INLINE void
load_block(const char *data, size_t len, size_t offset, struct md5_block *block)
{
	*block = (struct md5_block){{0}};
	if (offset > len)
		return;
	for (size_t word = 0; word < ARC_MD5_BLOCK_WORDS; word++, offset += 4) {
		if (len - offset < 4) {
			block->words[word] = arc_md5_end_word(data, len);
			return;
		}
		block->words[word] = arc_md5_load_word(data + offset);
	}
}

MD5_INLINE struct md5_state
hash_message(const char *data, size_t len, bool only_a)
{
	struct md5_state state = md5_initial_state();
	struct md5_block block;
	bool last = false;

	for (size_t offset = 0; !last; offset += ARC_MD5_BLOCK_SIZE) {
		last = len + ARC_MD5_TRAILER_SIZE <= offset + ARC_MD5_BLOCK_SIZE;
		load_block(data, len, offset, &block);
		if (last) {
			block.words[ARC_MD5_LENGTH_WORD] = (uint32_t)(len << 3);
			block.words[ARC_MD5_LENGTH_WORD + 1] = (uint32_t)(len >> 29);
		}
		md5_compress(&state, &block, 1, last && only_a);
	}
	return state;
}

void
arc_md5(const void *data, size_t len, uint32_t digest[ARC_MD5_DIGEST_WORDS])
{
	struct md5_state state = hash_message(data, len, false);

	digest[0] = state.a;
	digest[1] = state.b;
	digest[2] = state.c;
	digest[3] = state.d;
}

uint32_t
arc_hash_key(const void *key, size_t len)
{
	return hash_message(key, len, true).a;
}

bool
arc_md5_always_usable(void)
{
	return true;
}

static void
hash_each(const char *const *keys, const uint16_t *lens, size_t count, uint32_t *hashes)
{
	for (size_t i = 0; i < count; i++)
		hashes[i] = arc_hash_key(keys[i], lens[i]);
}

const struct arc_md5_engine arc_md5_scalar = {"scalar", arc_md5_always_usable, hash_each};
