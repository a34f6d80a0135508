#include <algorithm>

#include "script.h"

struct Reassembly : Script {
	std::string after(uint32_t start, uint32_t end)
	{
		peer_sends(start, 0, end - start);
		return sent();
	}
};

TEST_F(Reassembly, ReportsTheNewestBlocksFirstAndMergesThem)
{
	establish();
	EXPECT_EQ(after(10, 20), "ack 0 sack 10:20");
	EXPECT_EQ(after(50, 60), "ack 0 sack 50:60 sack 10:20");
	EXPECT_EQ(after(30, 40), "ack 0 sack 30:40 sack 50:60 sack 10:20");
	EXPECT_EQ(after(70, 80), "ack 0 sack 70:80 sack 30:40 sack 50:60");
	EXPECT_EQ(after(40, 50), "ack 0 sack 30:60 sack 70:80 sack 10:20");
	EXPECT_EQ(after(0, 10), "ack 20 sack 30:60 sack 70:80");
	EXPECT_EQ(after(20, 75), "ack 80");
	EXPECT_EQ(owner.received, pattern(0, 80));
	EXPECT_EQ(mbufs_in_use(), 0U);
}

TEST_F(Reassembly, ReportsEachDuplicateOnce)
{
	establish();
	after(0, 10);
	EXPECT_EQ(after(0, 10), "ack 10 sack 0:10");
	EXPECT_EQ(after(5, 15), "ack 15 sack 5:10");
	EXPECT_EQ(after(20, 40), "ack 15 sack 20:40");
	EXPECT_EQ(after(25, 30), "ack 15 sack 25:30 sack 20:40");
}

TEST_F(Reassembly, AnyThreeOverlappingSegmentsGiveTheSameBytes)
{
	std::vector<std::pair<uint32_t, uint32_t>> ranges;

	for (uint32_t start = 1; start < 5; start++)
		for (uint32_t end = start + 1; end <= 5; end++)
			ranges.emplace_back(start, end);
	establish();
	for (size_t choice = 0; choice < 1000; choice++) {
		uint32_t base = owner.received.size();
		bool have[6] = {true};

		for (size_t digit : {choice % 10, choice / 10 % 10, choice / 100}) {
			auto [start, end] = ranges[digit];

			peer_sends(base + start, 0, end - start);
			std::fill(have + start, have + end, true);
		}
		peer_sends(base, 0, 1);
		ASSERT_EQ(owner.received.size() - base,
		          std::find(have, have + 6, false) - have + 0U);
		peer_sends(base, 0, 5);
	}
	EXPECT_EQ(owner.received, pattern(0, 5000));
}

TEST_F(Reassembly, ASackGoesAheadOfWaitingData)
{
	establish();
	write(10);
	EXPECT_EQ(after(10, 20), "ack 0 sack 10:20, 0:10 ack 0");
}

TEST_F(Reassembly, APeerWithoutSackGetsEnoughDuplicateAcksFromOneBurst)
{
	offer.sack_permitted = false;
	establish();
	peer_sends(10, 0, 10);
	peer_sends(20, 0, 10);
	EXPECT_EQ(after(30, 40), "ack 0, ack 0, ack 0");
}

TEST_F(Reassembly, AFinWaitsForTheDataBeforeIt)
{
	establish();
	peer_sends(10, 0, 10, ACK | FIN);
	EXPECT_FALSE(owner.closed);
	EXPECT_EQ(after(0, 10), "FIN 0 ack 21");
	EXPECT_EQ(owner.received, pattern(0, 20));
}
