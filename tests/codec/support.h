#ifndef ARC_TESTS_CODEC_SUPPORT_H
#define ARC_TESTS_CODEC_SUPPORT_H

#include <gtest/gtest.h>

#include <memory>
#include <random>
#include <string>

#include <arcline/arcline.h>

extern "C" {
#include "codec/sliced.h"
}

using Codec = std::unique_ptr<arc_codec, decltype(&arc_codec_free)>;

inline Codec
make_codec(const arc_codec_params &params = {})
{
	arc_codec *codec = nullptr;

	EXPECT_EQ(arc_codec_new(&params, &codec, nullptr), ARC_OK);
	return {codec, arc_codec_free};
}

using SlicedCodec = std::unique_ptr<arc_sliced_codec, decltype(&arc_sliced_codec_free)>;

inline SlicedCodec
make_sliced_codec(const arc_codec_params &params = {})
{
	arc_sliced_codec *codec = nullptr;

	EXPECT_EQ(arc_sliced_codec_new(&params, &codec, nullptr), ARC_OK);
	return {codec, arc_sliced_codec_free};
}

/* Each gives the codec the least budget that there is, and counts the slices. */
inline arc_status
encode_in_slices(const SlicedCodec &codec, arc_value *value, size_t *slices)
{
	arc_status status = ARC_OK;
	arc_budget budget = {1};

	arc_sliced_encode_begin(codec.get(), value);
	for (*slices = 1; !arc_sliced_encode(codec.get(), &budget, value, &status); ++*slices)
		budget = {1};
	return status;
}

inline arc_status
decode_in_slices(const SlicedCodec &codec, arc_value *value, size_t *slices)
{
	arc_status status = ARC_OK;
	arc_budget budget = {1};

	arc_sliced_decode_begin(codec.get(), value);
	for (*slices = 1; !arc_sliced_decode(codec.get(), &budget, value, &status); ++*slices)
		budget = {1};
	return status;
}

inline arc_value
value_of(const std::string &bytes, uint32_t flags = 0)
{
	return {bytes.data(), bytes.size(), flags};
}

inline std::string
bytes_of(const arc_value &value)
{
	return {static_cast<const char *>(value.data), value.len};
}

inline std::string
from_hex(const std::string &hex)
{
	std::string bytes;

	for (size_t i = 0; i < hex.size(); i += 2)
		bytes += char(std::stoi(hex.substr(i, 2), nullptr, 16));
	return bytes;
}

inline std::string
random_bytes(std::mt19937 &random, size_t len)
{
	std::string bytes(len, '\0');

	for (char &byte : bytes)
		byte = char(random());
	return bytes;
}

#endif
