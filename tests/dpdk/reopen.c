/*
 * Opens, uses and closes a client several times in one process. Each round prints what a second
 * client on the same port is told, the counter that it raised, and what the process then holds.
 */
#include <glob.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rte_mempool.h>

#include <arcline/arcline.h>

#define ROUNDS 3

static void
require(enum arc_status status, const char *what)
{
	if (status != ARC_OK) {
		fprintf(stderr, "%s: %s\n", what, arc_status_text(status));
		exit(arc_status_classify(status));
	}
}

static void
print_number(const struct arc_reply *reply, void *context)
{
	(void)context;
	require(reply->status, reply->detail);
	printf("number %" PRIu64 "\n", reply->number);
}

static size_t
count_files(const char *pattern)
{
	glob_t files = {0};
	size_t count = glob(pattern, 0, NULL, &files) == 0 ? files.gl_pathc : 0;

	globfree(&files);
	return count;
}

static void
print_holdings(void)
{
	cpu_set_t cpus;

	sched_getaffinity(0, sizeof(cpus), &cpus);
	printf("cpus %d\ndescriptors %zu\n", CPU_COUNT(&cpus), count_files("/proc/self/fd/*"));
}

static void
count_pool(struct rte_mempool *pool, void *count)
{
	*(unsigned int *)count += strncmp(pool->name, "arcline", strlen("arcline")) == 0;
}

static void
print_pools(void)
{
	unsigned int count = 0;

	rte_mempool_walk(count_pool, &count);
	printf("pools %u\n", count);
}

static void
run_round(const struct arc_config *config)
{
	const struct arc_request incr = {.op = ARC_OP_INCR, .key = "n", .key_len = 1, .delta = 1};
	struct arc_client *client;
	struct arc_client *second;
	struct arc_worker *worker;
	struct arc_error error;

	require(arc_client_open(config, &client, &error), error.message);
	if (arc_client_open(config, &second, &error) != ARC_OK)
		printf("second %s\n", error.message);
	require(arc_worker_open(client, 0, &worker), "worker");
	require(arc_submit(worker, &incr, print_number, NULL), "incr");
	while (arc_worker_pending(worker) > 0)
		arc_poll(worker);
	require(arc_worker_close(worker), "worker");
	require(arc_client_close(client), "client");
}

int
main(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_error error;

	require(arc_config_parse_args(config, &argc, argv, &error), error.message);
	print_holdings();
	for (int round = 0; round < ROUNDS; round++) {
		run_round(config);
		print_pools();
		print_holdings();
	}
	arc_config_free(config);
	return 0;
}
