/* What the other clients' drivers share, so that they take arcline-perf's flags and give its JSON.
 */
#ifndef ARC_PERF_PEER_H
#define ARC_PERF_PEER_H

#include "common/result.h"
#include "core/endpoint.h"

struct arc_perf_peer {
	struct arc_perf_settings settings;
	const char *server_text;
	char host[ARC_IP_TEXT_SIZE];
	struct arc_endpoint server;
	struct arc_perf_workload workload;
	struct arc_perf_generator generator;
	struct arc_perf_result result;
};

/* Makes requests until `end`, waits for the last, and adds them to peer->result. */
typedef void arc_perf_peer_fn(struct arc_perf_peer *peer, void *context, uint64_t end);

/* Exits on bad usage and after --help. */
void arc_perf_peer_init(struct arc_perf_peer *peer, const char *purpose, struct arc_perf_flags own,
                        int argc, char **argv);

/* A blocking socket to the server, without delay. Exits if that fails. */
int arc_perf_peer_connect(const struct arc_perf_peer *peer);

/* Warms up, measures, prints the result and frees the workload. Returns the exit status. */
int arc_perf_peer_run(struct arc_perf_peer *peer, const char *name, arc_perf_peer_fn *load,
                      void *context);

#endif
