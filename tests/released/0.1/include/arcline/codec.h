/**
 * @file
 * Key and value transforms: see docs/codecs.md. They need no client, and apart from
 * arc_codec_new() and arc_codec_free() none of them allocates, locks or blocks.
 */
#ifndef ARCLINE_CODEC_H
#define ARCLINE_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** Two keys with one digest share a value. Only SHA-256 withstands keys chosen to collide. */
enum arc_key_digest {
	ARC_DIGEST_NONE,
	ARC_DIGEST_MD5,     /**< 128 bits. */
	ARC_DIGEST_SHA256,  /**< 256 bits. */
	ARC_DIGEST_XXHASH,  /**< XXH3, 128 bits. */
	ARC_DIGEST_JENKINS, /**< lookup3, 64 bits. */
};

/** The longest prefix that Arcus accepts. */
#define ARC_PREFIX_MAX 250

/** How an application's key becomes the server's: `PREFIX:KEY`, or `PREFIX:DIGEST` in hex. */
struct arc_key_format {
	const char *prefix; /**< Without the colon. NULL or "" for neither. */
	enum arc_key_digest digest;
	bool upper_case; /**< Of the hex digits. */
};

/**
 * Explains, at set-up, a format with which no key can be built. Thread safe.
 *
 * @return ARC_OK or ARC_INVALID_ARGUMENT.
 */
enum arc_status arc_key_format_check(const struct arc_key_format *format, struct arc_error *error);

/**
 * Writes the server's key, unterminated, to the size bytes at out, which must not overlap key. With
 * a digest, key may hold any bytes and have any length, even 0. Thread safe.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT (an unknown digest), or what arc_key_check() says of the
 * result. One that does not fit size is ARC_KEY_TOO_LONG.
 */
enum arc_status arc_key_build(const struct arc_key_format *format, const void *key, size_t key_len,
                              char *out, size_t size, size_t *out_len);

/** Bytes and the item's flags. It owns nothing. */
struct arc_value {
	const void *data;
	size_t len;
	uint32_t flags;
};

/** The flag with which Arcus's Java client marks gzip. */
#define ARC_FLAG_GZIP 0x2u

/**
 * One direction of the application's own codec. It replaces *value, whose data it may point at the
 * size bytes of buffer, at part of the input, or at memory of its own. Any result but ARC_OK fails
 * that value with that status; a decoder's refusal, such as ARC_NOT_FOUND, becomes
 * ARC_UNDECODABLE. It runs on the caller's thread, so on a worker it must not block.
 */
typedef enum arc_status arc_transform_fn(void *context, struct arc_value *value, void *buffer,
                                         size_t size);

enum arc_gzip_mode {
	ARC_GZIP_ON,
	ARC_GZIP_READ_ONLY, /**< Expands what others compressed, and never compresses. */
	ARC_GZIP_OFF,       /**< ARC_FLAG_GZIP is a flag like any other. */
};

struct arc_codec_params {
	enum arc_gzip_mode gzip;
	unsigned int gzip_level;  /**< From 1, the fastest and the default, to 12. */
	size_t gzip_threshold;    /**< Longer values are compressed. The default is 16,384. */
	size_t max_expanded;      /**< Bounds what gzip or a hook yields. The default is 4 MiB. */
	arc_transform_fn *encode; /**< Runs before compression. May be NULL. */
	arc_transform_fn *decode; /**< Runs after expansion. May be NULL. */
	void *context;            /**< For both. */
};

/** Buffers and gzip state. One thread at a time may use it, so make one for each worker. */
struct arc_codec;

/**
 * Reserves all that the codec will use: twice max_expanded for gzip, and once more for each hook.
 * Only the pages that values reach are touched. params is copied, and NULL means the defaults.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT or ARC_NO_MEMORY.
 */
enum arc_status arc_codec_new(const struct arc_codec_params *params, struct arc_codec **codec,
                              struct arc_error *error);

/** NULL is allowed. */
void arc_codec_free(struct arc_codec *codec);

/**
 * Replaces *value with what to store. The result borrows the input, or else the codec until its
 * next arc_codec_encode(). A failure leaves *value alone.
 *
 * @return ARC_OK, the hook's status, ARC_TOO_LARGE (gzip is on, and the value is over both the
 * threshold and max_expanded), or ARC_INVALID_ARGUMENT (no data, or ARC_FLAG_GZIP is already set).
 */
enum arc_status arc_codec_encode(struct arc_codec *codec, struct arc_value *value);

/**
 * Replaces a stored *value with the application's. The result borrows the input, or else the codec
 * until its next arc_codec_decode(). A failure leaves *value alone, to be read raw.
 *
 * @return ARC_OK, ARC_UNDECODABLE, ARC_EXPANDS_TOO_FAR, ARC_INVALID_ARGUMENT (no data), or the
 * hook's status.
 */
enum arc_status arc_codec_decode(struct arc_codec *codec, struct arc_value *value);

/** The types of the Java client's default transcoder. The numbers are their flags. */
enum arc_java_type {
	ARC_JAVA_STRING = 0,       /**< data and len: UTF-8, unchecked and unterminated. */
	ARC_JAVA_SERIALIZED = 0x1, /**< data and len: an object, left as it is. */
	ARC_JAVA_BOOLEAN = 0x100,  /**< boolean. */
	ARC_JAVA_INT = 0x200,      /**< integer. */
	ARC_JAVA_LONG = 0x300,     /**< integer. */
	ARC_JAVA_DATE = 0x400,     /**< integer: milliseconds since 1970. */
	ARC_JAVA_BYTE = 0x500,     /**< integer, from -128 to 127. */
	ARC_JAVA_FLOAT = 0x600,    /**< float32. */
	ARC_JAVA_DOUBLE = 0x700,   /**< float64. */
	ARC_JAVA_BYTES = 0x800,    /**< data and len. */
};

/** Its type says which members count. */
struct arc_java_value {
	enum arc_java_type type;
	bool boolean;
	int64_t integer;
	float float32;
	double float64;
	const void *data;
	size_t len;
};

/** Room for any encoded number. */
#define ARC_JAVA_NUMBER_SIZE 8

/**
 * Encodes as the Java client does, short of compression. *value borrows java's data or number.
 * Thread safe.
 *
 * @return ARC_OK, or ARC_INVALID_ARGUMENT for an unknown type or an integer outside its type.
 */
enum arc_status arc_java_encode(const struct arc_java_value *java,
                                unsigned char number[ARC_JAVA_NUMBER_SIZE],
                                struct arc_value *value);

/**
 * Reads a value that is not compressed: see arc_codec_decode(). *java borrows its data. Thread
 * safe.
 *
 * @return ARC_OK, or ARC_UNDECODABLE for ARC_FLAG_GZIP, an unknown type, or bytes that do not suit
 * the type.
 */
enum arc_status arc_java_decode(const struct arc_value *value, struct arc_java_value *java);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
