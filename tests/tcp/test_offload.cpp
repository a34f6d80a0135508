#include "script.h"

constexpr uint64_t IP_OFFLOAD = RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
constexpr uint64_t TCP_OFFLOAD = RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
constexpr uint64_t CHAINS = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;

struct Offload : Script {
	// Returns whether a segment with a wrong TCP checksum is delivered.
	bool believes(uint64_t verdict)
	{
		size_t before = owner.received.size();
		Bytes bytes = frame_of(segment(before, 0, 10));

		bytes[50] ^= 1;
		rte_mbuf *frame = to_mbuf(bytes);
		frame->ol_flags = verdict;
		input(frame);
		return owner.received.size() > before;
	}
};

TEST_F(Offload, EachChecksumIsTheDevicesOrOurs)
{
	for (uint16_t vlan : {0, 12}) {
		for (uint64_t offloads : {IP_OFFLOAD, TCP_OFFLOAD, IP_OFFLOAD | TCP_OFFLOAD}) {
			params.vlan = vlan;
			params.tx_offloads = offloads;
			establish();
			write(MSS + 1);
			EXPECT_EQ(sent(), "0:1448 ack 0, 1448:1449 ack 0");
		}
	}
}

TEST_F(Offload, OnlyATrustedDevicesVerdictCounts)
{
	params.rx_offloads = RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
	establish();
	EXPECT_FALSE(believes(RTE_MBUF_F_RX_L4_CKSUM_GOOD));

	params.rx_offloads = RTE_ETH_RX_OFFLOAD_TCP_CKSUM;
	establish();
	EXPECT_TRUE(believes(RTE_MBUF_F_RX_L4_CKSUM_GOOD));
	EXPECT_TRUE(believes(RTE_MBUF_F_RX_L4_CKSUM_NONE));
	EXPECT_FALSE(believes(RTE_MBUF_F_RX_L4_CKSUM_BAD));
	EXPECT_FALSE(believes(RTE_MBUF_F_RX_L4_CKSUM_UNKNOWN));
}

TEST_F(Offload, TsoSendsAWindowInFewFramesAndLossIsRepairedBySegment)
{
	params.tx_offloads = IP_OFFLOAD | TCP_OFFLOAD | CHAINS | RTE_ETH_TX_OFFLOAD_TCP_TSO;
	params.max_tx_segments = 5;
	tx_backlog = 1;
	establish();
	request(10 * MSS);
	EXPECT_EQ(COUNTER(tcp_tso_frames), 2U);
	wait(RTT);
	peer_acks(6 * MSS, {{7 * MSS, 10 * MSS}});
	EXPECT_EQ(sent(), "8688:10136 ack 0");
}

TEST_F(Offload, TsoWorksWithOurOwnIpChecksum)
{
	params.tx_offloads = TCP_OFFLOAD | CHAINS | RTE_ETH_TX_OFFLOAD_TCP_TSO;
	params.max_tx_segments = 10;
	establish();
	request(10 * MSS);
	EXPECT_EQ(COUNTER(tcp_tso_frames), 1U);
}

TEST_F(Offload, AFrameThatLinuxMergedAndTheDriverCutShortIsBlamedOnGro)
{
	establish();
	input(frame_of(segment(0, 0, 1000)).substr(0, 900));
	EXPECT_EQ(arc_stack_diagnose(stack, owner.stream), nullptr);
	input(frame_of(segment(0, 0, 3 * MSS)).substr(0, 1982));
	EXPECT_TRUE(mentions(arc_stack_diagnose(stack, owner.stream), "GRO"));
	EXPECT_EQ(COUNTER(net_drop_oversized), 1U);
}

TEST_F(Offload, TsoIsNotAskedForSegmentsTooSmallForADevice)
{
	params.tx_offloads = IP_OFFLOAD | TCP_OFFLOAD | CHAINS | RTE_ETH_TX_OFFLOAD_TCP_TSO;
	params.max_tx_segments = 8;
	for (auto [payload, frames] : {std::pair{255, 0U}, {256, 1U}}) {
		offer.mss = payload + 12;
		establish();
		request(1000);
		EXPECT_EQ(COUNTER(tcp_tso_frames), frames);
	}
}

TEST_F(Offload, JumboSegmentsChainSmallMbufsIfTheDeviceCan)
{
	params.mtu = 9000;
	params.max_tx_segments = 8;
	offer.mss = 8960;
	for (auto [offloads, size] : {std::pair{CHAINS, 8945U}, {0, 2048U}}) {
		params.tx_offloads = offloads;
		establish();
		EXPECT_EQ(syn.mss, 8960);
		write(10000);
		EXPECT_EQ(segments().at(0).data.size(), size);
		peer_sends(0, 0, 8948);
		EXPECT_TRUE(owner.received == pattern(0, 8948));
	}
}
