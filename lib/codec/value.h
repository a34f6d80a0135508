/* The inside of a codec, for the files of lib/codec. */
#ifndef ARC_CODEC_VALUE_H
#define ARC_CODEC_VALUE_H

#include <libdeflate.h>

#include <arcline/codec.h>

/* Each stage has its own output, so that a decoded value can be encoded while it is borrowed. */
struct arc_codec {
	struct arc_codec_params params;
	struct libdeflate_compressor *compressor;     /* NULL unless it compresses */
	struct libdeflate_decompressor *decompressor; /* NULL unless it expands */
	char *encoded;
	char *compressed;
	char *expanded;
	char *decoded;
};

static inline bool
arc_codec_compresses(const struct arc_codec *codec, const struct arc_value *value)
{
	return codec->compressor != NULL && value->len > codec->params.gzip_threshold;
}

static inline bool
arc_codec_expands(const struct arc_codec *codec, const struct arc_value *value)
{
	return codec->decompressor != NULL && (value->flags & ARC_FLAG_GZIP) != 0;
}

/* All of encoding that comes before compression. */
enum arc_status arc_codec_prepare(struct arc_codec *codec, struct arc_value *value);

/* Expands to at most `limit` bytes, which max_expanded bounds. A failure leaves *value alone. */
enum arc_status arc_codec_expand(struct arc_codec *codec, struct arc_value *value, size_t limit);

/* All of decoding that comes after expansion. A failure leaves *value alone. */
enum arc_status arc_codec_finish(struct arc_codec *codec, struct arc_value *value);

#endif
