/* The implementations of MD5 behind ring/hash.h. Thread safe. */
#ifndef ARC_RING_MD5_H
#define ARC_RING_MD5_H

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define ARC_MD5_BLOCK_SIZE 64
#define ARC_MD5_BLOCK_WORDS 16
#define ARC_MD5_DIGEST_WORDS 4
/* A message is followed by this byte, then zeros, and its length in bits ends the last block. */
#define ARC_MD5_END_MARK 0x80
#define ARC_MD5_LENGTH_WORD 14
#define ARC_MD5_TRAILER_SIZE 9

/* The whole digest, as little-endian words. */
void arc_md5(const void *data, size_t len, uint32_t digest[ARC_MD5_DIGEST_WORDS]);

/* One way to do the work of arc_hash_keys(). */
struct arc_md5_engine {
	const char *name;
	bool (*usable)(void);
	void (*hash)(const char *const *keys, const uint16_t *lens, size_t count, uint32_t *hashes);
};

/* For an engine that needs nothing beyond what the build assumes of the CPU. */
bool arc_md5_always_usable(void);

extern const struct arc_md5_engine arc_md5_scalar;
#ifdef ARC_X86_SIMD
extern const struct arc_md5_engine arc_md5_avx2;
extern const struct arc_md5_engine arc_md5_avx512;
#elif defined(ARC_NEON)
extern const struct arc_md5_engine arc_md5_neon;
#endif

/* Widest first, then NULL. The last one is usable on any CPU. */
extern const struct arc_md5_engine *const arc_md5_engines[];

static inline uint32_t
arc_md5_load_word(const char *bytes)
{
	uint32_t word;

	memcpy(&word, bytes, sizeof(word));
	return le32toh(word);
}

/* Word len / 4 of a padded message: the bytes that fill no whole word, and the end mark. */
static inline uint32_t
arc_md5_end_word(const char *data, size_t len)
{
	uint64_t word = ARC_MD5_END_MARK;

	if (len >= 4) {
		word = word << 32 | arc_md5_load_word(data + len - 4);
		return (uint32_t)(word >> (32 - 8 * (len % 4)));
	}
	while (len > 0)
		word = word << 8 | (unsigned char)data[--len];
	return (uint32_t)word;
}

#endif
