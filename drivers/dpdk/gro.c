/* The packet sockets that hold merged frames, and the exchange of a cut frame for a whole one. */
#include "dpdk/gro.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdalign.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_ip.h>
#include <rte_tcp.h>

#include "core/alloc.h"
#include "core/util.h"
#include "dpdk/pool.h"
#include "fair/budget.h"
#include "net/headers.h"

#define SLOT_SIZE 65536U
#define SLOTS 128U
#define RING_SIZE ((size_t)SLOT_SIZE * SLOTS)
/* The frames asked of the driver at a time, each of which may grow to fill a slot. */
#define STEP 4
/* These tell a packet from any other. */
#define HEADERS_LEN (sizeof(struct rte_ipv4_hdr) + sizeof(struct rte_tcp_hdr))

struct ring {
	alignas(ARC_CACHE_LINE) uint8_t *slots;
	unsigned int next;
	int fd;
};

struct arc_gro {
	struct rte_mempool *pool;
	uint32_t ip;
	uint16_t longest_plain; /* a longer IP packet may have been merged */
	uint16_t ring_count;
	struct ring *rings;
};

static bool
attach_filter(const struct arc_gro *gro, int fd)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct rte_ether_hdr, ether_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTE_ETHER_TYPE_IPV4, 0, 5),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
	                 RTE_ETHER_HDR_LEN + offsetof(struct rte_ipv4_hdr, dst_addr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, gro->ip, 0, 3),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS,
	                 RTE_ETHER_HDR_LEN + offsetof(struct rte_ipv4_hdr, total_length)),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, gro->longest_plain, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog program = {ARC_DIM(code), code};

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) == 0;
}

/* Linux serves the socket that was bound last first, so our copy is there before the driver's. */
static bool
open_ring(const struct arc_gro *gro, struct ring *ring, unsigned int ifindex)
{
	const struct sockaddr_ll address = {.sll_family = AF_PACKET,
	                                    .sll_protocol = RTE_BE16(ETH_P_ALL),
	                                    .sll_ifindex = (int)ifindex};
	const struct tpacket_req shape = {SLOT_SIZE, SLOTS, SLOT_SIZE, SLOTS};
	const int version = TPACKET_V2;
	void *slots;

	ring->fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	if (ring->fd < 0 || !attach_filter(gro, ring->fd) ||
	    setsockopt(ring->fd, SOL_PACKET, PACKET_VERSION, &version, sizeof(version)) != 0 ||
	    setsockopt(ring->fd, SOL_PACKET, PACKET_RX_RING, &shape, sizeof(shape)) != 0)
		return false;
	slots = mmap(NULL, RING_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, 0);
	if (slots == MAP_FAILED)
		return false;
	ring->slots = slots;
	return bind(ring->fd, (const struct sockaddr *)&address, sizeof(address)) == 0;
}

/* By the same hash as the driver's sockets, so that a flow has the same queue in both groups. */
static bool
spread_flows(const struct arc_gro *gro)
{
	int group = (PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_UNIQUEID) << 16;
	socklen_t len = sizeof(group);

	for (uint16_t i = 0; i < gro->ring_count; i++) {
		int fd = gro->rings[i].fd;

		if (setsockopt(fd, SOL_PACKET, PACKET_FANOUT, &group, len) != 0 ||
		    getsockopt(fd, SOL_PACKET, PACKET_FANOUT, &group, &len) != 0)
			return false;
	}
	return true;
}

struct arc_gro *
arc_gro_open(unsigned int ifindex, uint32_t ip, const struct arc_device_plan *plan,
             struct rte_mempool *pool)
{
	struct arc_gro *gro = arc_alloc(1, sizeof(*gro));
	bool is_open;

	if (gro == NULL)
		return NULL;
	*gro = (struct arc_gro){.pool = pool, .ip = ip};
	/* A peer without jumbo frames has its segments merged well below a jumbo MTU. */
	gro->longest_plain = ARC_MIN(plan->mtu, RTE_ETHER_MTU);
	gro->rings = arc_alloc(plan->rx_queues, sizeof(*gro->rings));
	is_open = gro->rings != NULL;
	while (is_open && gro->ring_count < plan->rx_queues)
		is_open = open_ring(gro, &gro->rings[gro->ring_count++], ifindex);
	if (is_open && (gro->ring_count == 1 || spread_flows(gro)))
		return gro;
	arc_gro_close(gro);
	return NULL;
}

void
arc_gro_close(struct arc_gro *gro)
{
	if (gro == NULL)
		return;
	for (uint16_t i = 0; i < gro->ring_count; i++) {
		if (gro->rings[i].slots != NULL)
			munmap(gro->rings[i].slots, RING_SIZE);
		if (gro->rings[i].fd >= 0)
			close(gro->rings[i].fd);
	}
	arc_free(gro->rings);
	arc_free(gro);
}

