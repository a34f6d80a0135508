/*
 * The codec for a polling thread: a value that takes long to compress or expand does so in slices,
 * each charged to a budget. It is compressed into a gzip member for each slice, which any reader of
 * gzip takes as one value.
 */
#ifndef ARC_CODEC_SLICED_H
#define ARC_CODEC_SLICED_H

#include <arcline/codec.h>

#include "fair/budget.h"

/* Whether arc_codec_encode() of the value takes no longer than a slice. */
bool arc_codec_encodes_quickly(const struct arc_codec *codec, const struct arc_value *value);

/* What encoding so many bytes costs. */
size_t arc_codec_encode_price(const struct arc_codec *codec, size_t len);

/*
 * arc_codec_decode(), with its result in *status. Returns false instead, and leaves the value
 * alone, if it must be expanded and that needs more than a slice, or the budget is spent.
 */
bool arc_codec_decode_quickly(struct arc_codec *codec, struct arc_value *value,
                              struct arc_budget *budget, enum arc_status *status);

/* One value being encoded and one being decoded. One thread at a time may use it. */
struct arc_sliced_codec;

/* As arc_codec_new(), and reserves as much. */
enum arc_status arc_sliced_codec_new(const struct arc_codec_params *params,
                                     struct arc_sliced_codec **codec, struct arc_error *error);

/* NULL is allowed. */
void arc_sliced_codec_free(struct arc_sliced_codec *codec);

/* Each drops the value that was under way in its direction. The new one's bytes must stay. */
void arc_sliced_encode_begin(struct arc_sliced_codec *codec, const struct arc_value *value);
void arc_sliced_decode_begin(struct arc_sliced_codec *codec, const struct arc_value *value);

/*
 * Each does at least one slice, and returns true when it is done. *status and, with ARC_OK, *value
 * are then as from arc_codec_encode() or arc_codec_decode(). The value lasts until the next begin
 * in that direction, unless it is a decode hook's own memory.
 */
bool arc_sliced_encode(struct arc_sliced_codec *codec, struct arc_budget *budget,
                       struct arc_value *value, enum arc_status *status);
bool arc_sliced_decode(struct arc_sliced_codec *codec, struct arc_budget *budget,
                       struct arc_value *value, enum arc_status *status);

#endif
