/* The choice of queues, offloads and MTU, for devices that are only described. */
#include "support.h"

namespace
{

constexpr uint64_t TX_IP = RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
constexpr uint64_t TX_TCP = RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
constexpr uint64_t TX_CHAINS = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
constexpr uint64_t TX_TSO = RTE_ETH_TX_OFFLOAD_TCP_TSO;

/* It starts as a device that offers everything, with the limits of net_i40e. */
class Plan : public testing::Test
{
protected:
	rte_eth_dev_info info{};
	arc_device_plan plan{};
	arc_error error{};

	void SetUp() override
	{
		info.driver_name = "net_i40e";
		info.max_rx_queues = info.max_tx_queues = 16;
		info.max_rx_pktlen = 9728;
		info.max_mtu = 9702;
		info.rx_offload_capa = info.tx_offload_capa = UINT64_MAX;
		info.flow_type_rss_offloads = RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_UDP;
		info.tx_desc_lim.nb_seg_max = 255;
		info.tx_desc_lim.nb_mtu_seg_max = 8;
	}

	arc_status make(const Settings &settings, uint16_t current_mtu = 1500)
	{
		return arc_plan_device(Config(settings).options(), "nic", &info, current_mtu, &plan,
		                       &error);
	}
};

TEST_F(Plan, TakesOnlyTheOffloadsThatTheStackUses)
{
	ASSERT_EQ(make({}), ARC_OK);
	EXPECT_EQ(plan.tx_offloads, TX_IP | TX_TCP | TX_CHAINS | TX_TSO);
	EXPECT_EQ(plan.rx_offloads, RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_TCP_CKSUM);
	EXPECT_EQ(plan.max_tx_segments, 8);
	ASSERT_EQ(make({{"vlan", "7"}}), ARC_OK);
	EXPECT_NE(plan.rx_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER, 0U);
}

TEST_F(Plan, EachSwitchIsSeparateAndTsoNeedsBothChecksums)
{
	ASSERT_EQ(make({{"ip-checksum-offload", "off"}}), ARC_OK);
	EXPECT_EQ(plan.tx_offloads, TX_TCP | TX_CHAINS);
	EXPECT_EQ(plan.rx_offloads, RTE_ETH_RX_OFFLOAD_TCP_CKSUM);
	ASSERT_EQ(make({{"tcp-checksum-offload", "off"}}), ARC_OK);
	EXPECT_EQ(plan.tx_offloads, TX_IP | TX_CHAINS);
	EXPECT_EQ(plan.rx_offloads, RTE_ETH_RX_OFFLOAD_IPV4_CKSUM);
	ASSERT_EQ(make({{"tso", "off"}}), ARC_OK);
	EXPECT_EQ(plan.tx_offloads, TX_IP | TX_TCP | TX_CHAINS);
}

TEST_F(Plan, AsksForNothingThatIsNotOffered)
{
	info.rx_offload_capa = info.flow_type_rss_offloads = 0;
	info.tx_offload_capa = TX_TSO;
	ASSERT_EQ(make({{"workers", "4"}, {"vlan", "7"}}), ARC_OK);
	EXPECT_EQ(plan.tx_offloads | plan.rx_offloads | plan.rss_types, 0U);
	EXPECT_EQ(plan.max_tx_segments, 1);
	EXPECT_EQ(plan.rx_queues, 4);
}

TEST_F(Plan, ChainsStayBelowTheLimitThatEnaReports)
{
	info.driver_name = "net_ena";
	info.tx_desc_lim.nb_seg_max = info.tx_desc_lim.nb_mtu_seg_max = 17;
	ASSERT_EQ(make({}), ARC_OK);
	EXPECT_EQ(plan.max_tx_segments, 16);
}

TEST_F(Plan, ADriverThatReportsNoLimitGetsShortChainsUnlessMoreIsKnown)
{
	info.tx_desc_lim.nb_seg_max = info.tx_desc_lim.nb_mtu_seg_max = UINT16_MAX;
	for (auto [name, limit] : {std::pair{"net_bnxt", 31}, {"net_virtio", 32}, {"net_new", 8}}) {
		info.driver_name = name;
		ASSERT_EQ(make({}), ARC_OK);
		EXPECT_EQ(plan.max_tx_segments, limit) << name;
	}
}

TEST_F(Plan, ADeviceWithoutIpChecksumsStillGetsTso)
{
	info.tx_offload_capa = TX_TCP | TX_CHAINS | TX_TSO;
	ASSERT_EQ(make({}), ARC_OK);
	EXPECT_EQ(plan.tx_offloads, TX_TCP | TX_CHAINS | TX_TSO);
}

TEST_F(Plan, TsoThatDependsOnTheOrderOfQueuesIsNotUsedOnTheApplicationsPort)
{
	const Config config(Settings{{"tso", "on"}});
	rte_eth_conf conf{};

	conf.txmode.offloads = TX_IP | TX_TCP | TX_CHAINS | TX_TSO;
	for (const char *name : {"net_tap", "net_i40e"}) {
		const bool is_unsure = arc_traits_of(name)->tso_needs_tx_first;

		info.driver_name = name;
		arc_plan_attached_offloads(config.options(), &info, &conf, &plan);
		EXPECT_EQ(plan.forgoes_tso, is_unsure) << name;
		EXPECT_EQ(plan.tx_offloads, TX_IP | TX_TCP | TX_CHAINS | (is_unsure ? 0 : TX_TSO));
		ASSERT_EQ(make({{"tso", "on"}}), ARC_OK);
		EXPECT_NE(plan.tx_offloads & TX_TSO, 0U) << "Arcline sets up its own in order";
	}
}

TEST_F(Plan, OnlyQueuesThatWorkAreUsed)
{
	info.driver_name = "net_e1000_em";
	info.max_rx_queues = info.max_tx_queues = 2;
	ASSERT_EQ(make({{"workers", "2"}}), ARC_OK);
	EXPECT_EQ(plan.rx_queues, 1);
	EXPECT_EQ(make({{"workers", "2"}, {"queues", "2"}}), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "too few queues, 1 of 2");

	info.driver_name = "net_vmxnet3";
	for (auto [offered, used] : {std::pair{16, 4}, {32, 6}}) {
		info.max_rx_queues = info.max_tx_queues = offered;
		ASSERT_EQ(make({{"workers", "6"}}), ARC_OK);
		EXPECT_EQ(plan.rx_queues, used);
	}
}

TEST_F(Plan, TheLargestMtuIsTheDriversOwnWhateverItsFrameOverhead)
{
	info.max_mtu = 1460;
	for (int overhead : {14, 18, 26}) { /* net_gve's, the usual one, and net_i40e's */
		info.max_rx_pktlen = 1460 + overhead;
		EXPECT_EQ(make({{"mtu", "1460"}}), ARC_OK);
		EXPECT_EQ(make({{"mtu", "1461"}}), ARC_INVALID_ARGUMENT);
	}
}

TEST_F(Plan, RssIsOnlyForSeveralQueues)
{
	ASSERT_EQ(make({}), ARC_OK);
	EXPECT_EQ(plan.rss_types, 0U);
	ASSERT_EQ(make({{"workers", "2"}}), ARC_OK);
	EXPECT_EQ(plan.rss_types, RTE_ETH_RSS_NONFRAG_IPV4_TCP);
}

TEST_F(Plan, WorkersShareQueuesUnlessANumberIsDemanded)
{
	info.max_tx_queues = 2;
	ASSERT_EQ(make({{"workers", "4"}}), ARC_OK);
	EXPECT_EQ(plan.rx_queues, 2);
	EXPECT_EQ(make({{"workers", "4"}, {"queues", "4"}}), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "too few queues, 2 of 4");
}

TEST_F(Plan, AFrameFitsOneMbuf)
{
	ASSERT_EQ(make({}, 1460), ARC_OK);
	EXPECT_EQ(plan.mtu, 1460);
	ASSERT_EQ(make({{"mtu", "9001"}}), ARC_OK);
	EXPECT_EQ(plan.mtu, 9001);
	EXPECT_EQ(plan.buffer_size, 9216);
	EXPECT_EQ(make({{"mtu", "100"}}), ARC_INVALID_ARGUMENT);

	info.max_rx_pktlen = RTE_ETHER_MAX_LEN; /* as net_memif, whose max_mtu says nothing */
	EXPECT_EQ(make({{"mtu", "9001"}}), ARC_INVALID_ARGUMENT);
	EXPECT_SAYS(error, "from 576 to 1500");
}

/* The verification suite in Microsoft's RSS specification, which DPDK's thash test also uses. */
TEST(Rss, MatchesThePublishedToeplitzHash)
{
	arc_rss rss = {{0x6d, 0x5a, 0x56, 0xda, 0x25, 0x5b, 0x0e, 0xc2, 0x41, 0x67, 0x25, 0x3d,
	                0x43, 0xa3, 0x8f, 0xb0},
	               {},
	               2048};

	for (uint16_t i = 0; i < rss.table_size; i++)
		rss.table[i] = i;
	EXPECT_EQ(arc_rss_queue(&rss, {RTE_IPV4(66, 9, 149, 187), 2794},
	                        {RTE_IPV4(161U, 142, 100, 80), 1766}),
	          0x51ccc178 % 2048);
	EXPECT_EQ(arc_rss_queue(&rss, {RTE_IPV4(199U, 92, 111, 2), 14230},
	                        {RTE_IPV4(65, 69, 140, 83), 4739}),
	          0xc626b0ea % 2048);
}

} // namespace