static struct tpacket2_hdr *
slot_at(const struct ring *ring, unsigned int ahead)
{
	return (void *)(ring->slots + (size_t)((ring->next + ahead) % SLOTS) * SLOT_SIZE);
}

static const uint8_t *
frame_in(const struct tpacket2_hdr *slot)
{
	return (const uint8_t *)slot + slot->tp_mac;
}

static void
release_slots(struct ring *ring, unsigned int count)
{
	for (; count > 0; count--, ring->next++)
		__atomic_store_n(&slot_at(ring, 0)->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
}

/* Makes the copy of this packet the ring's next slot. Those before it were lost to the driver. */
static bool
advance_to(struct ring *ring, const void *ip)
{
	for (unsigned int ahead = 0; ahead < SLOTS; ahead++) {
		const struct tpacket2_hdr *slot = slot_at(ring, ahead);

		if (!(__atomic_load_n(&slot->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER))
			return false;
		if (memcmp(frame_in(slot) + RTE_ETHER_HDR_LEN, ip, HEADERS_LEN) == 0) {
			release_slots(ring, ahead);
			return true;
		}
	}
	/* A ring that is full of such frames would take no other again. */
	release_slots(ring, SLOTS);
	return false;
}

static struct rte_mbuf *
copy_to_chain(struct rte_mempool *pool, const uint8_t *data, uint32_t len)
{
	struct rte_mbuf *frame = NULL;
	struct rte_mbuf **link = &frame;

	for (uint32_t done = 0; done < len;) {
		struct rte_mbuf *mbuf = rte_pktmbuf_alloc(pool);

		if (mbuf == NULL) {
			rte_pktmbuf_free(frame);
			return NULL;
		}
		mbuf->data_len =
			(uint16_t)ARC_MIN(len - done, (uint32_t)rte_pktmbuf_tailroom(mbuf));
		memcpy(rte_pktmbuf_mtod(mbuf, void *), data + done, mbuf->data_len);
		done += mbuf->data_len;
		*link = mbuf;
		link = &mbuf->next;
		frame->nb_segs += mbuf != frame;
		frame->pkt_len = done;
	}
	return frame;
}

/* The IP header of a frame that our filter takes too, or NULL. The driver puts a tag back. */
static const struct rte_ipv4_hdr *
find_large_packet(const struct arc_gro *gro, const struct rte_mbuf *frame)
{
	const uint8_t *type =
		rte_pktmbuf_mtod_offset(frame, const uint8_t *, RTE_ETHER_HDR_LEN - 2);
	const struct rte_ipv4_hdr *ip;

	if (frame->data_len <= gro->longest_plain + RTE_ETHER_HDR_LEN)
		return NULL;
	if (arc_load_be16(type) == RTE_ETHER_TYPE_VLAN)
		type += RTE_VLAN_HLEN;
	ip = (const void *)(type + 2);
	if (arc_load_be16(type) != RTE_ETHER_TYPE_IPV4 ||
	    rte_be_to_cpu_32(ip->dst_addr) != gro->ip ||
	    rte_be_to_cpu_16(ip->total_length) <= gro->longest_plain)
		return NULL;
	return ip;
}

/* Returns the frame itself if there is no better one. The stack then judges it. */
static struct rte_mbuf *
exchange(const struct arc_gro *gro, struct ring *ring, struct rte_mbuf *frame)
{
	const struct rte_ipv4_hdr *ip = find_large_packet(gro, frame);
	const struct tpacket2_hdr *slot;
	struct rte_mbuf *whole;

	if (ip == NULL || !advance_to(ring, ip))
		return frame;
	slot = slot_at(ring, 0);
	whole = copy_to_chain(gro->pool, frame_in(slot), slot->tp_snaplen);
	if (whole != NULL) {
		/* Linux checked each segment, and left the merged packet without a checksum. */
		if (slot->tp_status & (TP_STATUS_CSUMNOTREADY | TP_STATUS_CSUM_VALID))
			whole->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_GOOD;
		if (slot->tp_status & TP_STATUS_VLAN_VALID) {
			whole->ol_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
			whole->vlan_tci = slot->tp_vlan_tci;
		}
		rte_pktmbuf_free(frame);
		frame = whole;
	}
	release_slots(ring, 1);
	return frame;
}

uint16_t
arc_gro_receive(struct arc_gro *gro, uint16_t port_id, uint16_t queue, struct rte_mbuf **frames,
                bool *has_more)
{
	struct arc_budget budget = arc_stage_budget();
	uint16_t count = 0;

	while (count + STEP <= ARC_BURST && !arc_budget_is_spent(&budget)) {
		uint16_t taken = rte_eth_rx_burst(port_id, queue, frames + count, STEP);

		for (uint16_t end = count + taken; count < end; count++) {
			frames[count] = exchange(gro, &gro->rings[queue], frames[count]);
			arc_budget_spend_on_copy(&budget, frames[count]->pkt_len);
		}
		if (taken < STEP)
			return count;
	}
	*has_more = true;
	return count;
}
