/*
 * perf-clients: many connections that pipeline single gets, as a proxy's clients do. It checks the
 * key of every reply, and sleeps when it has nothing to do, so it can share a CPU with a server.
 */
#include <errno.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"
#include "peers/peer.h"

/* The most gets in flight on a connection. An open loop that would pass it falls behind instead. */
#define BACKLOG 1024
#define BUFFER_SIZE 65536
#define EVENT_BATCH 256
#define PATIENCE (10 * ARC_SECOND)
#define VALUE_WORD "VALUE "
#define TRAILER "\r\nEND\r\n"
#define LEN(text) (sizeof(text) - 1)

struct get {
	const struct arc_perf_key *key;
	uint64_t started;
};

struct connection {
	int fd;
	uint64_t sent;
	uint64_t answered;
	size_t received;
	struct get gets[BACKLOG];
	char input[BUFFER_SIZE];
};

struct crowd {
	uint64_t count;
	uint64_t rate;
	struct arc_perf_peer *peer;
	struct connection *connections;
	int epoll_fd;
	uint64_t in_flight;
	char fields[32]; /* what follows the key in a hit's first line */
	size_t fields_len;
	char *output;
};

static const struct arc_option flags[] = {
	ARC_PERF_FLAG(crowd, count, "clients", COUNT, "N", "50", 1, 10000,
                      "Connections, each with --pipeline gets in flight."),
	ARC_PERF_FLAG(crowd, rate, "rate", COUNT, "N", "0", 0, 1000000000,
                      "An open loop of this many gets a second: the connections take turns to send "
                      "--pipeline of them, timed from when they were due. 0 is a closed loop."),
	{.offset = 0},
};

static void
send_gets(struct crowd *crowd, struct connection *connection, uint64_t count, uint64_t started)
{
	struct arc_perf_key_buffer unused;
	char *end = crowd->output;

	for (uint64_t i = 0; i < count; i++) {
		const struct arc_perf_key *key =
			arc_perf_next_request(&crowd->peer->generator, &unused).key;

		connection->gets[connection->sent++ % BACKLOG] = (struct get){key, started};
		end = mempcpy(mempcpy(end, "get ", 4), arc_perf_key_text(key), key->len);
		end = mempcpy(end, "\r\n", 2);
	}
	crowd->in_flight += count;
	if (send(connection->fd, crowd->output, end - crowd->output, MSG_NOSIGNAL) !=
	    end - crowd->output)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "connection lost: %s", strerror(errno));
}

/* Returns the length of the reply, or 0 if it has not all come. */
static size_t
take_reply(struct crowd *crowd, const struct arc_perf_key *key, const char *text, size_t len)
{
	struct arc_perf_peer *peer = crowd->peer;
	size_t header_len = LEN(VALUE_WORD) + key->len + crowd->fields_len;
	size_t size = peer->workload.max_size;
	const char *line_end;

	if (text[0] != 'V') {
		line_end = memchr(text, '\n', len);
		if (line_end != NULL && line_end - text == LEN("END\r"))
			peer->result.counts.misses++;
		else if (line_end != NULL)
			arc_perf_count_error(&peer->result.counts, ARC_SERVER_ERROR);
		return line_end != NULL ? (size_t)(line_end - text) + 1 : 0;
	}
	if (len < header_len + size + LEN(TRAILER))
		return 0;
	if (memcmp(text + LEN(VALUE_WORD), arc_perf_key_text(key), key->len) != 0 ||
	    memcmp(text + header_len - crowd->fields_len, crowd->fields, crowd->fields_len) != 0 ||
	    memcmp(text + header_len + size, TRAILER, LEN(TRAILER)) != 0)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE,
		              "the reply for %s is not that key with a value of --data-size",
		              arc_perf_key_text(key));
	peer->result.counts.hits++;
	if (peer->settings.verify && !arc_perf_value_matches(key->seed, text + header_len, size))
		peer->result.counts.mismatches++;
	return header_len + size + LEN(TRAILER);
}

/* Returns how many gets were answered. */
static uint64_t
receive(struct crowd *crowd, struct connection *connection)
{
	ssize_t got = recv(connection->fd, connection->input + connection->received,
	                   BUFFER_SIZE - connection->received, 0);
	uint64_t before = connection->answered;
	uint64_t now = arc_perf_now();
	size_t at = 0, len;

	if (got <= 0)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "connection lost");
	connection->received += (size_t)got;
	for (; at < connection->received; at += len, connection->answered++) {
		const struct get *get = &connection->gets[connection->answered % BACKLOG];

		if (connection->answered == connection->sent)
			ARC_PERF_EXIT(ARC_CLASS_FAILURE, "a reply that no get awaits");
		len = take_reply(crowd, get->key, connection->input + at,
		                 connection->received - at);
		if (len == 0)
			break;
		arc_histogram_record(&crowd->peer->result.latency[ARC_PERF_GET], now - get->started,
		                     1);
	}
	connection->received -= at;
	memmove(connection->input, connection->input + at, connection->received);
	crowd->in_flight -= connection->answered - before;
	return connection->answered - before;
}

