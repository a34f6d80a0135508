/*
 * A probe: one connection that sends a node about 100 KB and gets as much back.
 *
 * It needs to store nothing for that. A server skips the blanks after the key of a get, so they
 * make a request as long as we like, and the replies to a run of `stats` commands are long.
 */
#ifndef ARC_DOCTOR_PROBE_H
#define ARC_DOCTOR_PROBE_H

#include "core/stream.h"

enum arc_probe_step {
	ARC_PROBE_CONNECT,
	ARC_PROBE_SMALL, /* a request and a reply that fit any frame */
	ARC_PROBE_SEND,
	ARC_PROBE_RECEIVE,
	ARC_PROBE_DELETE, /* only after writing */
	ARC_PROBE_DONE,
};

struct arc_probe {
	struct arc_driver *driver;
	struct arc_link *const *links; /* all are polled, since a reply may come to any queue */
	unsigned int link_count;
	unsigned int worker; /* whose link it connects on */
	struct arc_endpoint node;
	uint64_t step_timeout;
	bool writes; /* it stores a value, reads it back and deletes it */
};

struct arc_probe_result {
	enum arc_probe_step step; /* that failed, or ARC_PROBE_DONE */
	enum {
		ARC_PROBE_STALLED,     /* text is the link's diagnosis, or "" */
		ARC_PROBE_CLOSED,      /* text is the reason */
		ARC_PROBE_WRONG_REPLY, /* text is its start */
	} fault;
	char text[256];
	size_t sent;
	size_t received;
};

/* Blocks until it is over. False without memory. */
bool arc_probe_run(const struct arc_probe *probe, struct arc_probe_result *result);

#endif
