#include "dpdk/plan.h"

#include <string.h>

#include "core/error.h"

/* Ethernet, two tags and a CRC, or the header of a frame in net_af_packet's ring. */
#define FRAME_OVERHEAD 128
/* For a driver that names no limit. Intel's 700 and 800 series have this one. */
#define DEFAULT_TX_SEGMENTS 8
#define MAX_TX_SEGMENTS 32

enum tso_choice {
	TSO_AUTO,
	TSO_ON,
	TSO_OFF,
};

bool
arc_plan_is_on_iface(const struct rte_eth_dev_info *info)
{
	return strcmp(info->driver_name, "net_af_packet") == 0 ||
	       strcmp(info->driver_name, "net_af_xdp") == 0;
}

uint16_t
arc_plan_queues_wanted(const struct arc_options *options)
{
	return (uint16_t)(options->queues != 0 ? ARC_MIN(options->queues, options->workers)
	                                       : options->workers);
}

uint16_t
arc_plan_buffer_size(unsigned int mtu)
{
	unsigned int size = RTE_ALIGN_CEIL(mtu + FRAME_OVERHEAD, ARC_PLAN_BUFFER_STEP);

	return (uint16_t)ARC_MAX(size, RTE_MBUF_DEFAULT_DATAROOM);
}

static uint16_t
segment_limit(const struct rte_eth_dev_info *info)
{
	/* The lower limit also holds for each segment that TSO cuts. */
	uint16_t limit = ARC_MIN(info->tx_desc_lim.nb_seg_max, info->tx_desc_lim.nb_mtu_seg_max);

	/* net_ena refuses a frame at its limit, unless the first mbuf holds little but headers. */
	if (limit > 1 && strcmp(info->driver_name, "net_ena") == 0)
		limit--;
	return limit == 0 ? DEFAULT_TX_SEGMENTS : ARC_MIN(limit, MAX_TX_SEGMENTS);
}

static bool
wants_tso(const struct arc_options *options, const struct rte_eth_dev_info *info)
{
	/* net_tap counts a segment's Ethernet header against the MTU. */
	return options->tso == TSO_ON ||
	       (options->tso == TSO_AUTO && strcmp(info->driver_name, "net_tap") != 0);
}

void
arc_plan_offloads(const struct arc_options *options, const struct rte_eth_dev_info *info,
                  uint64_t rx_available, uint64_t tx_available, struct arc_device_plan *plan)
{
	const uint64_t tso_needs = RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM |
	                           RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	uint64_t tx = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	uint64_t rx = 0;

	if (options->ip_checksum_offload) {
		rx |= RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
		tx |= RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
	}
	if (options->tcp_checksum_offload) {
		rx |= RTE_ETH_RX_OFFLOAD_TCP_CKSUM;
		tx |= RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
	}
	if (wants_tso(options, info) && (tx & tx_available & tso_needs) == tso_needs)
		tx |= RTE_ETH_TX_OFFLOAD_TCP_TSO;
	/*
	 * The stack writes and reads the tag itself, at no cost. Drivers that emulate insertion
	 * drop a shared mbuf, as a retransmittable one is.
	 */
	if (options->vlan != 0)
		rx |= RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	plan->rx_offloads = rx & rx_available;
	plan->tx_offloads = tx & tx_available;
	plan->max_tx_segments =
		(plan->tx_offloads & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0 ? segment_limit(info) : 1;
}

enum arc_status
arc_plan_mtu(const struct arc_options *options, const char *name, unsigned int current,
             unsigned int limit, struct arc_device_plan *plan, struct arc_error *error)
{
	unsigned int mtu;

	limit = ARC_MIN(limit, ARC_PLAN_MAX_MTU);
	mtu = options->mtu != 0 ? (unsigned int)options->mtu : ARC_MIN(current, limit);
	if (mtu < ARC_PLAN_MIN_MTU || mtu > limit)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"an MTU of %u does not suit port %s: set option 'mtu' from %u to %u", mtu,
			name, ARC_PLAN_MIN_MTU, limit);
	plan->mtu = (uint16_t)mtu;
	plan->buffer_size = arc_plan_buffer_size(ARC_MAX(mtu, ARC_MIN(current, limit)));
	return ARC_OK;
}

static unsigned int
mtu_limit(const struct arc_options *options, const struct rte_eth_dev_info *info,
          uint16_t current_mtu)
{
	unsigned int limit =
		ARC_MIN(info->max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN, info->max_mtu);

	if (!arc_plan_is_on_iface(info))
		return limit;
	/* net_af_packet reports 1,500 whatever its ring holds, and `iface` sizes that to fit. */
	if (*options->iface != '\0' && strcmp(info->driver_name, "net_af_packet") == 0)
		return current_mtu;
	return ARC_MIN(limit, current_mtu);
}

static enum arc_status
plan_queues(const struct arc_options *options, const char *name,
            const struct rte_eth_dev_info *info, struct arc_device_plan *plan,
            struct arc_error *error)
{
	uint16_t available = ARC_MIN(info->max_rx_queues, info->max_tx_queues);
	uint16_t wanted = arc_plan_queues_wanted(options);

	if (available == 0 || (options->queues != 0 && available < wanted))
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"port %s has too few queues, %u of %u: give the device more, or leave "
			"option 'queues' at 0 so that workers share them",
			name, available, wanted);
	/* Linux spreads frames over all of these sockets, whether or not we read them. */
	if (arc_plan_is_on_iface(info) && available > wanted)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "port %s has %u queues and only %u would be read: create it with "
		                "fewer, or use more workers",
		                name, available, wanted);
	plan->rx_queues = ARC_MIN(available, wanted);
	plan->tx_queues = plan->rx_queues;
	/* Asking a device without RSS for it, as virtio often is, fails the configuration. */
	if (plan->rx_queues > 1)
		plan->rss_types = info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP);
	return ARC_OK;
}

enum arc_status
arc_plan_device(const struct arc_options *options, const char *name,
                const struct rte_eth_dev_info *info, uint16_t current_mtu,
                struct arc_device_plan *plan, struct arc_error *error)
{
	enum arc_status status;

	*plan = (struct arc_device_plan){
		.rx_descriptors = (uint16_t)options->rx_descriptors,
		.tx_descriptors = (uint16_t)options->tx_descriptors,
	};
	/* net_af_xdp fills and completes rings of its default length, whatever it is asked. */
	if (arc_plan_is_on_iface(info)) {
		plan->rx_descriptors =
			ARC_MAX(plan->rx_descriptors, info->default_rxportconf.ring_size);
		plan->tx_descriptors =
			ARC_MAX(plan->tx_descriptors, info->default_txportconf.ring_size);
	}
	arc_plan_offloads(options, info, info->rx_offload_capa, info->tx_offload_capa, plan);
	status = plan_queues(options, name, info, plan, error);
	if (status != ARC_OK)
		return status;
	return arc_plan_mtu(options, name, current_mtu, mtu_limit(options, info, current_mtu), plan,
	                    error);
}
