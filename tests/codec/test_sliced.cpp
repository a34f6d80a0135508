/* The sliced codec gives what the whole one gives, and each reads what the other wrote. */
#include <algorithm>

#include "support.h"

namespace
{

std::string
random_digits(std::mt19937 &random, size_t len)
{
	std::string text = random_bytes(random, len);

	for (char &byte : text)
		byte = static_cast<char>('0' + (byte & 7));
	return text;
}

TEST(Sliced, EitherCodecReadsWhatEitherWrote)
{
	std::mt19937 random(1);
	Codec whole = make_codec();
	SlicedCodec sliced = make_sliced_codec();
	size_t slices = 0;

	for (size_t len : {0, 16384, 16385, 32768, 32769, 65536, 65537, 1000000, 4 << 20}) {
		const std::string text = random_digits(random, len);
		arc_value ours = value_of(text, 0x800), theirs = ours;

		ASSERT_EQ(encode_in_slices(sliced, &ours, &slices), ARC_OK);
		EXPECT_GE(slices, len / 32768);
		ASSERT_EQ(arc_codec_encode(whole.get(), &theirs), ARC_OK);
		EXPECT_EQ(ours.flags, theirs.flags);
		for (const arc_value &stored : {ours, theirs}) {
			arc_value at_once = stored, in_slices = stored;

			ASSERT_EQ(arc_codec_decode(whole.get(), &at_once), ARC_OK);
			ASSERT_EQ(decode_in_slices(sliced, &in_slices, &slices), ARC_OK);
			EXPECT_GE(slices, len / 65536);
			EXPECT_TRUE(bytes_of(at_once) == text && bytes_of(in_slices) == text)
				<< len;
			EXPECT_EQ(in_slices.flags, 0x800U);
		}
	}
}

TEST(Sliced, WhatDoesNotShrinkIsStoredPlain)
{
	std::mt19937 random(2);
	const std::string noise = random_bytes(random, 200000);
	arc_value value = value_of(noise);
	size_t slices = 0;

	ASSERT_EQ(encode_in_slices(make_sliced_codec(), &value, &slices), ARC_OK);
	EXPECT_EQ(value.data, noise.data());
	EXPECT_EQ(value.flags, 0U);
}

TEST(Sliced, TheLimitIsExact)
{
	std::mt19937 random(3);
	const std::string text = random_digits(random, 200000);
	Codec whole = make_codec();
	arc_value stored = value_of(text);
	size_t slices = 0;

	ASSERT_EQ(arc_codec_encode(whole.get(), &stored), ARC_OK);
	for (size_t limit : {199999, 200000}) {
		arc_codec_params params{};
		arc_value value = stored, plain = value_of(text);

		params.max_expanded = limit;
		EXPECT_EQ(decode_in_slices(make_sliced_codec(params), &value, &slices),
		          limit == 200000 ? ARC_OK : ARC_EXPANDS_TOO_FAR);
		EXPECT_EQ(encode_in_slices(make_sliced_codec(params), &plain, &slices),
		          limit == 200000 ? ARC_OK : ARC_TOO_LARGE);
	}
}

TEST(Sliced, ADamagedValueFaresAsWithTheWholeCodec)
{
	std::mt19937 random(4);
	const std::string text = random_digits(random, 100000);
	Codec whole = make_codec();
	SlicedCodec sliced = make_sliced_codec();
	arc_value ours = value_of(text), theirs = ours;
	size_t slices = 0, failures = 0;

	ASSERT_EQ(encode_in_slices(sliced, &ours, &slices), ARC_OK);
	ASSERT_EQ(arc_codec_encode(whole.get(), &theirs), ARC_OK);
	for (int i = 0; i < 150; i++) {
		std::string bytes = bytes_of(i % 2 == 0 ? ours : theirs);

		if (i % 3 == 0)
			bytes.resize(i < 6 ? 0
			                   : bytes.size() - 1 -
			                             random() % (i < 60 ? 12 : bytes.size()));
		else if (i % 3 == 1)
			bytes += random_bytes(random, 1 + random() % 30);
		else
			bytes[random() % bytes.size()] ^= 4;
		arc_value at_once = value_of(bytes, ARC_FLAG_GZIP), in_slices = at_once;
		const arc_status status = arc_codec_decode(whole.get(), &at_once);

		ASSERT_EQ(decode_in_slices(sliced, &in_slices, &slices), status) << i;
		EXPECT_TRUE(bytes_of(in_slices) == bytes_of(at_once));
		failures += status != ARC_OK;
	}
	EXPECT_GT(failures, 140U);
}

TEST(Sliced, AHooksOwnMemoryMayChangeBetweenSlices)
{
	std::string own(100000, 'a');
	arc_codec_params params{};
	arc_value value = {"", 0, 0};
	arc_status status = ARC_OK;
	arc_budget budget = {1};

	params.context = &own;
	params.encode = [](void *context, arc_value *result, void *, size_t) {
		*result = value_of(*static_cast<std::string *>(context));
		return ARC_OK;
	};
	SlicedCodec sliced = make_sliced_codec(params);
	Codec whole = make_codec();

	arc_sliced_encode_begin(sliced.get(), &value);
	while (!arc_sliced_encode(sliced.get(), &budget, &value, &status))
		std::fill(own.begin(), own.end(), 'b');
	ASSERT_EQ(arc_codec_decode(whole.get(), &value), ARC_OK);
	EXPECT_TRUE(bytes_of(value) == std::string(100000, 'a'));
	EXPECT_EQ(own[0], 'b');
}

} // namespace
