/*
 * The gateway's request parser, with its Arcus commands. The first byte chooses the dialect and the
 * size of the pieces. However the input is cut, the parser must make the same of it; whatever it
 * passes on, the library must accept; and every reply must be whole lines.
 */
#include <stdlib.h>

#include "../../apps/gateway/arcus/arcus.h"
#include "../../apps/gateway/protocol/parser.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct run {
	struct arc_gw_rules rules;
	struct arc_arcus_session arcus;
	uint64_t digest;
	unsigned int replies;
};

static void
require(bool condition)
{
	if (!condition)
		abort();
}

static void
mix(struct run *run, const void *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		run->digest = (run->digest ^ ((const uint8_t *)bytes)[i]) * 1099511628211U;
}

/* In place of a worker: one that checks each request, and has closed. */
enum arc_status
arc_submit_batch(struct arc_worker *worker, const struct arc_request *requests, size_t count,
                 arc_reply_fn *on_reply, void *context)
{
	(void)worker, (void)on_reply, (void)context;
	require(count > 0);
	for (size_t i = 0; i < count; i++)
		require(arc_request_check(&requests[i], NULL) == ARC_OK);
	return ARC_CLOSED;
}

enum arc_status
arc_submit(struct arc_worker *worker, const struct arc_request *request, arc_reply_fn *on_reply,
           void *context)
{
	return arc_submit_batch(worker, request, 1, on_reply, context);
}

static void
on_reply(const char *reply, size_t len, void *context)
{
	struct run *run = context;

	require(len == 0 || (len > 2 && memcmp(reply + len - 2, "\r\n", 2) == 0));
	mix(run, reply, len);
	run->replies++;
}

static void
run_job(struct run *run, struct arc_arcus_job *job)
{
	unsigned int before = run->replies;

	if (job == NULL)
		return;
	while (!arc_arcus_submit(job, NULL, on_reply, run))
		;
	require(run->replies == before + 1);
}

static void
check_keys(struct run *run, struct arc_gw_text keys)
{
	do {
		struct arc_gw_text key = arc_gw_take_word(&keys);

		require(arc_key_check(key.data, key.len) == ARC_OK &&
		        key.len <= run->rules.max_key);
		mix(run, key.data, key.len);
	} while (keys.len > 0);
}

static void
run_command(struct run *run, const struct arc_gw_command *command)
{
	const size_t facts[] = {command->kind, command->size, command->skip, command->noreply};
	struct arc_arcus_job *job;
	struct arc_request request;

	mix(run, facts, sizeof(facts));
	if (command->kind == ARC_GW_ARCUS) {
		require(arc_arcus_take(&run->arcus, command->line.data, command->line.len,
		                       command->block.data, &job));
		run_job(run, job);
		return;
	}
	run_job(run, arc_arcus_interrupt(&run->arcus));
	if (command->kind == ARC_GW_GET) {
		check_keys(run, command->keys);
	} else if (command->kind == ARC_GW_WRITE) {
		request = arc_gw_request_of(command);
		arc_submit(NULL, &request, NULL, NULL);
		require(request.value_len <= run->rules.max_value);
		mix(run, request.value, request.value_len);
	} else if (command->kind == ARC_GW_REFUSAL || command->kind == ARC_GW_ANSWER ||
	           command->kind == ARC_GW_TOO_LARGE) {
		on_reply(command->answer, strlen(command->answer), run);
	}
}

static uint64_t
read_in_pieces(const char *input, size_t size, size_t piece, bool arcus)
{
	struct run run = {.rules = {ARC_GW_LINE_MAX, 1024, arcus ? ARC_KEY_MAX : 250, arcus}};
	struct arc_gw_parser parser = {0};
	struct arc_gw_command command;
	size_t start = 0, end = 0;

	do {
		arc_gw_parse(&parser, &run.rules, input + start, end - start, &command);
		if (command.kind == ARC_GW_MORE) {
			require(command.size == 0 || command.size > end - start);
			if (end == size)
				break;
			end = size - end > piece ? end + piece : size;
			continue;
		}
		require(command.size <= end - start && (command.size > 0 || command.is_last));
		if (command.kind != ARC_GW_SKIPPED)
			run_command(&run, &command);
		arc_gw_parser_pass(&parser, &command);
		start += command.size;
	} while (!command.is_last);
	arc_arcus_abandon(arc_arcus_interrupt(&run.arcus));
	return run.digest;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *input = (const char *)data + 1;

	if (size > 1)
		require(read_in_pieces(input, size - 1, size, data[0] & 1) ==
		        read_in_pieces(input, size - 1, data[0] / 2 + 1, data[0] & 1));
	return 0;
}
