#include "doctor/probe.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"

#define POLL_STEP (100 * ARC_US)
/* Replies that are not acknowledged pile up in the server, which then sends full segments. */
#define PILE_UP_TIME (10 * ARC_MS)
#define REPEATS 64
#define PADDED_KEY_SIZE 1600
#define VALUE_SIZE 100000
/* If the probe cannot delete its value, the server does. */
#define VALUE_SECONDS 60
#define QUOTED_SIZE 60

struct text {
	char bytes[VALUE_SIZE + 256];
	size_t len;
};

/* A step sends `request` so many times, and expects `reply` as often. */
struct run {
	const struct arc_probe *probe;
	struct arc_probe_result *result;
	struct arc_link *link;
	struct arc_stream *stream; /* NULL once it has ended */
	bool is_connected;
	char key[64];

	struct text request;
	struct text reply;
	size_t repeats;
	bool has_statistics; /* lines of them may come before each reply */
	bool is_in_statistic;
	size_t sent;
	size_t matched;
};

#define APPEND(text, ...)                                                                          \
	((text)->len += (size_t)snprintf((text)->bytes + (text)->len,                              \
	                                 sizeof((text)->bytes) - (text)->len, __VA_ARGS__))

/* The pattern's length is a prime, so a segment in the wrong place shows. */
static void
append_value(struct text *text)
{
	for (size_t i = 0; i < VALUE_SIZE; i++)
		text->bytes[text->len++] = (char)(i % 251);
}

static void
write_storing_step(struct run *run)
{
	if (run->result->step == ARC_PROBE_SEND) {
		APPEND(&run->request, "set %s 0 %d %d\r\n", run->key, VALUE_SECONDS, VALUE_SIZE);
		append_value(&run->request);
		APPEND(&run->request, "\r\n");
		APPEND(&run->reply, "STORED\r\n");
	} else if (run->result->step == ARC_PROBE_RECEIVE) {
		APPEND(&run->request, "get %s\r\n", run->key);
		APPEND(&run->reply, "VALUE %s 0 %d\r\n", run->key, VALUE_SIZE);
		append_value(&run->reply);
		APPEND(&run->reply, "\r\nEND\r\n");
	} else {
		APPEND(&run->request, "delete %s\r\n", run->key);
		APPEND(&run->reply, "DELETED\r\n");
	}
}

static void
write_step(struct run *run)
{
	enum arc_probe_step step = run->result->step;

	run->request.len = run->reply.len = run->sent = run->matched = run->repeats = 0;
	run->has_statistics = false;
	if (step > ARC_PROBE_SMALL && run->probe->writes) {
		run->repeats = 1;
		write_storing_step(run);
	} else if (step == ARC_PROBE_SMALL || step == ARC_PROBE_SEND) {
		run->repeats = step == ARC_PROBE_SEND ? REPEATS : 1;
		APPEND(&run->request, "get %-*s\r\n", step == ARC_PROBE_SEND ? PADDED_KEY_SIZE : 0,
		       run->key);
		APPEND(&run->reply, "END\r\n");
	} else if (step == ARC_PROBE_RECEIVE) {
		run->repeats = REPEATS;
		run->has_statistics = true;
		APPEND(&run->request, "stats\r\n");
		APPEND(&run->reply, "END\r\n");
	}
}

static void
on_connected(void *owner)
{
	((struct run *)owner)->is_connected = true;
}

static void
on_closed(void *owner, const char *reason)
{
	struct run *run = owner;

	run->stream = NULL;
	run->result->fault = ARC_PROBE_CLOSED;
	snprintf(run->result->text, sizeof(run->result->text), "%s", reason);
}

static bool
accept_byte(struct run *run, char byte)
{
	size_t offset;

	if (run->matched == run->repeats * run->reply.len)
		return false;
	offset = run->matched % run->reply.len;
	if (run->is_in_statistic || (run->has_statistics && offset == 0 && byte == 'S')) {
		run->is_in_statistic = byte != '\n';
		return true;
	}
	if (byte != run->reply.bytes[offset])
		return false;
	run->matched++;
	return true;
}

