/*
 * Packet input. The first byte chooses the options and the device; the rest is a script of steps,
 * each a letter and its arguments. Segments are made relative to the connection and get valid
 * checksums, so that they reach its state machine. The stream's bytes depend on their position,
 * which lets both directions be checked.
 */
#include <rte_arp.h>
#include <rte_ethdev.h>

#include "../support/eal.h"
#include "core/util.h"
#include "net/classify.h"
#include "tcp/segment.h"
#include "tcp/stack.h"

#define OUR_IP 0x0a000002
#define PEER_IP 0x0a000009
#define OUR_PORT 40000
#define PEER_PORT 11211
#define PEER_BASE 0xfffffc00U
#define UNIT 181U /* an eighth of a segment */
#define BODY_MAX 4096

#define CHECK(condition) ((condition) ? (void)0 : abort())

struct run {
	const uint8_t *script;
	size_t left;
	struct arc_stack_params params;
	struct arc_stack *stack;
	struct arc_stream *stream;
	uint64_t now;
	size_t piece;
	bool connected;
	bool scripted; /* no raw packet can have put other bytes into the stream */
	uint32_t our_base;
	uint32_t written;
	uint32_t received;
	uint32_t acked;
	uint32_t ts_echo;
};

static const struct rte_ether_addr our_mac = {{2, 0, 0, 0, 0, 2}};
static const struct rte_ether_addr peer_mac = {{2, 0, 0, 0, 0, 9}};
static uint8_t stream_bytes[256 + 65536];

static const uint8_t *
stream_at(uint32_t position)
{
	return &stream_bytes[position % 256];
}

static uint8_t
next(struct run *run)
{
	if (run->left == 0)
		return 0;
	run->left--;
	return *run->script++;
}

static uint32_t
next_distance(struct run *run)
{
	return (uint32_t)(int8_t)next(run) * UNIT;
}

static size_t
next_bytes(struct run *run, uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		bytes[i] = next(run);
	return len;
}

static void
on_connected(void *owner)
{
	((struct run *)owner)->connected = true;
}

static bool
on_received(void *owner, const char *data, size_t len)
{
	struct run *run = owner;

	CHECK(run->connected);
	CHECK(!run->scripted || memcmp(data, stream_at(run->received), len) == 0);
	run->received += len;
	return true;
}

static void
on_closed(void *owner, const char *reason)
{
	struct run *run = owner;

	CHECK(run->stream != NULL && reason[0] != '\0');
	run->stream = NULL;
	run->connected = false;
}

static void
input_frame(struct run *run, const uint8_t *bytes, size_t len)
{
	struct rte_mbuf *frame = test_frame_create(run->params.pool, bytes, len, run->piece);
	uint16_t port;

	arc_frame_classify(frame, OUR_IP, 0, &port);
	arc_stack_input(run->stack, &frame, 1, run->now);
}

static void
input_packet(struct run *run, uint8_t protocol, const uint8_t *body, size_t len)
{
	uint8_t frame[RTE_ETHER_HDR_LEN + ARC_IPV4_HEADER_LEN + BODY_MAX];
	uint8_t *start = arc_ether_write(frame, &our_mac, &peer_mac, 0, RTE_ETHER_TYPE_IPV4);
	struct rte_ipv4_hdr *ip = (void *)start;
	uint8_t *payload = memcpy(start + sizeof(*ip), body, len);
	uint8_t *field = payload + (protocol == IPPROTO_TCP ? 16 : 2);
	rte_be16_t checksum;

	arc_ipv4_write(ip, OUR_IP, PEER_IP, protocol, len);
	arc_ipv4_seal(ip);
	memset(field, 0, sizeof(checksum));
	checksum = arc_sum_finish(arc_sum(payload, len) +
	                          (protocol == IPPROTO_TCP ? arc_sum_pseudo_header(ip, len) : 0));
	memcpy(field, &checksum, sizeof(checksum));
	input_frame(run, frame, payload + len - frame);
}

