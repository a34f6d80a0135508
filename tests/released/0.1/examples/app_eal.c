/*
 * The application owns the EAL and its lcores. Arcline configures the port, and each lcore runs a
 * worker that stores a value and reads it back.
 *
 *   example-app-eal -l 2-5 -a 0000:3b:00.0 -- --ip 10.0.0.2/24 --servers 10.0.0.5
 */
#include <stdio.h>

#include <rte_eal.h>
#include <rte_launch.h>
#include <rte_lcore.h>

#include <arcline/arcline.h>

static enum arc_status outcomes[RTE_MAX_LCORE];

static void
on_reply(const struct arc_reply *reply, void *context)
{
	enum arc_status *outcome = context;

	if (reply->status != ARC_OK)
		*outcome = reply->status;
	else if (reply->op == ARC_OP_GET)
		printf("%.*s\n", (int)reply->value_len, reply->value);
}

static int
run_lcore(void *client)
{
	unsigned int id = (unsigned int)rte_lcore_index(-1);
	enum arc_status *outcome = &outcomes[id];
	struct arc_worker *worker;
	char key[32];
	char value[32];
	size_t key_len = (size_t)snprintf(key, sizeof(key), "greeting:%u", id);
	size_t value_len = (size_t)snprintf(value, sizeof(value), "hello from worker %u", id);

	*outcome = arc_worker_open(client, id, &worker);
	if (*outcome != ARC_OK)
		return 0;
	*outcome = arc_set(worker, key, key_len, value, value_len, on_reply, outcome);
	if (*outcome == ARC_OK)
		*outcome = arc_get(worker, key, key_len, on_reply, outcome);
	while (arc_worker_pending(worker) > 0)
		arc_poll(worker);
	arc_worker_close(worker);
	return 0;
}

static enum arc_status
run(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_client *client;
	struct arc_error error;
	enum arc_status status;
	char workers[16];

	/* With neither `iface` nor `eal`, the DPDK driver uses the EAL that is running. */
	arc_config_set(config, "driver", "dpdk");
	snprintf(workers, sizeof(workers), "%u", rte_lcore_count());
	arc_config_set(config, "workers", workers);
	status = arc_config_parse_args(config, &argc, argv, &error);
	if (status == ARC_OK && argc > 1)
		status = arc_config_refuse_argument(config, argv[1], NULL, &error);
	if (status == ARC_OK)
		status = arc_client_open(config, &client, &error);
	arc_config_free(config);
	if (status != ARC_OK) {
		fprintf(stderr, "%s\n", error.message);
		return status;
	}

	rte_eal_mp_remote_launch(run_lcore, client, CALL_MAIN);
	rte_eal_mp_wait_lcore();
	arc_client_close(client);
	for (unsigned int id = 0; id < rte_lcore_count(); id++) {
		if (outcomes[id] != ARC_OK) {
			fprintf(stderr, "worker %u: %s\n", id, arc_status_text(outcomes[id]));
			status = outcomes[id];
		}
	}
	return status;
}

int
main(int argc, char **argv)
{
	int used = rte_eal_init(argc, argv);
	enum arc_status status;

	if (used < 0)
		return ARC_CLASS_BAD_INPUT;
	status = run(argc - used, argv + used);
	rte_eal_cleanup();
	return arc_status_classify(status);
}
