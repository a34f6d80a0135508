/*
 * Submits the requests on stdin without waiting for any, and reports replies and events as they
 * come. The end of input closes the worker.
 *
 *   TAG get KEY...       TAG set KEY VALUE    TAG delete KEY    TAG incr KEY
 *   TAG push KEY VALUE...   one pipe of list inserts
 *   TAG flood KEY           sets of 100 KB, until one is refused
 *   TAG wait MS             arc_worker_wait_connected()
 *   TAG many COUNT          one multi-get of key0, key1, ...
 *   TAG pause MS            one poll, and then none for so long
 *   TAG lazy on             from now on, polls only while requests are pending
 */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "report.h"

#define WORDS_MAX 64
#define FLOOD_SIZE 100000

static struct arc_worker *worker;
static bool is_lazy;

static void
report_reply(const struct arc_reply *reply, void *tag)
{
	report("reply",
	       json_pack("{sI ss ss% ss% sb sI ss ss}", "tag", (json_int_t)(intptr_t)tag, "status",
	                 arc_status_name(reply->status), "key", reply->key, reply->key_len, "value",
	                 reply->value != NULL ? reply->value : "", reply->value_len, "unknown",
	                 reply->outcome_unknown, "index", (json_int_t)reply->index, "node",
	                 reply->node, "detail", reply->detail));
}

static struct arc_request
request_of(enum arc_op op, const char *key, const char *value)
{
	static const struct arc_lop_args tail = {.index = -1};

	return (struct arc_request){
		.op = op,
		.key = key,
		.key_len = strlen(key),
		.value = value,
		.value_len = value != NULL ? strlen(value) : 0,
		.delta = 1,
		.lop = &tail,
	};
}

/* Each command sets how many replies will follow. */
static enum arc_status
get(char **keys, size_t count, void *tag, size_t *replies)
{
	struct arc_key list[WORDS_MAX];
	enum arc_status status;

	for (size_t i = 0; i < count; i++)
		list[i] = (struct arc_key){keys[i], strlen(keys[i])};
	status = arc_mget(worker, list, count, report_reply, tag);
	*replies = status == ARC_OK ? count : 0;
	return status;
}

static enum arc_status
get_many(size_t count, void *tag, size_t *replies)
{
	struct arc_key *list = calloc(count, sizeof(*list));
	char(*names)[32] = calloc(count, sizeof(*names));
	enum arc_status status;

	for (size_t i = 0; i < count; i++)
		list[i] =
			(struct arc_key){names[i], snprintf(names[i], sizeof(*names), "key%zu", i)};
	status = arc_mget(worker, list, count, report_reply, tag);
	*replies = status == ARC_OK ? count : 0;
	free(names);
	free(list);
	return status;
}

static enum arc_status
pause_polling(unsigned long milliseconds)
{
	arc_poll(worker);
	usleep(milliseconds * 1000);
	return ARC_OK;
}

static enum arc_status
become_lazy(void)
{
	is_lazy = true;
	return ARC_OK;
}

static enum arc_status
push(const char *key, char **values, size_t count, void *tag, size_t *replies)
{
	struct arc_request *batch = calloc(count, sizeof(*batch));
	enum arc_status status;

	for (size_t i = 0; i < count; i++)
		batch[i] = request_of(ARC_OP_LOP_INSERT, key, values[i]);
	status = arc_submit_batch(worker, batch, count, report_reply, tag);
	*replies = status == ARC_OK ? count : 0;
	free(batch);
	return status;
}

static enum arc_status
flood(const char *key, void *tag, size_t *replies)
{
	static const char value[FLOOD_SIZE];
	enum arc_status status;

	while ((status = arc_set(worker, key, strlen(key), value, sizeof(value), report_reply,
	                         tag)) == ARC_OK)
		++*replies;
	return status;
}

static enum arc_status
submit_write(char **words, void *tag, size_t *replies)
{
	for (enum arc_op op = ARC_OP_SET; op <= ARC_OP_INCR; op++) {
		if (strcmp(words[0], arc_op_name(op)) == 0) {
			struct arc_request request = request_of(op, words[1], words[2]);
			enum arc_status status = arc_submit(worker, &request, report_reply, tag);

			*replies = status == ARC_OK;
			return status;
		}
	}
	return ARC_INVALID_ARGUMENT;
}

static void
run_line(char *line)
{
	char *words[WORDS_MAX + 1] = {0};
	struct arc_error error = {0};
	enum arc_status status;
	size_t replies = 0;
	size_t count = 0;
	char *rest;
	intptr_t number = strtol(line, &rest, 10);
	void *tag = (void *)number; /* NOLINT(performance-no-int-to-ptr) */

	while (count < WORDS_MAX && (words[count] = strtok_r(NULL, " ", &rest)) != NULL)
		count++;
	if (count < 2)
		status = ARC_INVALID_ARGUMENT;
	else if (strcmp(words[0], "get") == 0)
		status = get(words + 1, count - 1, tag, &replies);
	else if (strcmp(words[0], "push") == 0 && count > 2)
		status = push(words[1], words + 2, count - 2, tag, &replies);
	else if (strcmp(words[0], "flood") == 0)
		status = flood(words[1], tag, &replies);
	else if (strcmp(words[0], "many") == 0)
		status = get_many(strtoul(words[1], NULL, 10), tag, &replies);
	else if (strcmp(words[0], "pause") == 0)
		status = pause_polling(strtoul(words[1], NULL, 10));
	else if (strcmp(words[0], "lazy") == 0)
		status = become_lazy();
	else if (strcmp(words[0], "wait") == 0)
		status = arc_worker_wait_connected(worker, strtoull(words[1], NULL, 10) * 1000,
		                                   &error);
	else
		status = submit_write(words, tag, &replies);
	report("call", json_pack("{sI ss sI ss}", "tag", (json_int_t)number, "status",
	                         arc_status_name(status), "replies", (json_int_t)replies, "detail",
	                         error.message));
}

/* Returns false at the end of input. */
static bool
run_input(void)
{
	static char text[1 << 16];
	static size_t len;
	ssize_t got = read(STDIN_FILENO, text + len, sizeof(text) - len);
	char *end;

	if (got <= 0)
		return got < 0;
	len += (size_t)got;
	while ((end = memchr(text, '\n', len)) != NULL) {
		*end = '\0';
		run_line(text);
		len -= (size_t)(end + 1 - text);
		memmove(text, end + 1, len);
	}
	return true;
}

int
main(int argc, char **argv)
{
	struct arc_config *config = read_options(&argc, argv);
	struct arc_client *client;
	struct arc_error error;

	require(argc == 1 ? ARC_OK : ARC_INVALID_ARGUMENT, argv[argc - 1]);
	require(arc_client_open(config, &client, &error), error.message);
	arc_config_free(config);
	worker = open_worker(client, 0);
	fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
	while (run_input())
		if (is_lazy && arc_worker_pending(worker) == 0)
			usleep(1000);
		else if (arc_poll(worker) == 0)
			arc_idle(worker);
	report("closing", json_object());
	require(arc_worker_close(worker), "closing the worker");
	close_client(client);
	return 0;
}