static void
input_segment(struct run *run, uint8_t flags, uint32_t position, const uint8_t *options,
              size_t options_len, size_t len)
{
	uint8_t body[BODY_MAX] = {0};
	size_t header_len = ARC_TCP_HEADER_LEN + ARC_TCP_TIMESTAMP_LEN + options_len;

	arc_store_be16(body, PEER_PORT);
	arc_store_be16(body + 2, OUR_PORT);
	arc_store_be32(body + 4, PEER_BASE + position);
	arc_store_be32(body + 8, run->our_base + run->acked);
	arc_store_be16(body + 12, header_len << 10 | flags);
	arc_store_be16(body + 14, next(run) * UNIT);
	arc_store_be32(body + 20, ARC_TCP_TIMESTAMP_PREFIX);
	arc_store_be32(body + 24, run->now >> 20);
	arc_store_be32(body + 28, run->ts_echo);
	memcpy(body + 32, options, options_len);
	memcpy(body + header_len, stream_at(position), len);
	input_packet(run, IPPROTO_TCP, body, header_len + len);
}

/* Takes at most capacity frames. */
static void
step_output(struct run *run, unsigned int capacity)
{
	static uint8_t copy[65536];
	struct rte_mbuf *frames[UINT8_MAX];
	unsigned int count = arc_stack_output(run->stack, frames, capacity, run->now);

	for (unsigned int i = 0; i < count; i++) {
		struct arc_packet packet;
		struct arc_segment segment;

		if (arc_packet_parse(&packet, frames[i], PEER_IP, 0) == ARC_PACKET_IPV4 &&
		    packet.ip->next_proto_id == IPPROTO_TCP) {
			CHECK(arc_segment_parse(&segment, &packet));
			if (segment.flags & RTE_TCP_SYN_FLAG)
				run->our_base = segment.seq + 1;
			run->ts_echo = segment.ts_value;
			CHECK(memcmp(rte_pktmbuf_read(frames[i], segment.offset, segment.len, copy),
			             stream_at(segment.seq - run->our_base), segment.len) == 0);
		}
		rte_pktmbuf_free(frames[i]);
	}
}

static void
step_arp(struct run *run)
{
	uint8_t frame[RTE_ETHER_HDR_LEN + sizeof(struct rte_arp_hdr)] = {0};
	uint8_t *arp = arc_ether_write(frame, &our_mac, &peer_mac, 0, RTE_ETHER_TYPE_ARP);

	arc_store_be32(arp, RTE_ARP_HRD_ETHER << 16 | RTE_ETHER_TYPE_IPV4);
	arc_store_be32(arp + 4, 0x06040000 | RTE_ARP_OP_REQUEST);
	arc_store_be16(arp + 8, 0x0200 | next(run));
	arc_store_be32(arp + 14, PEER_IP);
	arc_store_be32(arp + 24, OUR_IP);
	input_frame(run, frame, sizeof(frame));
}

static void
step_connect(struct run *run)
{
	static const struct arc_stream_events events = {on_connected, on_received, on_closed, NULL};
	const char *reason;

	if (run->stream != NULL)
		return;
	run->stream = arc_stack_connect(run->stack, (struct arc_endpoint){PEER_IP, PEER_PORT},
	                                &events, run, run->now, &reason);
	run->written = run->received = run->acked = 0;
}

/* Eight bytes of options, and the window. */
static void
step_syn_ack(struct run *run)
{
	uint8_t options[8];

	input_segment(run, RTE_TCP_SYN_FLAG | RTE_TCP_ACK_FLAG, UINT32_MAX, options,
	              next_bytes(run, options, sizeof(options)), 0);
}

/* Flags, position, ACK, length, the number of SACK blocks, their edges, and the window. */
static void
step_segment(struct run *run)
{
	uint8_t flags = next(run) & ~RTE_TCP_SYN_FLAG;
	uint32_t position = run->received + next_distance(run);
	uint32_t acked = run->acked + next_distance(run);
	size_t len = (size_t)(next(run) % 16) * UNIT;
	size_t blocks = next(run) % 4;
	uint8_t options[28] = {ARC_TCP_OPTION_NOP, ARC_TCP_OPTION_NOP, ARC_TCP_OPTION_SACK,
	                       2 + 8 * blocks};

	run->acked = acked;
	for (size_t i = 0; i < 2 * blocks; i++)
		arc_store_be32(options + 4 + 4 * i, run->our_base + acked + next_distance(run));
	input_segment(run, flags, position, options, blocks > 0 ? 4 + 8 * blocks : 0, len);
}

