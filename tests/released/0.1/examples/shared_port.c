/*
 * Two clusters through one port: a client for each service code, sharing one worker's TCP stack.
 * It stores the service's own code in each, and reads it back.
 *
 *   example-shared-port --iface eth1 --ip 10.0.0.2/24 --zk 10.0.0.9:2181 sessions catalogue
 */
#include <stdio.h>
#include <string.h>

#include <arcline/arcline.h>
#include <arcline/dpdk.h>

#define SERVICES 2

struct service {
	struct arc_client *client;
	struct arc_worker *worker;
};

static void
on_reply(const struct arc_reply *reply, void *context)
{
	struct arc_error *error = context;

	if (reply->status != ARC_OK)
		error->status = reply->status;
	else if (reply->op == ARC_OP_GET)
		printf("%.*s, from %s\n", (int)reply->value_len, reply->value, reply->node);
}

static enum arc_status
start(struct service *service, struct arc_config *config, const char *code, struct arc_error *error)
{
	enum arc_status status;

	arc_config_set(config, "service", code);
	status = arc_client_open(config, &service->client, error);
	if (status == ARC_OK)
		status = arc_worker_open(service->client, 0, &service->worker);
	if (status == ARC_OK)
		status = arc_set(service->worker, "code", 4, code, strlen(code), on_reply, error);
	if (status == ARC_OK)
		status = arc_get(service->worker, "code", 4, on_reply, error);
	return status;
}

static enum arc_status
run(struct arc_config *config, char **codes, struct arc_error *error)
{
	struct service services[SERVICES] = {0};
	enum arc_status status = ARC_OK;

	for (int i = 0; i < SERVICES && status == ARC_OK; i++)
		status = start(&services[i], config, codes[i], error);

	/* Poll each client's worker, all on this thread. */
	for (size_t pending = status == ARC_OK; pending > 0;) {
		pending = 0;
		for (int i = 0; i < SERVICES; i++) {
			arc_poll(services[i].worker);
			pending += arc_worker_pending(services[i].worker);
		}
	}
	for (int i = 0; i < SERVICES; i++) {
		arc_worker_close(services[i].worker);
		arc_client_close(services[i].client);
	}
	return status != ARC_OK ? status : error->status;
}

int
main(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_error error = {ARC_OK, ""};
	struct arc_port *port = NULL;
	enum arc_status status = arc_config_parse_args(config, &argc, argv, &error);

	for (int i = 1; status == ARC_OK && i < argc; i++)
		if (argv[i][0] == '-')
			status = arc_config_refuse_argument(config, argv[i], NULL, &error);
	if (status == ARC_OK && argc != 1 + SERVICES) {
		error = (struct arc_error){ARC_INVALID_ARGUMENT,
		                           "usage: example-shared-port OPTION... SERVICE SERVICE"};
		status = error.status;
	}
	if (status == ARC_OK)
		status = arc_port_open(config, &port, &error);
	if (status == ARC_OK) {
		arc_config_set_port(config, port);
		status = run(config, argv + 1, &error);
	}
	if (status != ARC_OK)
		fprintf(stderr, "%s\n",
		        *error.message != '\0' ? error.message : arc_status_text(status));
	arc_port_close(port);
	arc_config_free(config);
	return arc_status_classify(status);
}
