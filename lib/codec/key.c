/* Builds cache keys from a prefix and the application's key, or its digest. */
#include <arcline/codec.h>

#include <endian.h>

/* EVP allocates for every digest. The low-level calls do not, and use the same assembly. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/error.h"
#include "proto/key.h"
#include "ring/hash.h"
#include "ring/md5.h"

union digest {
	unsigned char bytes[SHA256_DIGEST_LENGTH];
	uint32_t md5[ARC_MD5_DIGEST_WORDS];
	XXH128_canonical_t xxhash;
	uint64_t jenkins;
};

/* Returns the digest's length, or 0 for an unknown kind. */
static size_t
take_digest(enum arc_key_digest kind, const void *key, size_t len, union digest *digest)
{
	SHA256_CTX sha;

	switch (kind) {
	case ARC_DIGEST_MD5:
		arc_md5(key, len, digest->md5);
		for (size_t i = 0; i < ARC_MD5_DIGEST_WORDS; i++)
			digest->md5[i] = htole32(digest->md5[i]);
		return sizeof(digest->md5);
	case ARC_DIGEST_SHA256:
		SHA256_Init(&sha);
		SHA256_Update(&sha, key, len);
		SHA256_Final(digest->bytes, &sha);
		return SHA256_DIGEST_LENGTH;
	case ARC_DIGEST_XXHASH:
		XXH128_canonicalFromHash(&digest->xxhash, XXH3_128bits(key, len));
		return sizeof(digest->xxhash);
	case ARC_DIGEST_JENKINS:
		digest->jenkins = htobe64(arc_lookup3(key, len, 0));
		return sizeof(digest->jenkins);
	default:
		return 0;
	}
}

static enum arc_status
join(const char *prefix, const void *key, size_t key_len, char *out, size_t size, size_t *out_len)
{
	size_t start = prefix != NULL && prefix[0] != '\0' ? strlen(prefix) + 1 : 0;
	enum arc_status status;

	if (key_len > size || start > size - key_len)
		return ARC_KEY_TOO_LONG;
	if (start > 0) {
		memcpy(out, prefix, start - 1);
		out[start - 1] = ':';
	}
	memcpy(out + start, key, key_len);
	status = arc_key_status(out, start + key_len);
	if (status == ARC_OK)
		*out_len = start + key_len;
	return status;
}

enum arc_status
arc_key_build(const struct arc_key_format *format, const void *key, size_t key_len, char *out,
              size_t size, size_t *out_len)
{
	const char *digits = format->upper_case ? "0123456789ABCDEF" : "0123456789abcdef";
	union digest digest;
	char hex[2 * sizeof(digest)];
	size_t len;

	*out_len = 0;
	if (key_len == 0 ? format->digest == ARC_DIGEST_NONE : key == NULL)
		return ARC_KEY_EMPTY;
	if (format->digest == ARC_DIGEST_NONE)
		return join(format->prefix, key, key_len, out, size, out_len);

	len = take_digest(format->digest, key_len > 0 ? key : "", key_len, &digest);
	if (len == 0)
		return ARC_INVALID_ARGUMENT;
	for (size_t i = 0; i < len; i++) {
		hex[2 * i] = digits[digest.bytes[i] >> 4];
		hex[2 * i + 1] = digits[digest.bytes[i] & 0xf];
	}
	return join(format->prefix, hex, 2 * len, out, size, out_len);
}

enum arc_status
arc_key_format_check(const struct arc_key_format *format, struct arc_error *error)
{
	size_t len = format->prefix != NULL ? strlen(format->prefix) : 0;

	if ((unsigned int)format->digest > ARC_DIGEST_JENKINS)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "unknown key digest %d",
		                (int)format->digest);
	if (len > ARC_PREFIX_MAX)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the key prefix has %zu bytes, and the limit is %d", len,
		                ARC_PREFIX_MAX);
	if (len > 0 && arc_key_status(format->prefix, len) != ARC_OK)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the key prefix '%s' holds a space or a control byte",
		                format->prefix);
	return ARC_OK;
}
