/* Asking for neighbours, answering for our address, and learning from both. */
#include "net/arp.h"

#include <rte_arp.h>

#include "core/alloc.h"
#include "core/util.h"

/* Requests are broadcast, so they slow down for a neighbour that stays silent. */
#define ASK_INTERVAL (20 * ARC_MS)
#define ASK_INTERVAL_MAX_SHIFT 5U
#define CONFLICT_MEMORY (60 * ARC_SECOND)
#define PADDED_LEN (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN - RTE_ETHER_HDR_LEN)

static const struct rte_ether_addr broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

bool
arc_arp_init(struct arc_arp *arp, struct arc_interface *interface, uint32_t max_users,
             uint64_t lifetime)
{
	arp->interface = interface;
	arp->lifetime = lifetime;
	TAILQ_INIT(&arp->to_ask);
	TAILQ_INIT(&arp->unused);
	arp->bucket_mask = rte_align32pow2(max_users) - 1;
	arp->buckets = arc_alloc(arp->bucket_mask + (size_t)1, sizeof(*arp->buckets));
	arp->neighbours = arc_alloc(max_users, sizeof(*arp->neighbours));
	if (arp->buckets == NULL || arp->neighbours == NULL)
		return false;
	for (uint32_t i = 0; i < max_users; i++)
		TAILQ_INSERT_TAIL(&arp->unused, &arp->neighbours[i], unused_link);
	return true;
}

void
arc_arp_destroy(struct arc_arp *arp)
{
	arc_free(arp->buckets);
	arc_free(arp->neighbours);
}

static struct arc_neighbour_bucket *
bucket_of(struct arc_arp *arp, uint32_t ip)
{
	return &arp->buckets[(ip ^ ip >> 16) & arp->bucket_mask];
}

static struct arc_neighbour *
find(struct arc_arp *arp, uint32_t ip)
{
	struct arc_neighbour *neighbour;

	LIST_FOREACH (neighbour, bucket_of(arp, ip), bucket_link)
		if (neighbour->ip == ip)
			break;
	return neighbour;
}

static void
stop_asking(struct arc_arp *arp, struct arc_neighbour *neighbour)
{
	if (neighbour->asking)
		TAILQ_REMOVE(&arp->to_ask, neighbour, ask_link);
	neighbour->asking = false;
}

/* There are as many entries as there can be users, so one is unused. */
static struct arc_neighbour *
reassign_oldest(struct arc_arp *arp, uint32_t ip)
{
	struct arc_neighbour *neighbour = TAILQ_FIRST(&arp->unused);

	if (neighbour->ip != 0)
		LIST_REMOVE(neighbour, bucket_link);
	neighbour->ip = ip;
	neighbour->stale_at = 0;
	neighbour->may_ask_at = 0;
	neighbour->unanswered = 0;
	LIST_INSERT_HEAD(bucket_of(arp, ip), neighbour, bucket_link);
	return neighbour;
}

void
arc_arp_attach(struct arc_arp *arp, struct arc_neighbour_user *user, uint32_t ip, uint64_t now)
{
	struct arc_neighbour *neighbour = find(arp, ip);

	if (neighbour == NULL)
		neighbour = reassign_oldest(arp, ip);
	if (LIST_EMPTY(&neighbour->users)) {
		TAILQ_REMOVE(&arp->unused, neighbour, unused_link);
		if (now >= neighbour->stale_at || neighbour->unanswered > 0) {
			neighbour->resolved = false;
			neighbour->stale_at = 0;
		}
	}
	LIST_INSERT_HEAD(&neighbour->users, user, link);
	user->neighbour = neighbour;
	arc_arp_age(arp, neighbour, now);
}

void
arc_arp_detach(struct arc_arp *arp, struct arc_neighbour_user *user)
{
	struct arc_neighbour *neighbour = user->neighbour;

	LIST_REMOVE(user, link);
	if (LIST_EMPTY(&neighbour->users)) {
		stop_asking(arp, neighbour);
		TAILQ_INSERT_TAIL(&arp->unused, neighbour, unused_link);
	}
}

void
arc_arp_ask(struct arc_arp *arp, struct arc_neighbour *neighbour, uint64_t now)
{
	if (neighbour->asking || now < neighbour->may_ask_at)
		return;
	neighbour->may_ask_at =
		now + (ASK_INTERVAL << ARC_MIN(neighbour->unanswered, ASK_INTERVAL_MAX_SHIFT));
	neighbour->asked_at = now;
	neighbour->asking = true;
	TAILQ_INSERT_TAIL(&arp->to_ask, neighbour, ask_link);
}

void
arc_arp_age(struct arc_arp *arp, struct arc_neighbour *neighbour, uint64_t now)
{
	if (now >= neighbour->stale_at)
		arc_arp_ask(arp, neighbour, now);
}

