/*
 * perf-socket: the limit for any client on kernel sockets. It replays commands that were encoded
 * beforehand, spins, and counts reply bytes without parsing them. So every get must hit, with a
 * value of --data-size.
 */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"
#include "peers/peer.h"

#define SCRIPT_REQUESTS 65536
#define SCRIPT_BYTES (16 << 20)
#define RECEIVE_SIZE (256 << 10)
#define PATIENCE (10 * ARC_SECOND)

struct command {
	size_t end; /* in the script's text */
	size_t reply_len;
	uint64_t requests;
	enum arc_perf_op op;
	uint64_t started;
};

struct replay {
	uint64_t merge;
	int fd;
	char *text;
	size_t text_len;
	struct command *commands;
	size_t count;

	/* These only grow, and wrap around the script. */
	uint64_t released;
	uint64_t answered;
	uint64_t bytes_released;
	uint64_t bytes_sent;

	uint64_t in_flight;
	size_t received; /* of the oldest command's reply */
	char input[RECEIVE_SIZE];
};

static const struct arc_option flags[] = {
	ARC_PERF_FLAG(replay, merge, "merge-limit", COUNT, "N", "1", 1, 10000,
                      "Send up to this many adjacent gets as one command."),
	{.offset = 0},
};

static struct command
write_set(FILE *script, const struct arc_perf_request *request)
{
	char *value = arc_perf_alloc(request->value_len + ARC_PERF_WORD, 1);

	arc_perf_value_fill(request->key->seed, value, request->value_len);
	fprintf(script, "set %s 0 0 %u\r\n", arc_perf_key_text(request->key), request->value_len);
	fwrite(value, 1, request->value_len, script);
	free(value);
	return (struct command){
		.op = ARC_PERF_SET, .requests = 1, .reply_len = strlen("STORED\r\n")};
}

static struct command
write_command(FILE *script, struct arc_perf_peer *peer, uint64_t merge)
{
	struct arc_perf_key_buffer buffer;
	struct arc_perf_request request = arc_perf_next_request(&peer->generator, &buffer);
	struct command get = {.op = ARC_PERF_GET, .reply_len = strlen("END\r\n")};
	size_t size = peer->workload.max_size;

	if (request.op == ARC_PERF_SET)
		return write_set(script, &request);
	fputs("get", script);
	for (;;) {
		const char *key = arc_perf_key_text(request.key);

		fprintf(script, " %s", key);
		get.reply_len += snprintf(NULL, 0, "VALUE %s 0 %zu\r\n\r\n", key, size) + size;
		if (++get.requests == merge || arc_perf_next_op(&peer->generator) == ARC_PERF_SET)
			return get;
		request = arc_perf_next_request(&peer->generator, &buffer);
	}
}

static void
write_script(struct replay *replay, struct arc_perf_peer *peer)
{
	FILE *script = open_memstream(&replay->text, &replay->text_len);
	uint64_t merge = ARC_MIN(replay->merge, peer->settings.pipeline);

	if (script == NULL)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "out of memory");
	replay->commands = arc_perf_alloc(SCRIPT_REQUESTS, sizeof(*replay->commands));
	for (uint64_t requests = 0; requests < SCRIPT_REQUESTS && ftell(script) < SCRIPT_BYTES;) {
		struct command *command = &replay->commands[replay->count++];

		*command = write_command(script, peer, merge);
		fputs("\r\n", script);
		command->end = ftell(script);
		requests += command->requests;
	}
	if (fclose(script) != 0)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "out of memory");
}

static void
release_commands(struct replay *replay, uint64_t pipeline, uint64_t now)
{
	while (replay->released - replay->answered < replay->count) {
		size_t index = replay->released % replay->count;
		struct command *command = &replay->commands[index];

		if (replay->in_flight + command->requests > pipeline)
			return;
		command->started = now;
		replay->in_flight += command->requests;
		replay->bytes_released += command->end - (index > 0 ? command[-1].end : 0);
		replay->released++;
	}
}

/* The number of bytes that a send() or recv() moved. */
static size_t
moved(ssize_t result)
{
	if (result == 0 || (result < 0 && errno != EAGAIN))
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "connection lost: %s",
		              result == 0 ? "closed by the server" : strerror(errno));
	return ARC_MAX(result, 0);
}

static void
send_released(struct replay *replay)
{
	size_t offset = replay->bytes_sent % replay->text_len;
	size_t len =
		ARC_MIN(replay->bytes_released - replay->bytes_sent, replay->text_len - offset);

	if (len > 0)
		replay->bytes_sent += moved(
			send(replay->fd, replay->text + offset, len, MSG_DONTWAIT | MSG_NOSIGNAL));
}

static _Noreturn void
lose_count(void)
{
	ARC_PERF_EXIT(ARC_CLASS_FAILURE,
	              "replies are not as expected: every key must hold a value of --data-size");
}

static void
count_replies(struct replay *replay, struct arc_perf_result *result, size_t len, uint64_t now)
{
	replay->received += len;
	while (replay->answered < replay->released) {
		const struct command *command = &replay->commands[replay->answered % replay->count];

		if (replay->received < command->reply_len)
			return;
		replay->received -= command->reply_len;
		if (replay->input[len - replay->received - 1] != '\n')
			lose_count();
		arc_histogram_record(&result->latency[command->op], now - command->started,
		                     command->requests);
		*(command->op == ARC_PERF_GET ? &result->counts.hits : &result->counts.stored) +=
			command->requests;
		replay->in_flight -= command->requests;
		replay->answered++;
	}
}

static void
load(struct arc_perf_peer *peer, void *context, uint64_t end)
{
	struct replay *replay = context;
	uint64_t now = arc_perf_now();
	uint64_t heard = now;

	while (now < end || replay->in_flight > 0) {
		size_t len;

		if (now < end)
			release_commands(replay, peer->settings.pipeline, now);
		send_released(replay);
		len = moved(recv(replay->fd, replay->input, RECEIVE_SIZE, MSG_DONTWAIT));
		now = arc_perf_now();
		if (len > 0) {
			count_replies(replay, &peer->result, len, now);
			heard = now;
		} else if (now - heard > PATIENCE) {
			lose_count();
		}
	}
}

int
main(int argc, char **argv)
{
	static struct arc_perf_peer peer;
	static struct replay replay;
	int status;

	arc_perf_peer_init(&peer, "A bare spinning socket that neither hashes nor parses.",
	                   (struct arc_perf_flags){"Socket", flags, &replay}, argc, argv);
	if (peer.settings.verify || peer.workload.min_size != peer.workload.max_size)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT,
		              "--verify and --data-size-range need a client that parses replies");
	write_script(&replay, &peer);
	replay.fd = arc_perf_peer_connect(&peer);
	status = arc_perf_peer_run(&peer, "bare socket", load, &replay);
	close(replay.fd);
	free(replay.commands);
	free(replay.text);
	return status;
}
