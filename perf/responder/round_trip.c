/* perf-round-trip: one bare frame there and back between two DPDK ports, the floor of latency. */
#include "common/clock.h"
#include "common/result.h"
#include "responder/port.h"

#define FLAG(...) ARC_PERF_FLAG(options, __VA_ARGS__)
#define FRAME_LEN 80 /* about that of a get */
#define PATIENCE (30 * ARC_SECOND)
/* IEEE 802's two EtherTypes for experiments. */
#define TYPE_PING 0x88b5
#define TYPE_STOP 0x88b6

struct options {
	const char *eal;
	bool echo;
	uint64_t test_time;
	uint64_t warmup;
	bool json;
};

static const struct arc_option flags[] = {
	FLAG(eal, "eal", TEXT, "ARGS", "", 0, 0,
             "The EAL's arguments. Its first port is used, on a link with nobody else on it."),
	FLAG(echo, "echo", SWITCH, "", "", 0, 0, "Be the far end, until interrupted."),
	FLAG(test_time, "test-time", SECONDS, "SECONDS", "1", 0, 3600 * ARC_SECOND,
             "How long to measure."),
	FLAG(warmup, "warmup", SECONDS, "SECONDS", "0", 0, 3600 * ARC_SECOND,
             "How long to run unmeasured first."),
	FLAG(json, "json", SWITCH, "", "", 0, 0, "Print the result as JSON."),
	{.offset = 0},
};

static void
send_frame(struct arc_perf_port *port, uint16_t type)
{
	struct rte_ether_hdr *ether = arc_perf_port_frame(port, FRAME_LEN);

	if (ether == NULL)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "the port does not transmit");
	memset(ether, 0xff, FRAME_LEN);
	ether->src_addr = port->mac;
	ether->ether_type = rte_cpu_to_be_16(type);
	arc_perf_port_flush(port);
}

/* The EtherType of the frame that arrived, or 0. */
static uint16_t
receive_frame(struct arc_perf_port *port)
{
	struct rte_mbuf *frames[ARC_PERF_RX_BURST];
	uint16_t count = rte_eth_rx_burst(port->id, 0, frames, ARC_PERF_RX_BURST);
	uint16_t found = 0;

	arc_perf_port_flush(port);
	for (uint16_t i = 0; i < count; i++) {
		uint16_t type = rte_be_to_cpu_16(
			rte_pktmbuf_mtod(frames[i], struct rte_ether_hdr *)->ether_type);

		if (type == TYPE_PING || type == TYPE_STOP)
			found = type;
		rte_pktmbuf_free(frames[i]);
	}
	return found;
}

static void
echo(struct arc_perf_port *port)
{
	uint16_t type = 0;

	arc_perf_warn("ready");
	while (type != TYPE_STOP && !arc_perf_interrupted())
		if ((type = receive_frame(port)) != 0)
			send_frame(port, type);
	/* Neither end may be polling net_memif when the other closes it. */
	while (!arc_perf_interrupted())
		arc_clock_sleep(10 * ARC_MS);
}

/* Returns the time of the answer. */
static uint64_t
round_trip(struct arc_perf_port *port, uint16_t type, uint64_t start)
{
	send_frame(port, type);
	for (uint16_t spins = 1; receive_frame(port) != type; spins++)
		if (spins == 0 && arc_perf_now() - start > PATIENCE)
			ARC_PERF_EXIT(ARC_CLASS_FAILURE,
			              "no answer: is --echo running at the far end?");
	return arc_perf_now();
}

static void
measure(struct arc_perf_port *port, uint64_t duration, struct arc_perf_result *result)
{
	uint64_t began = round_trip(port, TYPE_PING, arc_perf_now());
	uint64_t now = began;

	while (now - began < duration && !arc_perf_interrupted()) {
		uint64_t start = now;

		now = round_trip(port, TYPE_PING, start);
		arc_histogram_record(&result->latency[ARC_PERF_GET], now - start, 1);
		result->counts.hits++;
	}
	result->duration = now - began;
}

static bool
ping(struct arc_perf_port *port, const struct options *options)
{
	static struct arc_perf_result unused, result;
	json_t *report;
	bool printed;

	measure(port, options->warmup, &unused);
	measure(port, options->test_time, &result);
	round_trip(port, TYPE_STOP, arc_perf_now());
	report = arc_perf_result_json(&result, "bare round trip");
	printed = arc_perf_print(report, options->json);
	json_decref(report);
	return printed;
}

int
main(int argc, char **argv)
{
	struct options options;
	const struct arc_perf_flags tables[] = {{"Options", flags, &options}, {0}};
	struct arc_perf_port port;
	bool succeeded = true;

	arc_perf_flags_parse("Times bare frames between two DPDK ports.", tables, argc, argv);
	arc_perf_catch_signals();
	arc_perf_clock_calibrate();
	arc_perf_port_open(&port, options.eal);
	if (options.echo)
		echo(&port);
	else
		succeeded = ping(&port, &options);
	arc_perf_port_close(&port);
	return succeeded ? ARC_CLASS_OK : ARC_CLASS_FAILURE;
}