static struct rte_mbuf *
build(struct arc_interface *interface, uint16_t opcode, const struct rte_ether_addr *to,
      uint32_t target)
{
	struct rte_mbuf *frame = arc_interface_alloc(interface);
	struct rte_arp_hdr *message;

	if (frame == NULL)
		return NULL;
	frame->pkt_len = frame->data_len = PADDED_LEN;
	message = memset(rte_pktmbuf_mtod(frame, void *), 0, PADDED_LEN);
	message->arp_hardware = RTE_BE16(RTE_ARP_HRD_ETHER);
	message->arp_protocol = RTE_BE16(RTE_ETHER_TYPE_IPV4);
	message->arp_hlen = RTE_ETHER_ADDR_LEN;
	message->arp_plen = sizeof(target);
	message->arp_opcode = rte_cpu_to_be_16(opcode);
	message->arp_data.arp_sha = interface->mac;
	message->arp_data.arp_sip = rte_cpu_to_be_32(interface->ip);
	if (opcode == RTE_ARP_OP_REPLY)
		message->arp_data.arp_tha = *to;
	message->arp_data.arp_tip = rte_cpu_to_be_32(target);
	arc_interface_address(interface, frame, to, RTE_ETHER_TYPE_ARP);
	return frame;
}

static bool
send_request(struct arc_interface *interface, uint32_t target, struct arc_burst *burst)
{
	struct rte_mbuf *frame;

	if (arc_burst_is_full(burst))
		return false;
	frame = build(interface, RTE_ARP_OP_REQUEST, &broadcast, target);
	if (frame == NULL)
		return false;
	ARC_COUNT(interface->counters, net_arp_requests);
	arc_burst_add(burst, frame);
	return true;
}

void
arc_arp_output(struct arc_arp *arp, struct arc_burst *burst)
{
	struct arc_neighbour *neighbour;

	if (arp->announcing && send_request(arp->interface, arp->interface->ip, burst))
		arp->announcing = false;
	while ((neighbour = TAILQ_FIRST(&arp->to_ask)) != NULL &&
	       send_request(arp->interface, neighbour->ip, burst)) {
		neighbour->unanswered++;
		stop_asking(arp, neighbour);
	}
}

static bool
read_message(const struct arc_packet *packet, struct rte_arp_hdr *message)
{
	if (packet->len < sizeof(*message))
		return false;
	memcpy(message, arc_packet_payload(packet), sizeof(*message));
	return message->arp_hardware == RTE_BE16(RTE_ARP_HRD_ETHER) &&
	       message->arp_protocol == RTE_BE16(RTE_ETHER_TYPE_IPV4) &&
	       message->arp_hlen == RTE_ETHER_ADDR_LEN && message->arp_plen == sizeof(uint32_t) &&
	       rte_is_valid_assigned_ether_addr(&message->arp_data.arp_sha);
}

static void
send_reply(struct arc_interface *interface, const struct rte_ether_addr *mac, uint32_t ip)
{
	struct rte_mbuf *frame = build(interface, RTE_ARP_OP_REPLY, mac, ip);

	if (frame == NULL)
		return;
	ARC_COUNT(interface->counters, net_arp_replies);
	arc_interface_reply(interface, frame);
}

static struct arc_neighbour *
learn(struct arc_arp *arp, const struct rte_ether_addr *mac, uint32_t ip, uint64_t now)
{
	struct arc_neighbour *neighbour = find(arp, ip);

	if (neighbour == NULL)
		return NULL;
	stop_asking(arp, neighbour);
	neighbour->unanswered = 0;
	neighbour->stale_at = now + arp->lifetime;
	neighbour->may_ask_at = now + ASK_INTERVAL;
	if (neighbour->resolved && rte_is_same_ether_addr(mac, &neighbour->mac))
		return NULL;
	if (neighbour->resolved)
		ARC_COUNT(arp->interface->counters, net_arp_changes);
	neighbour->mac = *mac;
	neighbour->resolved = true;
	return neighbour;
}

struct arc_neighbour *
arc_arp_input(struct arc_arp *arp, const struct arc_packet *packet, bool answer, uint64_t now)
{
	struct arc_interface *interface = arp->interface;
	struct rte_arp_hdr message;
	const struct rte_ether_addr *mac = &message.arp_data.arp_sha;
	uint32_t sender;

	if (!read_message(packet, &message)) {
		ARC_COUNT(interface->counters, net_drop_malformed);
		return NULL;
	}
	sender = rte_be_to_cpu_32(message.arp_data.arp_sip);
	if (sender == interface->ip) {
		if (!rte_is_same_ether_addr(mac, &interface->mac)) {
			ARC_COUNT(interface->counters, net_arp_conflicts);
			arp->conflict_mac = *mac;
			arp->conflict_until = now + CONFLICT_MEMORY;
		}
		return NULL;
	}
	if (answer && message.arp_opcode == RTE_BE16(RTE_ARP_OP_REQUEST) &&
	    message.arp_data.arp_tip == rte_cpu_to_be_32(interface->ip))
		send_reply(interface, mac, sender);
	return learn(arp, mac, sender, now);
}
