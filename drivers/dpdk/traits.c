/*
 * The table of drivers. Each fact names its source under DPDK's drivers/net, and holds in 22.11,
 * 23.11, 24.11 and 25.11 unless it says otherwise. Intel's drivers moved to intel/ in 25.03.
 *
 * The MTU needs no entry: plan.c follows eth_dev_validate_mtu() in lib/ethdev, by which a driver's
 * max_mtu holds as it stands. net_gve relies on that, since its frame limit leaves out the CRC.
 */
#include "dpdk/traits.h"

#include <string.h>

#include "core/util.h"
#include "dpdk/compat.h"

static const struct arc_traits table[] = {
	{
		"net_af_packet",
		/* eth_af_packet_tx() copies a chain of any length. */
		.max_tx_segments = UINT16_MAX,
		/* eth_af_packet_rx() takes what fits a slot of its ring. */
		.sees_gro = true,
		/* eth_dev_info() sets max_rx_pktlen to RTE_ETHER_MAX_LEN. */
		.mtu_follows_ring = true,
		/* eth_dev_start() calls the link up, and eth_dev_mtu_set() changes the interface.
                 */
		.link = ARC_LINK_FROM_LINUX,
	},
	{
		"net_af_xdp",
		/* As above, in eth_dev_start() and eth_dev_mtu_set(). */
		.link = ARC_LINK_FROM_LINUX,
		/* Only eth_dev_close() removes the XDP program. */
		.must_be_closed = true,
	},
	{
		"net_bnxt",
		/* bnxt_start_xmit() takes BNXT_MAX_TSO_SEGS descriptors, 32, and one is for
                   offloads. */
		.max_tx_segments = 31,
		/* bnxt_handle_async_event() and bnxt_dev_recover(). */
		.recovery = ARC_RECOVERY_DRIVER,
	},
	{
		"net_e1000_em",
		/* eth_em_infos_get() reports two, under a comment that only one receives. */
		.working_queues = 1,
		/* eth_em_start() routes no cause to an MSI-X vector, and vfio always picks MSI-X.
                 */
		.link = ARC_LINK_POLLED,
	},
	{
		"net_e1000_igb_vf",
		/* igbvf_mbx_process(). */
		.recovery = ARC_RECOVERY_APPLICATION,
	},
	{
		"net_ena",
		/* eth_ena_prep_pkts() refuses a frame at the limit, unless its first mbuf is small.
                 */
		.tx_segments_lost = 1,
		/* ena_timer_wd_callback() raises the event, on a timer that ena_start() sets. */
		.recovery = ARC_RECOVERY_APPLICATION,
		.needs_timers = true,
	},
	{
		"net_gve",
		/* gve_link_update() issues an admin command, and the driver has no interrupt. */
		.link = ARC_LINK_COSTLY,
	},
	{
		"net_hns3",
		/* hns3_report_reset_begin() and hns3_report_reset_success(). */
		.recovery = ARC_RECOVERY_DRIVER,
	},
	{
		"net_iavf",
		/* iavf_handle_pf_event_msg(). */
		.recovery = ARC_RECOVERY_APPLICATION,
	},
	{
		"net_ixgbe_vf",
		/* ixgbevf_mbx_process(). */
		.recovery = ARC_RECOVERY_APPLICATION,
	},
	{
		"net_netvsc",
		/*
                 * hn_dev_link_update() spins for two answers from the host. It offers an interrupt,
                 * but hn_rndis_link_alarm() does not store the new state, and with interrupts on
                 * ethdev returns only what is stored.
                 */
		.link = ARC_LINK_COSTLY,
	},
	{
		"net_tap",
		/* tap_write_mbufs() gathers a chain of any length. */
		.max_tx_segments = UINT16_MAX,
		/* pmd_tx_burst() compares a segment and all its headers with the MTU. */
		.tso_counts_ethernet = true,
		/*
                 * In 24.11 and 25.11, tap_setup_queue() prepares GSO only if the transmit queue is
                 * the one to open the file that it shares with its receive queue.
                 */
		.tso_needs_tx_first = ARC_DPDK_TAP_SHARES_FILES,
	},
	{
		"net_virtio",
		/* virtio_xmit_pkts() asks only for a free descriptor for each. */
		.max_tx_segments = UINT16_MAX,
	},
	{
		"net_vmxnet3",
		/* vmxnet3_dev_configure(), before version 6 of the device, which has 32 queues. */
		.power_of_two_up_to = 16,
		/* It has no rss_hash_conf_get, but vmxnet3_rss_configure() takes the caller's key.
                 */
		.hides_rss_key = true,
		/* Seen with 22.11 under QEMU: vmxnet3_interrupt_handler() reports no lost link. */
		.link = ARC_LINK_POLLED,
		/* vmxnet3_process_events(), from 23.11. */
		.recovery = ARC_RECOVERY_APPLICATION,
	},
};

const struct arc_traits *
arc_traits_of(const char *driver_name)
{
	static const struct arc_traits ordinary;

	for (size_t i = 0; i < ARC_DIM(table); i++)
		if (strcmp(table[i].driver_name, driver_name) == 0)
			return &table[i];
	return &ordinary;
}