static bool
on_received(void *owner, const char *data, size_t len)
{
	struct run *run = owner;
	const char *line = data;
	const char *end;
	size_t taken = 0;

	run->result->received += len;
	while (taken < len && accept_byte(run, data[taken]))
		if (data[taken++] == '\n')
			line = data + taken;
	if (taken == len)
		return true;

	len = ARC_MIN(len - (size_t)(line - data), QUOTED_SIZE);
	end = memchr(line, '\r', len);
	arc_text_quote(run->result->text, sizeof(run->result->text), line,
	               end != NULL ? (size_t)(end - line) : len);
	run->result->fault = ARC_PROBE_WRONG_REPLY;
	run->stream = NULL;
	return false;
}

static void
send_more(struct run *run)
{
	const struct text *request = &run->request;

	while (run->stream != NULL && run->sent < run->repeats * request->len) {
		size_t offset = run->sent % request->len;
		size_t room;
		char *buffer = run->link->ops->reserve(run->link, run->stream, &room);

		if (buffer == NULL)
			return;
		room = ARC_MIN(room, request->len - offset);
		memcpy(buffer, request->bytes + offset, room);
		run->link->ops->commit(run->link, run->stream, room);
		run->sent += room;
		run->result->sent += room;
	}
}

static uint64_t
read_clock(const struct run *run)
{
	return run->probe->driver->ops->now(run->probe->driver);
}

static unsigned int
poll_links(struct run *run)
{
	unsigned int work = 0;

	for (unsigned int i = 0; i < run->probe->link_count; i++) {
		struct arc_link *link = run->probe->links[i];

		work += link->ops->receive(link, read_clock(run));
		if (link == run->link)
			send_more(run);
		link->ops->transmit(link, read_clock(run));
	}
	return work;
}

static bool
is_answered(const struct run *run)
{
	return run->is_connected && run->matched == run->repeats * run->reply.len;
}

static bool
take_step(struct run *run)
{
	uint64_t deadline = read_clock(run) + run->probe->step_timeout;
	const char *diagnosis;

	write_step(run);
	poll_links(run);
	if (run->has_statistics)
		arc_clock_sleep(PILE_UP_TIME);
	while (run->stream != NULL && !is_answered(run)) {
		/* What came while this thread was not running is not late. */
		bool is_late = read_clock(run) >= deadline;

		if (poll_links(run) == 0)
			arc_clock_sleep(POLL_STEP);
		if (is_late)
			break;
	}
	if (run->stream == NULL || is_answered(run))
		return run->stream != NULL;
	diagnosis = run->link->ops->diagnose(run->link, run->stream);
	run->result->fault = ARC_PROBE_STALLED;
	snprintf(run->result->text, sizeof(run->result->text), "%s",
	         diagnosis != NULL ? diagnosis : "");
	return false;
}

bool
arc_probe_run(const struct arc_probe *probe, struct arc_probe_result *result)
{
	static const struct arc_stream_events events = {
		.connected = on_connected, .received = on_received, .closed = on_closed};
	struct run *run = arc_alloc(1, sizeof(*run));
	const char *reason = "";

	if (run == NULL)
		return false;
	*result = (struct arc_probe_result){.step = ARC_PROBE_CONNECT};
	run->probe = probe;
	run->result = result;
	run->link = probe->links[probe->worker];
	snprintf(run->key, sizeof(run->key), "arcline-doctor-%d-%" PRIx64, getpid(),
	         read_clock(run));
	run->stream = run->link->ops->connect(run->link, probe->node, &events, run, read_clock(run),
	                                      &reason);
	if (run->stream == NULL)
		on_closed(run, reason);
	while (result->step < ARC_PROBE_DONE && take_step(run))
		result->step++;
	if (run->stream != NULL)
		run->link->ops->close(run->link, run->stream, result->step == ARC_PROBE_DONE);
	arc_free(run);
	return true;
}
