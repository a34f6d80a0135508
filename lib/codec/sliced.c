/*
 * Compresses and expands in slices. libdeflate is the faster, but cannot stop within a member, so
 * zlib expands the members that are too long for it, such as other clients write.
 */
#include "codec/sliced.h"

#include <string.h>

#define ZLIB_CONST
#include <zlib.h>

#include "codec/value.h"
#include "core/alloc.h"
#include "core/error.h"
#include "core/util.h"

/* The most bytes that one slice expands, and that zlib is given or yields in one. */
#define EXPAND_SLICE ((size_t)64 << 10)
#define INFLATE_SLICE ((size_t)16 << 10)
/* For each byte, in a budget's units. */
#define EXPAND_PRICE 2
#define INFLATE_PRICE 5
/* Even an empty member may have its tables built. */
#define MEMBER_PRICE 2000

/* Up to this level, compressing is fast enough for the longer slice. */
#define FAST_LEVEL 4
#define FAST_SLICE ((size_t)32 << 10)
#define SLOW_SLICE ((size_t)16 << 10)
#define FAST_PRICE 6
#define SLOW_PRICE 20

#define GZIP_ONLY (16 + MAX_WBITS)
/* Twice what zlib documents for inflating: a window of 32 KiB, and about 7 KiB. */
#define ZLIB_MEMORY ((size_t)80 << 10)

struct progress {
	struct arc_value input;
	size_t taken;
	size_t made;
};

struct arc_sliced_codec {
	struct arc_codec *codec;
	struct progress encoding;
	bool is_prepared;
	struct progress decoding;
	bool is_in_member; /* zlib has begun one */
	z_stream inflater;
	char *zlib_memory;
	size_t zlib_used;
};

static bool
is_fast(const struct arc_codec *codec)
{
	return codec->params.gzip_level <= FAST_LEVEL;
}

static size_t
compress_slice(const struct arc_codec *codec)
{
	return is_fast(codec) ? FAST_SLICE : SLOW_SLICE;
}

bool
arc_codec_encodes_quickly(const struct arc_codec *codec, const struct arc_value *value)
{
	if (codec->compressor == NULL)
		return true;
	/* What a hook will yield is not known. */
	return codec->params.encode == NULL &&
	       (!arc_codec_compresses(codec, value) || value->len <= compress_slice(codec));
}

static size_t
compress_price(const struct arc_codec *codec, size_t len)
{
	return len * (is_fast(codec) ? FAST_PRICE : SLOW_PRICE);
}

size_t
arc_codec_encode_price(const struct arc_codec *codec, size_t len)
{
	return arc_codec_compresses(codec, &(struct arc_value){.len = len})
	               ? compress_price(codec, len)
	               : 0;
}

bool
arc_codec_decode_quickly(struct arc_codec *codec, struct arc_value *value,
                         struct arc_budget *budget, enum arc_status *status)
{
	size_t limit = ARC_MIN(EXPAND_SLICE, codec->params.max_expanded);
	struct arc_value result = *value;

	*status = ARC_OK;
	if (arc_codec_expands(codec, value)) {
		if (value->len > EXPAND_SLICE || arc_budget_is_spent(budget))
			return false;
		*status = arc_codec_expand(codec, &result, limit);
		arc_budget_spend(budget, (*status == ARC_OK ? result.len : limit) * EXPAND_PRICE);
		if (*status == ARC_EXPANDS_TOO_FAR && limit < codec->params.max_expanded)
			return false;
	}
	if (*status == ARC_OK)
		*status = arc_codec_finish(codec, &result);
	if (*status == ARC_OK)
		*value = result;
	return true;
}

/* zlib takes its window at the first use, which is on the worker path, and then keeps it. */
static void *
lend_to_zlib(void *context, unsigned int count, unsigned int size)
{
	struct arc_sliced_codec *codec = context;
	size_t bytes = ((size_t)count * size + ARC_CACHE_LINE - 1) & ~(size_t)(ARC_CACHE_LINE - 1);

	if (bytes > ZLIB_MEMORY - codec->zlib_used)
		return NULL;
	codec->zlib_used += bytes;
	return codec->zlib_memory + codec->zlib_used - bytes;
}

static void
leave_with_zlib(void *context, void *memory)
{
	(void)context;
	(void)memory;
}

enum arc_status
arc_sliced_codec_new(const struct arc_codec_params *params, struct arc_sliced_codec **codec,
                     struct arc_error *error)
{
	struct arc_sliced_codec *made = arc_alloc(1, sizeof(*made));
	enum arc_status status;

	*codec = NULL;
	if (made == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "no memory for a codec");
	made->zlib_memory = arc_reserve(ZLIB_MEMORY, 1);
	made->inflater =
		(z_stream){.zalloc = lend_to_zlib, .zfree = leave_with_zlib, .opaque = made};
	if (made->zlib_memory == NULL || inflateInit2(&made->inflater, GZIP_ONLY) != Z_OK)
		status = arc_fail(error, ARC_NO_MEMORY, "no memory for a codec");
	else
		status = arc_codec_new(params, &made->codec, error);
	if (status == ARC_OK)
		*codec = made;
	else
		arc_sliced_codec_free(made);
	return status;
}

void
arc_sliced_codec_free(struct arc_sliced_codec *codec)
{
	if (codec == NULL)
		return;
	arc_codec_free(codec->codec);
	arc_free(codec->zlib_memory);
	arc_free(codec);
}

