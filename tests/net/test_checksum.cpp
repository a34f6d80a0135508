#include "../support/stack_rig.h"

extern "C" {
#include "net/checksum.h"
}

using Checksum = StackRig;

TEST_F(Checksum, MatchesTheExampleOfRfc1071)
{
	Bytes bytes = be(0x0001f203f4f5f6f7, 8);

	EXPECT_EQ(rte_be_to_cpu_16(arc_sum_fold(arc_sum(bytes.data(), 8))), 0xddf2);
}

TEST_F(Checksum, AgreesWithAPlainSumAtEveryLengthAndAlignment)
{
	for (const Bytes &bytes : {pattern(0, 1600), Bytes(1600, '\xff')})
		for (size_t start = 0; start < 8; start++)
			for (size_t len = 0; len < 1500; len += len < 400 ? 1 : 37)
				ASSERT_EQ(
					rte_be_to_cpu_16(arc_sum_fold(arc_sum(&bytes[start], len))),
					sum(bytes.substr(start, len)))
					<< start << " " << len;
}

TEST_F(Checksum, LanesAgreeWithTheScalarCodeUpToTheLargestPacket)
{
	/* Too short for the lanes. */
	const size_t piece = 128;

	for (const Bytes &bytes : {pattern(0, 70000), Bytes(70000, '\xff')}) {
		for (size_t len : {256, 319, 9000, 65472, 65535, 69999}) {
			uint64_t scalar = 0;

			for (size_t at = 0; at < len; at += piece)
				scalar += arc_sum(&bytes[1 + at], std::min(piece, len - at));
			EXPECT_EQ(arc_sum_fold(arc_sum(&bytes[1], len)), arc_sum_fold(scalar))
				<< len;
		}
	}
}

TEST_F(Checksum, SpansMbufsOfOddLengths)
{
	Bytes bytes = pattern(0, 999);

	for (rx_piece = 1; rx_piece < 40; rx_piece++) {
		rte_mbuf *frame = to_mbuf(bytes);

		EXPECT_EQ(rte_be_to_cpu_16(arc_sum_fold(arc_sum_frame(frame, 35, 900))),
		          sum(bytes.substr(35, 900)));
		rte_pktmbuf_free(frame);
	}
}
