/*
 * Does as the lines on stdin say, and answers each with a status and any message. For
 * dts/suites/tools/test_operations.py.
 *
 *   open    close    get KEY    start FILE    stop
 */
#include <stdio.h>
#include <string.h>

#include <arcline/arcline.h>

static struct arc_client *client;
static struct arc_worker *worker;

static enum arc_status
open_client(const struct arc_config *config, struct arc_error *error)
{
	enum arc_status status = arc_client_open(config, &client, error);

	if (status == ARC_OK)
		status = arc_worker_open(client, 0, &worker);
	return status == ARC_OK ? arc_worker_wait_connected(worker, 30000000, error) : status;
}

static enum arc_status
get(const char *key)
{
	enum arc_status status = arc_get(worker, key, strlen(key), NULL, NULL);

	while (arc_worker_pending(worker) > 0)
		if (arc_poll(worker) == 0)
			arc_idle(worker);
	return status;
}

static enum arc_status
obey(const struct arc_config *config, const char *verb, const char *rest, struct arc_error *error)
{
	if (strcmp(verb, "open") == 0)
		return open_client(config, error);
	if (strcmp(verb, "get") == 0 && rest != NULL)
		return get(rest);
	if (strcmp(verb, "start") == 0)
		return arc_capture_start(client, rest, NULL, error);
	if (strcmp(verb, "stop") == 0)
		return arc_capture_stop(client, error);
	if (strcmp(verb, "close") != 0)
		return ARC_INVALID_ARGUMENT;
	arc_worker_close(worker);
	return arc_client_close(client);
}

static void
log_to_stderr(void *context, enum arc_log_level level, const char *component, const char *message)
{
	(void)context;
	(void)level;
	fprintf(stderr, "%s: %s\n", component, message);
}

int
main(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	char line[1024];

	if (arc_config_parse_args(config, &argc, argv, NULL) != ARC_OK || argc != 1)
		return 2;
	arc_config_set_log(config, log_to_stderr, NULL);
	while (fgets(line, sizeof(line), stdin) != NULL) {
		struct arc_error error = {0};
		char *rest = line;
		const char *verb = strsep(&rest, " \n");
		enum arc_status status = obey(config, verb, strsep(&rest, "\n"), &error);

		printf("%s %s\n", arc_status_name(status), error.message);
		fflush(stdout);
	}
	arc_config_free(config);
	return 0;
}