void
arc_sliced_encode_begin(struct arc_sliced_codec *codec, const struct arc_value *value)
{
	codec->encoding = (struct progress){.input = *value};
	codec->is_prepared = false;
}

static bool
lies_in(const struct arc_value *value, const void *start, size_t size)
{
	return (uintptr_t)value->data - (uintptr_t)start <= size;
}

/* A hook may answer with memory of its own, which its next call can overwrite. */
static enum arc_status
prepare(struct arc_codec *codec, struct arc_value *value, struct arc_budget *budget)
{
	const struct arc_value given = *value;
	enum arc_status status = arc_codec_prepare(codec, value);
	size_t size = codec->params.max_expanded;

	if (status != ARC_OK || value->len == 0 || lies_in(value, given.data, given.len) ||
	    lies_in(value, codec->encoded, size))
		return status;
	if (value->len > size)
		return ARC_TOO_LARGE;
	arc_budget_spend_on_copy(budget, value->len);
	value->data = memcpy(codec->encoded, value->data, value->len);
	return ARC_OK;
}

bool
arc_sliced_encode(struct arc_sliced_codec *codec, struct arc_budget *budget,
                  struct arc_value *value, enum arc_status *status)
{
	struct progress *job = &codec->encoding;
	struct arc_codec *inner = codec->codec;

	*status = codec->is_prepared ? ARC_OK : prepare(inner, &job->input, budget);
	codec->is_prepared = true;
	*value = job->input;
	if (*status != ARC_OK || !arc_codec_compresses(inner, value))
		return true;
	do {
		size_t len = ARC_MIN(value->len - job->taken, compress_slice(inner));
		size_t made = libdeflate_gzip_compress(
			inner->compressor, (const char *)value->data + job->taken, len,
			inner->compressed + job->made, value->len - 1 - job->made);

		arc_budget_spend(budget, compress_price(inner, len));
		/* It does not shrink, so it is stored as it is. */
		if (made == 0)
			return true;
		job->taken += len;
		job->made += made;
	} while (job->taken < value->len && !arc_budget_is_spent(budget));
	if (job->taken < value->len)
		return false;
	*value = (struct arc_value){inner->compressed, job->made, value->flags | ARC_FLAG_GZIP};
	return true;
}

void
arc_sliced_decode_begin(struct arc_sliced_codec *codec, const struct arc_value *value)
{
	codec->decoding = (struct progress){.input = *value};
	codec->is_in_member = false;
}

/* False if the next member is long or damaged. zlib then finds out which. */
static bool
expand_member(struct arc_sliced_codec *codec, struct arc_budget *budget)
{
	struct progress *job = &codec->decoding;
	struct arc_codec *inner = codec->codec;
	size_t taken, made;

	if (libdeflate_gzip_decompress_ex(
		    inner->decompressor, (const char *)job->input.data + job->taken,
		    ARC_MIN(job->input.len - job->taken, EXPAND_SLICE), inner->expanded + job->made,
		    ARC_MIN(inner->params.max_expanded - job->made, EXPAND_SLICE), &taken,
		    &made) != LIBDEFLATE_SUCCESS) {
		arc_budget_spend(budget, EXPAND_SLICE * EXPAND_PRICE);
		return false;
	}
	arc_budget_spend(budget, (taken + made) * EXPAND_PRICE + MEMBER_PRICE);
	job->taken += taken;
	job->made += made;
	return true;
}

static enum arc_status
inflate_slice(struct arc_sliced_codec *codec, struct arc_budget *budget)
{
	struct progress *job = &codec->decoding;
	z_stream *stream = &codec->inflater;
	size_t offered = ARC_MIN(job->input.len - job->taken, INFLATE_SLICE);
	size_t room = ARC_MIN(codec->codec->params.max_expanded - job->made, INFLATE_SLICE);
	int result;

	stream->next_in = (const Bytef *)job->input.data + job->taken;
	stream->avail_in = (uInt)offered;
	stream->next_out = (Bytef *)codec->codec->expanded + job->made;
	stream->avail_out = (uInt)room;
	result = inflate(stream, Z_NO_FLUSH);
	job->taken += offered - stream->avail_in;
	job->made += room - stream->avail_out;
	arc_budget_spend(budget, INFLATE_SLICE * INFLATE_PRICE);
	codec->is_in_member = result != Z_STREAM_END;
	if (result == Z_OK || result == Z_STREAM_END)
		return ARC_OK;
	/* It could not go on, for want of room or of input. */
	return result == Z_BUF_ERROR && offered > 0 ? ARC_EXPANDS_TOO_FAR : ARC_UNDECODABLE;
}

bool
arc_sliced_decode(struct arc_sliced_codec *codec, struct arc_budget *budget,
                  struct arc_value *value, enum arc_status *status)
{
	struct progress *job = &codec->decoding;
	struct arc_value result = job->input;

	while (arc_codec_expands(codec->codec, &result)) {
		if (codec->is_in_member) {
			*status = inflate_slice(codec, budget);
			if (*status != ARC_OK)
				return true;
		} else if (!expand_member(codec, budget)) {
			inflateReset(&codec->inflater);
			codec->is_in_member = true;
		}
		if (job->taken == result.len && !codec->is_in_member)
			result = (struct arc_value){codec->codec->expanded, job->made,
			                            result.flags & ~ARC_FLAG_GZIP};
		else if (arc_budget_is_spent(budget))
			return false;
	}
	*status = arc_codec_finish(codec->codec, &result);
	if (*status == ARC_OK)
		*value = result;
	return true;
}
