/* The path to the peer: its next hop, its MTU (RFC 1191), and ICMP errors (RFC 5927). */
#include "tcp/tcp.h"

/* A forged message must not make us send tiny segments. */
#define MIN_PATH_MTU 552
#define PATH_MTU_LIFETIME (600 * ARC_SECOND)

/* A segment is a whole number of equal chunks, so that SACK blocks cover whole chunks. */
void
arc_tcp_size_segments(struct arc_tcp *tcp)
{
	const struct arc_interface *interface = &tcp->stack->interface;
	uint32_t mss = tcp->path_mtu - ARC_IPV4_HEADER_LEN - ARC_TCP_HEADER_LEN;
	uint32_t chunks;

	mss = ARC_MIN(mss, tcp->peer_mss) - (tcp->timestamps ? ARC_TCP_TIMESTAMP_LEN : 0);
	mss = ARC_MIN(mss, (uint32_t)interface->mbuf_payload * interface->max_mbufs);
	chunks = (mss + interface->mbuf_payload - 1) / interface->mbuf_payload;
	tcp->snd.chunk_size = (uint16_t)(mss / chunks);
	tcp->snd.mss = (uint16_t)(tcp->snd.chunk_size * chunks);
	tcp->cc.cwnd = ARC_MAX(tcp->cc.cwnd, tcp->snd.mss);
}

void
arc_tcp_age_path(struct arc_tcp *tcp, uint64_t now)
{
	arc_arp_age(&tcp->stack->arp, tcp->next_hop.neighbour, now);
	if (now >= tcp->path_mtu_until) {
		tcp->path_mtu_until = ARC_NEVER;
		tcp->path_mtu = tcp->stack->interface.mtu;
		arc_tcp_size_segments(tcp);
	}
}

void
arc_tcp_neighbour_changed(struct arc_neighbour *neighbour, uint64_t now)
{
	struct arc_neighbour_user *user;

	LIST_FOREACH (user, &neighbour->users, link) {
		struct arc_tcp *tcp = container_of(user, struct arc_tcp, next_hop);

		arc_tcp_build_template(tcp);
		if (tcp->state == ARC_TCP_SYN_SENT) {
			tcp->cc.backoff = 0;
			arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
		} else {
			arc_tcp_retry_now(tcp, now);
		}
	}
}

void
arc_stack_set_mac(struct arc_stack *stack, struct rte_ether_addr mac)
{
	if (rte_is_same_ether_addr(&mac, &stack->interface.mac))
		return;
	stack->interface.mac = mac;
	arc_interface_discard_replies(&stack->interface);
	for (uint32_t i = 0; i < stack->params.max_connections; i++)
		if (stack->connections[i].state != ARC_TCP_FREE)
			arc_tcp_build_template(&stack->connections[i]);
}

/*
 * What is in flight goes again at once, without a congestion response. Chunks that are now too
 * large stay as they are, and leave in pieces.
 */
static void
lower_mtu(struct arc_tcp *tcp, uint16_t mtu, uint64_t now)
{
	ARC_TCP_COUNT(tcp, tcp_path_mtu_reductions);
	tcp->path_mtu = mtu;
	tcp->path_mtu_until = now + PATH_MTU_LIFETIME;
	arc_tcp_size_segments(tcp);
	for (struct arc_chunk *chunk = tcp->snd.queue.head; chunk != NULL; chunk = chunk->next)
		if (!chunk->sacked)
			arc_tcp_set_lost(tcp, chunk, arc_tcp_sent_part(tcp, chunk));
	arc_tcp_wake(tcp, 0);
}

void
arc_tcp_icmp_error(struct arc_stack *stack, const struct arc_icmp_error *error, uint32_t from,
                   uint64_t now)
{
	struct arc_tcp *tcp = arc_tcp_find(stack, error->remote, error->local_port);
	uint16_t mtu = ARC_MAX(error->mtu, MIN_PATH_MTU);

	if (tcp == NULL || error->seq - tcp->snd.una >= tcp->snd.nxt - tcp->snd.una ||
	    (error->meaning == ARC_ICMP_TOO_BIG &&
	     (mtu >= tcp->path_mtu || tcp->snd.queue.head == NULL)))
		ARC_COUNT(stack->interface.counters, tcp_drop_icmp);
	else if (error->meaning == ARC_ICMP_TOO_BIG)
		lower_mtu(tcp, mtu, now);
	else if (error->meaning == ARC_ICMP_REFUSED && tcp->state == ARC_TCP_SYN_SENT)
		arc_tcp_fail(tcp, "connection refused by ICMP; check the firewall rules", false);
	else
		tcp->unreachable_from = from;
}
