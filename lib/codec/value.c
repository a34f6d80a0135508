/* Passes a whole value through the application's hooks and gzip. */
#include "codec/value.h"

#include "core/alloc.h"
#include "core/error.h"

#define DEFAULT_LEVEL 1
#define MAX_LEVEL 12
#define DEFAULT_THRESHOLD 16384
#define DEFAULT_MAX_EXPANDED ((size_t)4 << 20)
#define MAX_EXPANDED_LIMIT ((size_t)1 << 30)

static enum arc_status
settle_params(struct arc_codec_params *params, struct arc_error *error)
{
	if ((unsigned int)params->gzip > ARC_GZIP_OFF)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "unknown gzip mode %d",
		                (int)params->gzip);
	if (params->gzip_level > MAX_LEVEL)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "gzip_level is %u, and ends at %d",
		                params->gzip_level, MAX_LEVEL);
	if (params->max_expanded > MAX_EXPANDED_LIMIT)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "max_expanded is %zu, and ends at %zu",
		                params->max_expanded, MAX_EXPANDED_LIMIT);
	if (params->gzip_level == 0)
		params->gzip_level = DEFAULT_LEVEL;
	if (params->gzip_threshold == 0)
		params->gzip_threshold = DEFAULT_THRESHOLD;
	if (params->max_expanded == 0)
		params->max_expanded = DEFAULT_MAX_EXPANDED;
	return ARC_OK;
}

static bool
reserve_if(bool wanted, char **buffer, size_t size)
{
	if (wanted)
		*buffer = arc_reserve(size, 1);
	return !wanted || *buffer != NULL;
}

/* libdeflate's allocator is one for the whole process, so it stays the host's. */
static bool
equip(struct arc_codec *codec)
{
	const struct arc_codec_params *params = &codec->params;
	bool compresses = params->gzip == ARC_GZIP_ON, expands = params->gzip != ARC_GZIP_OFF;

	if (compresses)
		codec->compressor = libdeflate_alloc_compressor((int)params->gzip_level);
	if (expands)
		codec->decompressor = libdeflate_alloc_decompressor();
	return compresses == (codec->compressor != NULL) &&
	       expands == (codec->decompressor != NULL) &&
	       reserve_if(params->encode != NULL, &codec->encoded, params->max_expanded) &&
	       reserve_if(compresses, &codec->compressed, params->max_expanded) &&
	       reserve_if(expands, &codec->expanded, params->max_expanded) &&
	       reserve_if(params->decode != NULL, &codec->decoded, params->max_expanded);
}

enum arc_status
arc_codec_new(const struct arc_codec_params *params, struct arc_codec **codec,
              struct arc_error *error)
{
	struct arc_codec_params settled = params != NULL ? *params : (struct arc_codec_params){0};
	enum arc_status status = settle_params(&settled, error);

	*codec = NULL;
	if (status != ARC_OK)
		return status;
	*codec = arc_alloc(1, sizeof(**codec));
	if (*codec != NULL) {
		(*codec)->params = settled;
		if (equip(*codec))
			return ARC_OK;
	}
	arc_codec_free(*codec);
	*codec = NULL;
	return arc_fail(error, ARC_NO_MEMORY, "no memory for a codec");
}

void
arc_codec_free(struct arc_codec *codec)
{
	if (codec == NULL)
		return;
	libdeflate_free_compressor(codec->compressor);
	libdeflate_free_decompressor(codec->decompressor);
	arc_free(codec->encoded);
	arc_free(codec->compressed);
	arc_free(codec->expanded);
	arc_free(codec->decoded);
	arc_free(codec);
}

static bool
lacks_data(const struct arc_value *value)
{
	return value->data == NULL && value->len > 0;
}

static enum arc_status
run_hook(const struct arc_codec *codec, arc_transform_fn *hook, char *buffer,
         struct arc_value *value)
{
	size_t size = codec->params.max_expanded;
	enum arc_status status;

	if (hook == NULL)
		return ARC_OK;
	status = hook(codec->params.context, value, buffer, size);
	if (status == ARC_OK && (lacks_data(value) || (value->data == buffer && value->len > size)))
		return ARC_INVALID_ARGUMENT;
	return status;
}

enum arc_status
arc_codec_prepare(struct arc_codec *codec, struct arc_value *value)
{
	enum arc_status status =
		lacks_data(value) ? ARC_INVALID_ARGUMENT
				  : run_hook(codec, codec->params.encode, codec->encoded, value);

	if (status != ARC_OK)
		return status;
	if (codec->params.gzip != ARC_GZIP_OFF && (value->flags & ARC_FLAG_GZIP) != 0)
		return ARC_INVALID_ARGUMENT;
	/* It could be stored, but not read back. */
	if (arc_codec_compresses(codec, value) && value->len > codec->params.max_expanded)
		return ARC_TOO_LARGE;
	return ARC_OK;
}

static void
compress(struct arc_codec *codec, struct arc_value *value)
{
	size_t len = libdeflate_gzip_compress(codec->compressor, value->data, value->len,
	                                      codec->compressed, value->len - 1);

	if (len > 0)
		*value = (struct arc_value){codec->compressed, len, value->flags | ARC_FLAG_GZIP};
}

/* Takes every member, as Java's GZIPInputStream does: the first alone would be a wrong value. */
enum arc_status
arc_codec_expand(struct arc_codec *codec, struct arc_value *value, size_t limit)
{
	size_t taken = 0, len = 0;

	if (value->len == 0)
		return ARC_UNDECODABLE;
	while (taken < value->len) {
		size_t member_len, expanded_len;
		enum libdeflate_result result = libdeflate_gzip_decompress_ex(
			codec->decompressor, (const char *)value->data + taken, value->len - taken,
			codec->expanded + len, limit - len, &member_len, &expanded_len);

		if (result == LIBDEFLATE_INSUFFICIENT_SPACE)
			return ARC_EXPANDS_TOO_FAR;
		if (result != LIBDEFLATE_SUCCESS)
			return ARC_UNDECODABLE;
		taken += member_len;
		len += expanded_len;
	}
	*value = (struct arc_value){codec->expanded, len, value->flags & ~ARC_FLAG_GZIP};
	return ARC_OK;
}

enum arc_status
arc_codec_finish(struct arc_codec *codec, struct arc_value *value)
{
	struct arc_value result = *value;
	enum arc_status status = run_hook(codec, codec->params.decode, codec->decoded, &result);

	if (status == ARC_OK)
		*value = result;
	/* A value that is there must never pass for a miss. */
	return arc_status_classify(status) == ARC_CLASS_DECLINED ? ARC_UNDECODABLE : status;
}

enum arc_status
arc_codec_encode(struct arc_codec *codec, struct arc_value *value)
{
	struct arc_value result = *value;
	enum arc_status status = arc_codec_prepare(codec, &result);

	if (status != ARC_OK)
		return status;
	if (arc_codec_compresses(codec, &result))
		compress(codec, &result);
	*value = result;
	return ARC_OK;
}

enum arc_status
arc_codec_decode(struct arc_codec *codec, struct arc_value *value)
{
	struct arc_value result = *value;
	enum arc_status status = ARC_OK;

	if (lacks_data(value))
		return ARC_INVALID_ARGUMENT;
	if (arc_codec_expands(codec, value))
		status = arc_codec_expand(codec, &result, codec->params.max_expanded);
	if (status == ARC_OK)
		status = arc_codec_finish(codec, &result);
	if (status == ARC_OK)
		*value = result;
	return status;
}
