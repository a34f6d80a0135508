/* The stack's life, and the way of a frame to its protocol. */
#include "tcp/stack.h"

#include <rte_prefetch.h>

#include "core/alloc.h"
#include "tcp/tcp.h"

#define MIN_MBUF_PAYLOAD 64U

static void
init_interface(struct arc_interface *interface, const struct arc_stack_params *params)
{
	interface->counters = params->counters;
	interface->pool = params->pool;
	interface->ip = params->ip;
	interface->netmask = (uint32_t)(UINT64_MAX << (32 - params->prefix_len));
	interface->router = params->router;
	interface->vlan = params->vlan;
	interface->mtu = params->mtu;
	interface->mbuf_payload = rte_pktmbuf_data_room_size(params->pool) - ARC_PAYLOAD_OFFSET;
	interface->mac = params->mac;
	interface->rx_offloads = params->rx_offloads;
	arc_interface_use_offloads(interface, params->tx_offloads, params->max_tx_segments);
}

static bool
init_tables(struct arc_stack *stack, uint32_t connections, uint32_t budget)
{
	stack->bucket_mask = rte_align32pow2(2 * connections) - 1;
	stack->buckets = arc_alloc(stack->bucket_mask + (size_t)1, sizeof(struct arc_tcp *));
	stack->timers.timers = arc_alloc(connections, sizeof(struct arc_timer *));
	stack->chunks = arc_alloc(budget, sizeof(*stack->chunks));
	stack->connections = arc_alloc(connections, sizeof(*stack->connections));
	if (stack->buckets == NULL || stack->timers.timers == NULL || stack->chunks == NULL ||
	    stack->connections == NULL)
		return false;

	for (uint32_t i = 0; i < connections; i++)
		TAILQ_INSERT_TAIL(&stack->unused, &stack->connections[i], pool_link);
	for (uint32_t i = budget; i-- > 0;) {
		stack->chunks[i].next = stack->free_chunks;
		stack->free_chunks = &stack->chunks[i];
	}
	stack->budget_left = budget;
	return true;
}

struct arc_stack *
arc_stack_create(const struct arc_stack_params *params, uint64_t now)
{
	struct arc_stack *stack;

	if (rte_pktmbuf_data_room_size(params->pool) < ARC_PAYLOAD_OFFSET + MIN_MBUF_PAYLOAD)
		return NULL;
	stack = arc_alloc(1, sizeof(*stack));
	if (stack == NULL)
		return NULL;
	stack->params = *params;
	stack->options = params->options;
	stack->timers.next_at = ARC_NEVER;
	stack->timers_run_at = now;
	TAILQ_INIT(&stack->ready);
	TAILQ_INIT(&stack->unused);
	TAILQ_INIT(&stack->lingering);
	TAILQ_INIT(&stack->time_wait);
	init_interface(&stack->interface, params);
	if (!init_tables(stack, params->max_connections, params->mbuf_budget) ||
	    !arc_arp_init(&stack->arp, &stack->interface, params->max_connections,
	                  params->options->arp_lifetime)) {
		arc_stack_destroy(stack);
		return NULL;
	}
	return stack;
}

void
arc_stack_destroy(struct arc_stack *stack)
{
	if (stack == NULL)
		return;
	for (uint32_t i = 0; stack->connections != NULL && i < stack->params.max_connections; i++)
		arc_tcp_free_chunks(&stack->connections[i]);
	arc_interface_discard_replies(&stack->interface);
	arc_arp_destroy(&stack->arp);
	arc_free(stack->connections);
	arc_free(stack->chunks);
	arc_free(stack->timers.timers);
	arc_free(stack->buckets);
	arc_free(stack);
}

static void
input_arp(struct arc_stack *stack, const struct arc_packet *packet, bool answer, uint64_t now)
{
	struct arc_neighbour *changed = arc_arp_input(&stack->arp, packet, answer, now);

	if (changed != NULL)
		arc_tcp_neighbour_changed(changed, now);
}

static bool
input_ipv4(struct arc_stack *stack, const struct arc_packet *packet, struct rte_mbuf *frame,
           uint64_t now)
{
	struct arc_interface *interface = &stack->interface;
	struct arc_icmp_error error;

	if (ARC_UNLIKELY(!arc_interface_ip_is_intact(interface, packet)))
		ARC_COUNT(interface->counters, net_drop_ip_checksum);
	else if (ARC_LIKELY(packet->ip->next_proto_id == IPPROTO_TCP))
		return arc_tcp_input(stack, packet, frame, now);
	else if (packet->ip->next_proto_id != IPPROTO_ICMP)
		ARC_COUNT(interface->counters, net_drop_other_protocol);
	else if (arc_icmp_input(interface, packet, &error))
		arc_tcp_icmp_error(stack, &error, arc_packet_source(packet), now);
	return false;
}

/* Returns true if the frame is kept. */
static bool
input_frame(struct arc_stack *stack, struct rte_mbuf *frame, uint64_t now)
{
	static const enum arc_counter_index drops[] = {
		[ARC_PACKET_MALFORMED] = ARC_COUNTER_net_drop_malformed,
		[ARC_PACKET_OTHER_VLAN] = ARC_COUNTER_net_drop_other_vlan,
		[ARC_PACKET_OTHER_PROTOCOL] = ARC_COUNTER_net_drop_other_protocol,
		[ARC_PACKET_OTHER_ADDRESS] = ARC_COUNTER_net_drop_other_address,
		[ARC_PACKET_FRAGMENT] = ARC_COUNTER_net_drop_fragment,
	};
	struct arc_interface *interface = &stack->interface;
	struct arc_packet packet;
	enum arc_packet_kind kind =
		arc_packet_parse(&packet, frame, interface->ip, interface->vlan);

	if (ARC_LIKELY(kind == ARC_PACKET_IPV4))
		return input_ipv4(stack, &packet, frame, now);
	if (kind == ARC_PACKET_ARP)
		input_arp(stack, &packet, true, now);
	else
		arc_counter_add(interface->counters, drops[kind], 1);
	if (kind == ARC_PACKET_MALFORMED)
		arc_stack_note_damaged(stack, &packet, now);
	return false;
}

void
arc_stack_input(struct arc_stack *stack, struct rte_mbuf **frames, unsigned int count, uint64_t now)
{
	for (unsigned int i = 0; i < count; i++) {
		if (i + 1 < count)
			rte_prefetch0(rte_pktmbuf_mtod(frames[i + 1], void *));
		if (!input_frame(stack, frames[i], now))
			rte_pktmbuf_free(frames[i]);
	}
}

void
arc_stack_learn(struct arc_stack *stack, const struct rte_mbuf *frame, uint64_t now)
{
	struct arc_packet packet;

	if (arc_packet_parse(&packet, frame, stack->interface.ip, stack->interface.vlan) ==
	    ARC_PACKET_ARP)
		input_arp(stack, &packet, false, now);
}

void
arc_stack_announce(struct arc_stack *stack)
{
	stack->arp.announcing = true;
}

unsigned int
arc_stack_output(struct arc_stack *stack, struct rte_mbuf **frames, unsigned int capacity,
                 uint64_t now)
{
	struct arc_burst burst = {frames, frames + capacity};

	/* Replies go first: the RST for an earlier connection must precede our next SYN. */
	arc_interface_output(&stack->interface, &burst);
	if (ARC_UNLIKELY(arc_arp_has_output(&stack->arp)))
		arc_arp_output(&stack->arp, &burst);
	if (!TAILQ_EMPTY(&stack->ready))
		arc_tcp_output(stack, &burst, now);
	return (unsigned int)(burst.next - frames);
}