/* Waits for replies, and until refill_until replaces each get that is answered. */
static void
collect(struct crowd *crowd, uint64_t timeout, uint64_t refill_until)
{
	const struct timespec wait = {(time_t)(timeout / ARC_SECOND), (long)(timeout % ARC_SECOND)};
	struct epoll_event events[EVENT_BATCH];
	int count = epoll_pwait2(crowd->epoll_fd, events, EVENT_BATCH, &wait, NULL);

	if (count < 0 && errno != EINTR)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "epoll_pwait2: %s", strerror(errno));
	if (count == 0 && timeout == PATIENCE)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "the replies have stopped");
	for (int i = 0; i < count; i++) {
		uint64_t answered = receive(crowd, events[i].data.ptr);
		uint64_t now = arc_perf_now();

		if (answered > 0 && now < refill_until)
			send_gets(crowd, events[i].data.ptr, answered, now);
	}
}

static void
open_loop(struct crowd *crowd, uint64_t burst, uint64_t end)
{
	uint64_t began = arc_perf_now();

	for (uint64_t turn = 0, due = began; due < end;) {
		struct connection *connection = &crowd->connections[turn % crowd->count];
		uint64_t now = arc_perf_now();

		if (connection->sent - connection->answered + burst > BACKLOG) {
			collect(crowd, PATIENCE, 0);
		} else if (now < due) {
			collect(crowd, ARC_MIN(due - now, ARC_SECOND), 0);
		} else {
			send_gets(crowd, connection, burst, due);
			due = began +
			      (uint64_t)((double)(++turn * burst) * ARC_SECOND / crowd->rate);
		}
	}
}

static void
load(struct arc_perf_peer *peer, void *context, uint64_t end)
{
	struct crowd *crowd = context;

	if (crowd->rate > 0)
		open_loop(crowd, peer->settings.pipeline, end);
	else
		for (uint64_t i = 0; i < crowd->count; i++)
			send_gets(crowd, &crowd->connections[i], peer->settings.pipeline,
			          arc_perf_now());
	while (crowd->in_flight > 0)
		collect(crowd, PATIENCE, crowd->rate > 0 ? 0 : end);
}

static void
gather(struct crowd *crowd)
{
	const struct arc_perf_peer *peer = crowd->peer;

	crowd->fields_len = (size_t)snprintf(crowd->fields, sizeof(crowd->fields), " 0 %zu\r\n",
	                                     (size_t)peer->workload.max_size);
	crowd->output = arc_perf_alloc(peer->settings.pipeline, ARC_KEY_MAX + LEN("get \r\n"));
	crowd->connections = arc_perf_alloc(crowd->count, sizeof(*crowd->connections));
	crowd->epoll_fd = epoll_create1(0);
	for (uint64_t i = 0; i < crowd->count; i++) {
		struct epoll_event event = {EPOLLIN, {.ptr = &crowd->connections[i]}};

		crowd->connections[i].fd = arc_perf_peer_connect(peer);
		if (epoll_ctl(crowd->epoll_fd, EPOLL_CTL_ADD, crowd->connections[i].fd, &event) !=
		    0)
			ARC_PERF_EXIT(ARC_CLASS_FAILURE, "epoll: %s", strerror(errno));
	}
}

int
main(int argc, char **argv)
{
	static struct arc_perf_peer peer;
	static struct crowd crowd = {.peer = &peer};
	const struct arc_perf_workload *workload = &peer.workload;
	int status;

	arc_perf_peer_init(&peer, "Many clients that pipeline single gets.",
	                   (struct arc_perf_flags){"Clients", flags, &crowd}, argc, argv);
	if (workload->ratio[ARC_PERF_SET] != 0 || workload->keys == NULL ||
	    workload->min_size != workload->max_size || workload->max_size > BUFFER_SIZE / 2 ||
	    peer.settings.pipeline > BACKLOG)
		ARC_PERF_EXIT(
			ARC_CLASS_BAD_INPUT,
			"it needs --ratio 0:1, keys few enough to prepare, one --data-size of up "
			"to %d, and a --pipeline of up to %d",
			BUFFER_SIZE / 2, BACKLOG);
	/* A late wake-up would count as the server's latency. */
	prctl(PR_SET_TIMERSLACK, 1);
	gather(&crowd);
	status = arc_perf_peer_run(&peer, "pipelining clients", load, &crowd);
	for (uint64_t i = 0; i < crowd.count; i++)
		close(crowd.connections[i].fd);
	free(crowd.connections);
	free(crowd.output);
	return status;
}
