/* Chooses the queues, offloads and MTU of a device. */
#include "dpdk/plan.h"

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

static const struct arc_traits *
traits_of(const struct rte_eth_dev_info *info)
{
	return arc_traits_of(info->driver_name);
}

static bool
is_on_iface(const struct rte_eth_dev_info *info)
{
	return traits_of(info)->link == ARC_LINK_FROM_LINUX;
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
	const struct arc_traits *traits = traits_of(info);
	/* The lower limit also holds for each segment that TSO cuts. */
	uint16_t limit = ARC_MIN(info->tx_desc_lim.nb_seg_max, info->tx_desc_lim.nb_mtu_seg_max);

	/* ethdev puts UINT16_MAX where the driver says nothing. */
	if (limit == 0 || limit == UINT16_MAX)
		limit = traits->max_tx_segments != 0 ? traits->max_tx_segments
		                                     : DEFAULT_TX_SEGMENTS;
	else if (limit > traits->tx_segments_lost)
		limit -= traits->tx_segments_lost;
	return ARC_MIN(limit, MAX_TX_SEGMENTS);
}

static bool
wants_tso(const struct arc_options *options, const struct rte_eth_dev_info *info)
{
	return options->tso == TSO_ON ||
	       (options->tso == TSO_AUTO && !traits_of(info)->tso_counts_ethernet);
}

static void
plan_offloads(const struct arc_options *options, const struct rte_eth_dev_info *info,
              uint64_t rx_available, uint64_t tx_available, struct arc_device_plan *plan)
{
	/* A NIC that has IP checksums must be asked for them with TSO. A hypervisor has none. */
	const uint64_t tso_needs = (info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM) |
	                           RTE_ETH_TX_OFFLOAD_TCP_CKSUM | RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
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
	plan->mtu_margin = 0;
	if ((plan->tx_offloads & RTE_ETH_TX_OFFLOAD_TCP_TSO) != 0 &&
	    traits_of(info)->tso_counts_ethernet)
		plan->mtu_margin = RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN;
}

void
arc_plan_attached_offloads(const struct arc_options *options, const struct rte_eth_dev_info *info,
                           const struct rte_eth_conf *conf, struct arc_device_plan *plan)
{
	plan_offloads(options, info, conf->rxmode.offloads, conf->txmode.offloads, plan);
	/* Nothing tells in which order the application set up its queues. */
	plan->forgoes_tso = (plan->tx_offloads & RTE_ETH_TX_OFFLOAD_TCP_TSO) != 0 &&
	                    traits_of(info)->tso_needs_tx_first;
	if (plan->forgoes_tso)
		plan_offloads(options, info, conf->rxmode.offloads,
		              conf->txmode.offloads & ~RTE_ETH_TX_OFFLOAD_TCP_TSO, plan);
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
	unsigned int limit = info->max_mtu;

	/* As ethdev does: only without a sensible max_mtu is a frame's overhead assumed. */
	if (limit == UINT16_MAX || info->max_rx_pktlen <= limit)
		limit = ARC_MIN(info->max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN, limit);
	if (!is_on_iface(info))
		return limit;
	/* `iface` sizes the ring to fit the interface. */
	if (*options->iface != '\0' && traits_of(info)->mtu_follows_ring)
		return current_mtu;
	return ARC_MIN(limit, current_mtu);
}

static enum arc_status
plan_queues(const struct arc_options *options, const char *name,
            const struct rte_eth_dev_info *info, struct arc_device_plan *plan,
            struct arc_error *error)
{
	const struct arc_traits *traits = traits_of(info);
	uint16_t available = ARC_MIN(info->max_rx_queues, info->max_tx_queues);
	uint16_t wanted = arc_plan_queues_wanted(options);

	if (traits->working_queues != 0)
		available = ARC_MIN(available, traits->working_queues);
	if (available > 0 && info->max_rx_queues <= traits->power_of_two_up_to)
		available = (uint16_t)rte_align32prevpow2(ARC_MIN(available, wanted));
	if (available == 0 || (options->queues != 0 && available < wanted))
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"port %s has too few queues, %u of %u: give the device more, or leave "
			"option 'queues' at 0 so that workers share them",
			name, available, wanted);
	/* Linux spreads frames over all of these sockets, whether or not we read them. */
	if (is_on_iface(info) && available > wanted)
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
	if (is_on_iface(info)) {
		plan->rx_descriptors =
			ARC_MAX(plan->rx_descriptors, info->default_rxportconf.ring_size);
		plan->tx_descriptors =
			ARC_MAX(plan->tx_descriptors, info->default_txportconf.ring_size);
	}
	plan_offloads(options, info, info->rx_offload_capa, info->tx_offload_capa, plan);
	status = plan_queues(options, name, info, plan, error);
	if (status != ARC_OK)
		return status;
	return arc_plan_mtu(options, name, current_mtu, mtu_limit(options, info, current_mtu), plan,
	                    error);
}
