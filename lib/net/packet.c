/* Checks the Ethernet and IPv4 headers of a received frame. */
#include "net/packet.h"

#include "core/util.h"

#define VLAN_ID_MASK 0x0fff
#define FRAGMENT_MASK (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)

static enum arc_packet_kind
parse_ipv4(struct arc_packet *packet, uint32_t our_ip)
{
	const struct rte_ipv4_hdr *ip = (const void *)arc_packet_payload(packet);
	uint32_t header_len;
	uint32_t total_len;

	if (packet->len < sizeof(*ip) || ip->version_ihl >> 4 != 4)
		return ARC_PACKET_MALFORMED;
	if (ip->dst_addr != rte_cpu_to_be_32(our_ip))
		return ARC_PACKET_OTHER_ADDRESS;
	header_len = rte_ipv4_hdr_len(ip);
	total_len = rte_be_to_cpu_16(ip->total_length);
	if (header_len < sizeof(*ip) || total_len < header_len || total_len > packet->len)
		return ARC_PACKET_MALFORMED;
	if (ip->fragment_offset & RTE_BE16(FRAGMENT_MASK))
		return ARC_PACKET_FRAGMENT;
	packet->ip = ip;
	packet->offset += header_len;
	packet->len = total_len - header_len;
	return ARC_PACKET_IPV4;
}

enum arc_packet_kind
arc_packet_parse(struct arc_packet *packet, const struct rte_mbuf *frame, uint32_t ip,
                 uint16_t vlan)
{
	uint32_t head_len = ARC_MIN(frame->pkt_len, ARC_PACKET_HEAD_MAX);
	uint16_t tag = 0;
	uint16_t type;

	packet->frame = frame;
	packet->head = rte_pktmbuf_read(frame, 0, head_len, packet->copy);
	if (ARC_UNLIKELY(head_len < RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN || packet->head == NULL))
		return ARC_PACKET_MALFORMED;

	packet->offset = RTE_ETHER_HDR_LEN;
	type = arc_load_be16(packet->head + RTE_ETHER_HDR_LEN - 2);
	if (frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) {
		tag = frame->vlan_tci;
	} else if (type == RTE_ETHER_TYPE_VLAN) {
		tag = arc_load_be16(packet->head + RTE_ETHER_HDR_LEN);
		type = arc_load_be16(packet->head + RTE_ETHER_HDR_LEN + 2);
		packet->offset += RTE_VLAN_HLEN;
	}
	if ((tag & VLAN_ID_MASK) != vlan)
		return ARC_PACKET_OTHER_VLAN;

	packet->len = frame->pkt_len - packet->offset;
	if (ARC_LIKELY(type == RTE_ETHER_TYPE_IPV4))
		return parse_ipv4(packet, ip);
	return type == RTE_ETHER_TYPE_ARP ? ARC_PACKET_ARP : ARC_PACKET_OTHER_PROTOCOL;
}
