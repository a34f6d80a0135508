/* Why a stream makes no progress, in words that say what to do. */
#include <stdarg.h>
#include <stdio.h>

#include "tcp/tcp.h"

/* A segment that any path carries. */
#define SMALL_SEGMENT 536
#define OVERSIZED_MEMORY (10 * ARC_SECOND)

void
arc_stack_note_damaged(struct arc_stack *stack, const struct arc_packet *packet, uint64_t now)
{
	if (packet->frame->pkt_len <=
	    stack->interface.mtu + RTE_ETHER_HDR_LEN + (uint32_t)RTE_VLAN_HLEN)
		return;
	ARC_COUNT(stack->interface.counters, net_drop_oversized);
	stack->oversized_until = now + OVERSIZED_MEMORY;
}

static const char *say(struct arc_stack *stack, const char *format, ...) ARC_PRINTF(2, 3);

static const char *
say(struct arc_stack *stack, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(stack->diagnosis, sizeof(stack->diagnosis), format, arguments);
	va_end(arguments);
	return stack->diagnosis;
}

static const char *
diagnose_network(struct arc_stack *stack, const struct arc_tcp *tcp)
{
	const struct arc_neighbour *neighbour = tcp->next_hop.neighbour;
	char mac[RTE_ETHER_ADDR_FMT_SIZE];
	char ip[ARC_IP_TEXT_SIZE];

	if (!neighbour->resolved ||
	    (neighbour->unanswered > 1 && tcp->rcv.heard_at < neighbour->asked_at))
		return say(
			stack,
			"no ARP answer from %s%s; check that it is up, and the link, the VLAN and "
			"'%s'",
			neighbour->ip == tcp->remote.ip ? "" : "the router ",
			arc_ip_format(neighbour->ip, ip),
			neighbour->ip == tcp->remote.ip ? "ip" : "router");
	if (tcp->state != ARC_TCP_SYN_SENT && stack->timers_run_at < stack->oversized_until)
		return "frames above the MTU arrive cut short, as when Linux merges them (GRO); "
		       "run "
		       "'ethtool -K INTERFACE gro off lro off', and check that both ends have the "
		       "same MTU";
	if (tcp->bad_checksums > (tcp->state == ARC_TCP_SYN_SENT ? 0 : 1))
		return say(stack,
		           "nothing but bad TCP checksums from %s; on a veth, run 'ethtool -K PEER "
		           "tx off tso off gso off' on the far end",
		           arc_ip_format(tcp->remote.ip, ip));
	if (tcp->cc.backoff == 0)
		return NULL;
	if (tcp->unreachable_from != 0)
		return say(stack, "%s reports the server unreachable; check the routes to it",
		           arc_ip_format(tcp->unreachable_from, ip));
	if (stack->timers_run_at < stack->arp.conflict_until) {
		rte_ether_format_addr(mac, sizeof(mac), &stack->arp.conflict_mac);
		return say(stack, "%s also claims our address %s; set 'ip' to an unused one", mac,
		           arc_ip_format(stack->interface.ip, ip));
	}
	return NULL;
}

const char *
arc_stack_diagnose(struct arc_stack *stack, struct arc_stream *stream)
{
	const struct arc_tcp *tcp = (const struct arc_tcp *)stream;
	const struct arc_chunk *oldest = tcp->snd.queue.head;
	const char *text = diagnose_network(stack, tcp);

	if (text != NULL)
		return text;
	if (tcp->state == ARC_TCP_SYN_SENT)
		return "no answer to SYN; check the server's address, its firewall, and its route "
		       "back to 'ip'";
	if (oldest != NULL && tcp->snd.wnd == 0)
		return "the server's receive window is closed: it has stopped reading";
	if (oldest != NULL && tcp->cc.backoff > 1)
		return oldest->len > SMALL_SEGMENT
		               ? "the server acknowledges nothing; if small requests work, the "
		                 "path "
		                 "drops large packets silently, so lower the MTU"
		               : "the server acknowledges nothing; check that it and the path are "
		                 "up";
	if (tcp->rcv.tail_lost || tcp->rcv.reassembly.head != NULL)
		return "part of a reply was lost, and the server has not resent it; check the path "
		       "for loss, and that both ends have the same MTU";
	return NULL;
}
