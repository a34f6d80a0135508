/*
 * The checksum, and the TCP stack's two directions. The stack talks to the responder through a
 * port that loops back, in this thread, and only its own calls are timed. Each such time includes
 * one reading of the clock.
 */
#include <sched.h>

#include "micro/micro.h"
#include "net/checksum.h"
#include "responder/server.h"
#include "tcp/stack.h"

#define CHECKSUM_ROUNDS 64
#define BURST_SEGMENTS 16
#define BURST_BYTES (BURST_SEGMENTS * ARC_PERF_MSS)
/* Leaves room in the burst for the lines around a value. */
#define BURST_VALUE (BURST_BYTES - 40)
#define SMALL_VALUE 50
#define SERVER_PORT 11211
#define STEPS_MAX 1000

static struct arc_perf_server server;
static struct arc_stack *stack;
static struct arc_stream *stream;
static bool connected;
static size_t reply_bytes;
/* Virtual, so that a preempted benchmark retransmits nothing. */
static uint64_t stack_time = ARC_SECOND;

struct exchange {
	struct arc_perf_round out;
	struct arc_perf_round in;
};

struct arc_perf_round
arc_perf_micro_checksum(const char *variant)
{
	static char segment[ARC_PERF_MSS];
	uint64_t start = arc_perf_now();
	uint64_t sum = 0;

	(void)variant;
	for (int i = 0; i < CHECKSUM_ROUNDS; i++)
		sum += arc_sum(segment, sizeof(segment));
	return arc_perf_round_since(start, CHECKSUM_ROUNDS, &sum);
}

static void
on_connected(void *owner)
{
	(void)owner;
	connected = true;
}

static bool
on_received(void *owner, const char *data, size_t len)
{
	(void)owner;
	(void)data;
	reply_bytes += len;
	return true;
}

static void
on_closed(void *owner, const char *reason)
{
	(void)owner;
	ARC_PERF_EXIT(ARC_CLASS_FAILURE, "the connection to the responder closed: %s", reason);
}

static void
write_request(const char *request, size_t len)
{
	for (size_t room; len > 0; request += room, len -= room) {
		char *space = arc_stack_reserve(stack, stream, &room);

		if (space == NULL)
			ARC_PERF_EXIT(ARC_CLASS_FAILURE, "the stack has no room for a request");
		room = ARC_MIN(room, len);
		memcpy(space, request, room);
		arc_stack_commit(stack, stream, room);
	}
}

/* Frames go once to the responder and back. */
static struct exchange
step(const char *request, size_t len)
{
	struct rte_mbuf *frames[ARC_PERF_RX_BURST];
	uint16_t port = server.wire.port.id;
	uint64_t start = arc_perf_now();
	struct exchange times;
	uint16_t count;

	stack_time += ARC_US;
	write_request(request, len);
	count = arc_stack_output(stack, frames, ARC_DIM(frames), stack_time);
	times.out = arc_perf_round_since(start, count, frames);
	rte_eth_tx_burst(port, 0, frames, count);
	arc_perf_server_poll(&server, stack_time);
	count = rte_eth_rx_burst(port, 0, frames, ARC_DIM(frames));
	start = arc_perf_now();
	arc_stack_input(stack, frames, count, stack_time);
	times.in = arc_perf_round_since(start, count, frames);
	arc_stack_run_timers(stack, stack_time, stack_time);
	return times;
}

static void
open_loop_back(void)
{
	char arguments[128];

	snprintf(arguments, sizeof(arguments),
	         "--no-huge --no-pci --no-shconf --no-telemetry --log-level error -m 128 "
	         "--lcores 0@%d --vdev net_ring0",
	         sched_getcpu());
	arc_perf_port_open(&server.wire.port, arguments);
	rte_eth_random_addr(server.wire.port.mac.addr_bytes); /* net_ring has none */
	server.wire.ip = RTE_IPV4(198U, 18, 0, 2);
	server.first_port = SERVER_PORT;
	server.port_count = 1;
	arc_perf_cache_init(&server.cache, BURST_VALUE);
	arc_perf_server_start(&server);
}

static struct arc_stack *
create_stack(void)
{
	static struct arc_counters counters;
	static struct arc_config *config;

	config = arc_config_new();
	return config == NULL ? NULL
	                      : arc_stack_create(
					&(struct arc_stack_params){
						.options = &config->options,
						.counters = &counters,
						.pool = server.wire.port.pool,
						.mbuf_budget = 1024,
						.max_connections = 1,
						.mac = {{2, 0, 0, 0, 0, 1}},
						.ip = RTE_IPV4(198U, 18, 0, 1),
						.prefix_len = 24,
						.mtu = RTE_ETHER_MTU,
						.max_tx_segments = 1,
						.first_port = 32768,
						.port_stride = 1,
						.port_count = 1024,
					},
					stack_time);
}

static void
connect_stack(void)
{
	static const struct arc_stream_events events = {on_connected, on_received, on_closed, NULL};
	const char *reason = "out of memory";

	open_loop_back();
	stack = create_stack();
	if (stack != NULL)
		stream =
			arc_stack_connect(stack, (struct arc_endpoint){server.wire.ip, SERVER_PORT},
		                          &events, NULL, stack_time, &reason);
	if (stream == NULL)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "cannot connect to the responder: %s", reason);
	for (int i = 0; i < STEPS_MAX && !connected; i++)
		step(NULL, 0);
	if (!connected)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "the responder did not accept a connection");
}

/* The times are those of the first step, which is the only one once the window has opened. */
static struct exchange
ask(const char *request, size_t len, size_t value_len)
{
	struct exchange times;

	if (!connected)
		connect_stack();
	arc_perf_cache_init(&server.cache, value_len);
	reply_bytes = 0;
	times = step(request, len);
	for (int i = 0; i < STEPS_MAX && reply_bytes <= value_len; i++)
		step(NULL, 0);
	if (reply_bytes <= value_len || times.out.operations == 0)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "the responder did not answer");
	return times;
}

static struct exchange
get(size_t value_len)
{
	static const char request[] = "get memtier-5000\r\n";

	return ask(request, strlen(request), value_len);
}

struct arc_perf_round
arc_perf_micro_tcp_out(const char *variant)
{
	static char request[BURST_BYTES];
	int line;

	if (strcmp(variant, "small") == 0)
		return get(SMALL_VALUE).out;
	line = snprintf(request, sizeof(request), "set memtier-5000 0 0 %d\r\n", BURST_VALUE);
	return ask(request, line + BURST_VALUE + strlen("\r\n"), 0).out;
}

struct arc_perf_round
arc_perf_micro_tcp_in(const char *variant)
{
	return get(strcmp(variant, "small") == 0 ? SMALL_VALUE : BURST_VALUE).in;
}
