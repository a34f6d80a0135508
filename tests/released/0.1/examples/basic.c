/*
 * Stores a value and reads it back. Arcline owns everything: the EAL, the port and the sockets.
 *
 *   example-basic --servers 10.0.0.5
 *   example-basic --zk 10.0.0.9:2181 --service test --iface eth1 --ip 10.0.0.2/24
 */
#include <stdio.h>

#include <arcline/arcline.h>

/* Runs inside arc_poll(). The reply is borrowed until it returns. */
static void
on_reply(const struct arc_reply *reply, void *context)
{
	enum arc_status *outcome = context;

	if (reply->status != ARC_OK)
		*outcome = reply->status;
	else if (reply->op == ARC_OP_GET)
		printf("%.*s, from %s\n", (int)reply->value_len, reply->value, reply->node);
}

static enum arc_status
greet(struct arc_client *client)
{
	struct arc_worker *worker;
	enum arc_status outcome = ARC_OK;
	enum arc_status status = arc_worker_open(client, 0, &worker);

	if (status != ARC_OK)
		return status;

	/* These only queue. Requests for one key reach its server in order. */
	status = arc_set(worker, "greeting", 8, "hello", 5, on_reply, &outcome);
	if (status == ARC_OK)
		status = arc_get(worker, "greeting", 8, on_reply, &outcome);

	/* Your own loop goes here. Every request completes by its deadline. */
	while (arc_worker_pending(worker) > 0)
		arc_poll(worker);

	arc_worker_close(worker);
	return status != ARC_OK ? status : outcome;
}

int
main(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_client *client;
	struct arc_error error;
	enum arc_status status;

	if (config == NULL)
		return ARC_CLASS_FAILURE;
	status = arc_config_parse_args(config, &argc, argv, &error);
	if (status == ARC_OK && argc > 1)
		status = arc_config_refuse_argument(config, argv[1], NULL, &error);
	if (status == ARC_OK)
		status = arc_client_open(config, &client, &error);
	arc_config_free(config);
	if (status != ARC_OK) {
		fprintf(stderr, "%s\n", error.message);
		return arc_status_classify(status);
	}

	status = greet(client);
	if (status != ARC_OK)
		fprintf(stderr, "%s\n", arc_status_text(status));
	arc_client_close(client);
	return arc_status_classify(status);
}