/* Type, code, MTU and position. */
static void
step_icmp_error(struct run *run)
{
	uint8_t body[36] = {0};

	next_bytes(run, body, 2);
	arc_store_be16(body + 6, next(run) * 8);
	arc_ipv4_write((void *)(body + 8), PEER_IP, OUR_IP, IPPROTO_TCP, 1480);
	arc_store_be16(body + 28, OUR_PORT);
	arc_store_be16(body + 30, PEER_PORT);
	arc_store_be32(body + 32, run->our_base + run->acked + next_distance(run));
	input_packet(run, IPPROTO_ICMP, body, sizeof(body));
}

/* The IP protocol, or 0 for a whole frame; a length; and that many bytes. */
static void
step_raw(struct run *run)
{
	uint8_t bytes[UINT8_MAX];
	uint8_t protocol = next(run);
	size_t len = next_bytes(run, bytes, next(run));

	run->scripted = false;
	if (protocol == 0)
		input_frame(run, bytes, len);
	else
		input_packet(run, protocol, bytes, len);
}

static void
step_write(struct run *run)
{
	size_t left = (size_t)next(run) * UNIT;
	size_t room;
	char *space;

	while (run->connected && left > 0 &&
	       (space = arc_stack_reserve(run->stack, run->stream, &room)) != NULL) {
		room = RTE_MIN(room, left);
		memcpy(space, stream_at(run->written), room);
		arc_stack_commit(run->stack, run->stream, room);
		run->written += room;
		left -= room;
	}
}

static void
step_close(struct run *run)
{
	if (run->stream == NULL)
		return;
	arc_stack_diagnose(run->stack, run->stream);
	arc_stack_close(run->stack, run->stream, next(run) & 1);
	on_closed(run, "closed");
}

static void
step(struct run *run)
{
	switch (next(run)) {
	case 'a':
		step_arp(run);
		break;
	case 'c':
		step_connect(run);
		break;
	case 'i':
		step_icmp_error(run);
		break;
	case 'l':
		arc_stack_link_restored(run->stack, run->now);
		break;
	case 'o':
		step_output(run, next(run));
		break;
	case 'r':
		step_raw(run);
		break;
	case 't':
		run->now += ARC_US << next(run) % 32;
		arc_stack_run_timers(run->stack, run->now, run->now);
		break;
	case 'w':
		step_write(run);
		break;
	case 'x':
		step_close(run);
		break;
	case 'y':
		step_syn_ack(run);
		break;
	default:
		step_segment(run);
	}
}

static void
choose_device(struct run *run, struct arc_options *options)
{
	uint8_t choice = next(run);

	options->tcp_timestamps = !(choice & 1);
	options->tcp_window = choice & 2 ? 4096 : 1 << 20;
	run->params.mbuf_budget = choice & 4 ? 8 : 128;
	run->params.mtu = choice & 8 ? 9000 : 1500;
	run->params.max_tx_segments = choice & 16 ? 40 : 1;
	run->params.tx_offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	if (choice & 32)
		run->params.tx_offloads |= RTE_ETH_TX_OFFLOAD_IPV4_CKSUM |
		                           RTE_ETH_TX_OFFLOAD_TCP_CKSUM |
		                           RTE_ETH_TX_OFFLOAD_TCP_TSO;
	run->piece = choice & 64 ? 61 : SIZE_MAX;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct rte_mempool *pool;
	static struct arc_config *config;
	struct arc_counters counters = {0};
	struct run run = {.script = data, .left = size, .now = ARC_SECOND, .scripted = true};

	if (pool == NULL) {
		pool = test_pool_create("fuzz", 1024, RTE_MBUF_DEFAULT_BUF_SIZE);
		config = arc_config_new();
		for (size_t i = 0; i < sizeof(stream_bytes); i++)
			stream_bytes[i] = (uint8_t)i;
	}
	run.params = (struct arc_stack_params){
		.options = &config->options,
		.counters = &counters,
		.pool = pool,
		.max_connections = 2,
		.mac = our_mac,
		.ip = OUR_IP,
		.prefix_len = 24,
		.first_port = OUR_PORT,
		.port_stride = 1,
		.port_count = 1,
	};
	choose_device(&run, &config->options);
	run.stack = arc_stack_create(&run.params, run.now);
	while (run.left > 0)
		step(&run);
	arc_stack_destroy(run.stack);
	CHECK(rte_mempool_in_use_count(pool) == 0);
	return 0;
}
