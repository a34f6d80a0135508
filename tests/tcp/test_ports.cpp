#include <algorithm>

#include "script.h"

#include <set>

extern "C" {
#include "tcp/siphash.h"
}

using Ports = Script;

TEST(SipHash, MatchesTheReferenceVectorForSixteenBytes)
{
	const uint8_t key[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

	EXPECT_EQ(arc_siphash(key, 0x0706050403020100, 0x0f0e0d0c0b0a0908), 0x3f2acc7f57c29bdbU);
}

TEST_F(Ports, TheSecretDecidesPortsSequenceNumbersAndTimestamps)
{
	std::set<uint32_t> ports, sequences, timestamps;

	for (params.secret[0] = 0; params.secret[0] < 20; params.secret[0]++) {
		start();
		send_syn();
		ports.insert(port);
		sequences.insert(syn.seq >> 24);
		timestamps.insert(syn.ts_value.value() >> 24);
	}
	EXPECT_GT(std::min({ports.size(), sequences.size(), timestamps.size()}), 15U);
}

TEST_F(Ports, ComeFromOurPartitionPreferredOnesFirst)
{
	std::set<uint16_t> ports;

	params.port_stride = 4;
	params.port_count = 3;
	params.prefers_port = [](void *, arc_endpoint, uint16_t local) { return local == 40008; };
	start();
	for (int i = 0; i < 3; i++) {
		send_syn();
		EXPECT_EQ(port == 40008, i == 0);
		ports.insert(port);
	}
	EXPECT_EQ(ports, (std::set<uint16_t>{40000, 40004, 40008}));
	EXPECT_FALSE(connect(owner));
	EXPECT_TRUE(mentions(reason, "every local port"));
	EXPECT_TRUE(connect(owner, PEER_IP + 1));
}

TEST_F(Ports, ThePoolOfConnectionsIsBounded)
{
	start();
	for (uint32_t i = 0; i < params.max_connections; i++)
		EXPECT_TRUE(connect(owner));
	EXPECT_FALSE(connect(owner));
	EXPECT_TRUE(mentions(reason, "max-connections"));
}

TEST_F(Ports, TimeWaitGivesWayWhenSlotsOrPortsRunOut)
{
	for (auto [slots, ports] : {std::pair{2, 1000}, {8, 2}}) {
		params.max_connections = slots;
		params.port_count = ports;
		start();
		for (int i = 0; i < 5; i++) {
			establish_another();
			arc_stack_close(stack, owner.stream, true);
			sent();
			peer_sends(0, 1, 0, FIN | ACK);
			EXPECT_EQ(sent(), "ack 1");
		}
		EXPECT_EQ(COUNTER(tcp_recycled), 3U);
	}
}
