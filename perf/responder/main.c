/* perf-responder: a stand-in for cache nodes that takes the kernel and the server out of a test. */
#include <jansson.h>
#include <rte_pause.h>

#include "common/clock.h"
#include "common/program.h"
#include "core/endpoint.h"
#include "responder/server.h"

#define FLAG(...) ARC_PERF_FLAG(options, __VA_ARGS__)

struct options {
	const char *eal;
	const char *ip;
	uint64_t port;
	uint64_t ports;
	uint64_t data_size;
};

static const struct arc_option flags[] = {
	FLAG(eal, "eal", TEXT, "ARGS", "", 0, 0, "The EAL's arguments. Its first port is used."),
	FLAG(ip, "ip", TEXT, "ADDRESS", "", 0, 0, "The IPv4 address to answer for."),
	FLAG(port, "port", COUNT, "N", "11211", 1, UINT16_MAX, "The first TCP port."),
	FLAG(ports, "ports", COUNT, "N", "1", 1, UINT16_MAX,
             "How many consecutive ports to listen on, each standing for a node."),
	FLAG(data_size, "data-size", BYTES, "BYTES", "50", 0, 32 << 20, "The size of every value."),
	{.offset = 0},
};

/* After this long idle it spins gently, since the client may be on the same core's other thread. */
#define EAGER_SPELL (2 * ARC_US)

/* Returns the time spent working. */
static uint64_t
serve(struct arc_perf_server *server)
{
	uint64_t now = arc_perf_now();
	uint64_t busy_at = now;
	uint64_t busy_time = 0;

	while (!arc_perf_interrupted()) {
		uint64_t before = now;
		bool busy = arc_perf_server_poll(server, now);

		/*
		 * net_memif unmaps its rings from another thread when the peer leaves, and a poll
		 * under way then crashes. A client closes its connections first, so rest here.
		 */
		if (!busy && server->open == 0)
			arc_clock_sleep(ARC_MS);
		else if (!busy && now - busy_at > EAGER_SPELL)
			rte_pause();
		now = arc_perf_now();
		if (busy) {
			busy_time += now - before;
			busy_at = now;
		}
	}
	return busy_time;
}

static void
print_totals(const struct arc_perf_server *server, uint64_t busy_time)
{
	json_t *totals = json_pack(
		"{sI sI sI sI sI sI sf}", "connections", (json_int_t)server->accepted, "gets",
		(json_int_t)server->cache.gets, "sets", (json_int_t)server->cache.sets,
		"retransmits", (json_int_t)server->retransmits, "out_of_order",
		(json_int_t)server->out_of_order, "bad_frames", (json_int_t)server->wire.bad_frames,
		"busy_seconds", (double)busy_time / ARC_SECOND);

	json_dumpf(totals, stdout, JSON_REAL_PRECISION(9));
	putchar('\n');
	json_decref(totals);
}

int
main(int argc, char **argv)
{
	static struct arc_perf_server server;
	struct options options;
	const struct arc_perf_flags tables[] = {{"Options", flags, &options}, {0}};

	arc_perf_flags_parse("Answers gets and sets on a DPDK port until interrupted, and stores "
	                     "nothing.\nIt shows a client's own cost, never a cache's throughput.",
	                     tables, argc, argv);
	if (!arc_ip_parse(options.ip, &server.wire.ip))
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "option 'ip' needs an IPv4 address, not '%s'",
		              options.ip);
	if (options.port + options.ports - 1 > UINT16_MAX)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "the ports would run past %d", UINT16_MAX);
	server.first_port = options.port;
	server.port_count = options.ports;
	arc_perf_cache_init(&server.cache, options.data_size);
	arc_perf_catch_signals();
	arc_perf_clock_calibrate();
	arc_perf_port_open(&server.wire.port, options.eal);
	arc_perf_server_start(&server);
	arc_perf_warn("ready");

	print_totals(&server, serve(&server));
	arc_perf_server_stop(&server);
	arc_perf_port_close(&server.wire.port);
	return ARC_CLASS_OK;
}
