/* The route, the offloads in use, and the queue of replies that belong to no connection. */
#include "net/interface.h"

#include "core/util.h"

#define TSO_NEEDS (RTE_ETH_TX_OFFLOAD_TCP_TSO | RTE_ETH_TX_OFFLOAD_TCP_CKSUM)

void
arc_interface_use_offloads(struct arc_interface *interface, uint64_t tx_offloads,
                           uint16_t max_mbufs)
{
	interface->tx_flags = 0;
	if (tx_offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM)
		interface->tx_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM;
	if (tx_offloads & RTE_ETH_TX_OFFLOAD_TCP_CKSUM)
		interface->tx_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_TCP_CKSUM;
	interface->max_mbufs =
		tx_offloads & RTE_ETH_TX_OFFLOAD_MULTI_SEGS ? ARC_MAX(max_mbufs, 1) : 1;
	interface->tso = (tx_offloads & TSO_NEEDS) == TSO_NEEDS && interface->max_mbufs > 1;
}

static bool
is_on_link(const struct arc_interface *interface, uint32_t ip)
{
	return ((ip ^ interface->ip) & interface->netmask) == 0;
}

bool
arc_interface_is_peer(const struct arc_interface *interface, uint32_t ip)
{
	uint32_t host_mask = ~interface->netmask;
	/* A /31 has no broadcast address (RFC 3021). */
	bool broadcast = host_mask > 1 && ip == (interface->ip | host_mask);

	return arc_ipv4_is_unicast(ip) && ip != interface->ip && !broadcast;
}

uint32_t
arc_interface_next_hop(const struct arc_interface *interface, uint32_t ip)
{
	return is_on_link(interface, ip) ? ip : interface->router;
}

static void *
prepend(struct rte_mbuf *frame, unsigned int len)
{
	frame->data_off -= len;
	frame->data_len += len;
	frame->pkt_len += len;
	return rte_pktmbuf_mtod(frame, void *);
}

void
arc_interface_address(const struct arc_interface *interface, struct rte_mbuf *frame,
                      const struct rte_ether_addr *to, uint16_t type)
{
	arc_ether_write(prepend(frame, arc_ether_header_len(interface->vlan)), to, &interface->mac,
	                interface->vlan, type);
}

void
arc_interface_reply(struct arc_interface *interface, struct rte_mbuf *frame)
{
	if (interface->reply_tail - interface->reply_head == ARC_REPLY_QUEUE_SIZE) {
		ARC_COUNT(interface->counters, net_drop_reply_queue_full);
		rte_pktmbuf_free(frame);
		return;
	}
	interface->replies[interface->reply_tail++ % ARC_REPLY_QUEUE_SIZE] = frame;
}

void
arc_interface_reply_to(struct arc_interface *interface, struct rte_mbuf *frame,
                       const struct arc_packet *packet)
{
	struct rte_ether_addr mac = arc_packet_source_mac(packet);
	uint16_t len = (uint16_t)frame->pkt_len;
	struct rte_ipv4_hdr *ip = prepend(frame, sizeof(*ip));

	arc_ipv4_write(ip, arc_packet_source(packet), interface->ip, packet->ip->next_proto_id,
	               len);
	arc_ipv4_seal(ip);
	arc_interface_address(interface, frame, &mac, RTE_ETHER_TYPE_IPV4);
	arc_interface_reply(interface, frame);
}

void
arc_interface_discard_replies(struct arc_interface *interface)
{
	while (interface->reply_head != interface->reply_tail)
		rte_pktmbuf_free(
			interface->replies[interface->reply_head++ % ARC_REPLY_QUEUE_SIZE]);
}
