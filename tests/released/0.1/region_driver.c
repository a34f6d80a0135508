/*
 * cache-driver [CLIENT OPTIONS] [REGION OPTION=VALUE]...
 *
 * One process of the caching suite in dts/. It prints a line for each load and each answer, and
 * takes commands on stdin:
 *   get|load|delete KEY, set KEY VALUE   one request
 *   loader MILLISECONDS VALUE            what later loads do
 *   pace KEY PER_SECOND COUNT            get-or-loads at a steady rate
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <arcline/arcline.h>

#define WORD_SIZE 256
#define LOADS_MAX 256

static struct arc_worker *worker;
static struct arc_region *region;

static struct {
	double time;
	char value[WORD_SIZE];
	struct arc_load *running[LOADS_MAX];
	double due[LOADS_MAX];
} loader;

static struct {
	char key[WORD_SIZE];
	double interval;
	double next;
	long left;
} pace;

static double
now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void
on_load(struct arc_load *load, const struct arc_load_request *request, void *context)
{
	size_t i = 0;

	(void)context;
	while (loader.running[i] != NULL)
		i++;
	loader.running[i] = load;
	loader.due[i] = now() + loader.time;
	printf("loading %s\n", request->is_refresh ? "refresh" : "miss");
}

static void
finish_loads(void)
{
	const struct arc_load_result result = {.value = loader.value,
	                                       .value_len = strlen(loader.value)};
	double time = now();

	for (size_t i = 0; i < LOADS_MAX; i++) {
		if (loader.running[i] != NULL && time >= loader.due[i]) {
			arc_load_finish(loader.running[i], &result);
			loader.running[i] = NULL;
		}
	}
}

static void
on_reply(const struct arc_region_reply *reply, void *context)
{
	static const char *const sources[] = {"cluster", "front", "loader"};

	(void)context;
	if (reply->value == NULL)
		printf("answer %s\n", arc_status_name(reply->status));
	else
		printf("answer %.*s from %s%s\n", (int)reply->value_len, reply->value,
		       sources[reply->source], reply->stale ? ", stale" : "");
}

static void
submit(enum arc_region_op op, const char *key, const char *value)
{
	const struct arc_region_request request = {
		.region = region,
		.op = op,
		.key = key,
		.key_len = strlen(key),
		.value = value,
		.value_len = strlen(value),
	};
	enum arc_status status = arc_region_submit(worker, &request, on_reply, NULL);

	if (status != ARC_OK)
		printf("answer refused: %s\n", arc_status_name(status));
}

static void
obey(const char *line)
{
	static const char *const ops[] = {"get", "load", "raw", "set", "delete"};
	char words[4][WORD_SIZE] = {""};

	sscanf(line, "%255s %255s %255s %255s", words[0], words[1], words[2], words[3]);
	for (size_t op = 0; op < sizeof(ops) / sizeof(ops[0]); op++)
		if (strcmp(words[0], ops[op]) == 0)
			submit((enum arc_region_op)op, words[1], words[2]);
	if (strcmp(words[0], "loader") == 0) {
		loader.time = strtod(words[1], NULL) / 1000;
		memcpy(loader.value, words[2], WORD_SIZE);
	} else if (strcmp(words[0], "pace") == 0) {
		memcpy(pace.key, words[1], WORD_SIZE);
		pace.interval = 1 / strtod(words[2], NULL);
		pace.left = strtol(words[3], NULL, 10);
		pace.next = now();
	}
}

/* The suite writes whole lines at once. Returns false at the end of the input. */
static bool
read_commands(void)
{
	char line[4 * WORD_SIZE];

	clearerr(stdin);
	while (fgets(line, sizeof(line), stdin) != NULL)
		obey(line);
	return !feof(stdin);
}

static enum arc_status
open_region(struct arc_client *client, char **settings, struct arc_error *error)
{
	struct arc_region_config *config = arc_region_config_new();
	enum arc_status status;

	for (; *settings != NULL; settings++) {
		const char *name = strsep(settings, "=");

		arc_region_config_set(config, name, *settings);
	}
	arc_region_config_set_loader(config, on_load, NULL);
	status = arc_region_open(client, "suite", config, &region, error);
	arc_region_config_free(config);
	return status;
}

int
main(int argc, char **argv)
{
	struct arc_error error = {.message = "the worker did not open"};
	struct arc_config *config = arc_config_new();
	struct arc_client *client;

	if (arc_config_parse_args(config, &argc, argv, &error) != ARC_OK ||
	    arc_client_open(config, &client, &error) != ARC_OK ||
	    open_region(client, argv + 1, &error) != ARC_OK ||
	    arc_worker_open(client, 0, &worker) != ARC_OK ||
	    arc_worker_wait_connected(worker, 30000000, &error) != ARC_OK) {
		fprintf(stderr, "%s\n", error.message);
		exit(EXIT_FAILURE);
	}
	arc_config_free(config);
	fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
	setvbuf(stdout, NULL, _IOLBF, 0);
	puts("ready");
	while (read_commands()) {
		for (; pace.left > 0 && now() >= pace.next; pace.left--) {
			submit(ARC_REGION_GET_OR_LOAD, pace.key, "");
			pace.next += pace.interval;
		}
		finish_loads();
		if (arc_poll(worker) == 0)
			usleep(1000);
	}
	arc_worker_close(worker);
	return arc_status_classify(arc_client_close(client));
}
