#include "peers/peer.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "common/clock.h"

static const struct arc_option flags[] = {
	ARC_PERF_FLAG(arc_perf_peer, server_text, "servers", TEXT, "ADDRESS:PORT", "", 0, 0,
                      "One server, which arcline-perf --prefill has filled."),
	{.offset = 0},
};

static bool
parse_server(struct arc_perf_peer *peer)
{
	const char *colon = strchr(peer->server_text, ':');
	unsigned long port;
	char *end;

	if (colon == NULL || colon - peer->server_text >= ARC_IP_TEXT_SIZE)
		return false;
	*(char *)mempcpy(peer->host, peer->server_text, colon - peer->server_text) = '\0';
	port = strtoul(colon + 1, &end, 10);
	peer->server.port = (uint16_t)port;
	return *end == '\0' && port > 0 && port <= UINT16_MAX &&
	       arc_ip_parse(peer->host, &peer->server.ip);
}

void
arc_perf_peer_init(struct arc_perf_peer *peer, const char *purpose, struct arc_perf_flags own,
                   int argc, char **argv)
{
	struct arc_perf_settings *settings = &peer->settings;
	const struct arc_perf_flags tables[] = {
		{"Server", flags, peer}, {"Workload", arc_perf_setting_flags, settings}, own, {0}};
	struct arc_error error;

	arc_perf_flags_parse(purpose, tables, argc, argv);
	if (!parse_server(peer))
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "option 'servers' needs ADDRESS:PORT, not '%s'",
		              peer->server_text);
	if (arc_perf_workload_init(&peer->workload, settings, &error) != ARC_OK)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "%s", error.message);
	if (settings->pipeline == ARC_PERF_UNSET)
		settings->pipeline = 1;
	if (settings->test_time == ARC_PERF_UNSET)
		settings->test_time = ARC_PERF_DEFAULT_TEST_TIME;
	arc_perf_generator_init(&peer->generator, &peer->workload, 0, 1);
	arc_perf_clock_calibrate();
}

int
arc_perf_peer_connect(const struct arc_perf_peer *peer)
{
	const struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_port = htons(peer->server.port),
		.sin_addr = {htonl(peer->server.ip)},
	};
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	int on = 1;

	if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) < 0 ||
	    connect(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "%s: %s", peer->server_text, strerror(errno));
	return fd;
}

int
arc_perf_peer_run(struct arc_perf_peer *peer, const char *name, arc_perf_peer_fn *load,
                  void *context)
{
	struct arc_perf_result *result = &peer->result;
	uint64_t mismatches;
	uint64_t began;
	json_t *report;
	bool printed;

	load(peer, context, arc_perf_now() + peer->settings.warmup);
	mismatches = result->counts.mismatches;
	memset(result, 0, sizeof(*result));
	result->counts.mismatches = mismatches;
	began = arc_perf_now();
	load(peer, context, began + peer->settings.test_time);
	result->duration = arc_perf_now() - began;

	report = arc_perf_result_json(result, name);
	json_object_set_new(report, "verified", json_boolean(peer->settings.verify));
	printed = arc_perf_print(report, peer->settings.json);
	json_decref(report);
	arc_perf_workload_free(&peer->workload);
	return (int)(printed ? arc_perf_exit_status(&result->counts) : ARC_CLASS_FAILURE);
}
