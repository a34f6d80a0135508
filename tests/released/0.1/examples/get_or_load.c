/*
 * Asks for one profile a hundred times at once. A thread stands in for the database, and is asked
 * once, however many copies of this program run.
 *
 *   example-get-or-load --servers 10.0.0.5 --key 1906
 *   example-get-or-load --config profiles.ini
 *
 * The file may hold [client], [region profiles], and [app profiles] for this program's own options.
 */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <arcline/arcline.h>

struct settings {
	const char *key;
};

static const struct arc_option options[] = {
	ARC_OPTION_OF(struct settings, key, "Example", "key", TEXT, "ID", "1815", 0, 0,
                      "The profile to ask for."),
};

static enum arc_status
configure(struct arc_config *config, struct settings *settings, int argc, char **argv,
          struct arc_error *error)
{
	enum arc_status status =
		arc_config_add_options(config, "app profiles", options, 1, settings, error);

	if (status == ARC_OK)
		status = arc_config_parse_args(config, &argc, argv, error);
	if (status == ARC_OK && argc > 1)
		status = arc_config_refuse_argument(config, argv[1], NULL, error);
	return status;
}

static void *
query_database(void *load)
{
	usleep(150000);
	arc_load_finish(load, &(struct arc_load_result){.value = "Ada", .value_len = 3});
	return NULL;
}

/* It runs on the worker and must not block. A gateway would queue the load for a pool of threads.
 */
static void
load_profile(struct arc_load *load, const struct arc_load_request *request, void *context)
{
	pthread_t thread;

	(void)context;
	printf("loading %.*s\n", (int)request->key_len, request->key);
	if (pthread_create(&thread, NULL, query_database, load) == 0)
		pthread_detach(thread);
	else
		arc_load_finish(load, &(struct arc_load_result){.status = ARC_LOAD_FAILED});
}

static enum arc_status
open_profiles(struct arc_client *client, const struct arc_config *from, struct arc_region **region,
              struct arc_error *error)
{
	struct arc_region_config *config = arc_region_config_new();
	enum arc_status status;

	if (config == NULL)
		return ARC_NO_MEMORY;
	arc_region_config_set(config, "prefix", "profile");
	arc_region_config_set(config, "lifetime", "5min");
	arc_region_config_set(config, "refresh", "per");
	arc_region_config_set(config, "front", "main");
	arc_region_config_set(config, "invalidation", "remove");
	arc_region_config_set_loader(config, load_profile, NULL);
	/* Those are this program's defaults, which the file may change. */
	status = arc_region_config_load(config, from, "profiles", error);
	if (status == ARC_OK || status == ARC_NOT_FOUND)
		status = arc_region_open(client, "profiles", config, region, error);
	arc_region_config_free(config);
	return status;
}

static void
on_profile(const struct arc_region_reply *reply, void *answers)
{
	if (reply->status == ARC_OK)
		++*(int *)answers;
	else
		fprintf(stderr, "%s %s\n", arc_status_text(reply->status), reply->detail);
}

static int
ask_many_times(struct arc_worker *worker, const struct arc_region *region, const char *key)
{
	const struct arc_region_request request = {
		.region = region,
		.op = ARC_REGION_GET_OR_LOAD,
		.key = key,
		.key_len = strlen(key),
	};
	int answers = 0;

	for (int i = 0; i < 100; i++)
		if (arc_region_submit(worker, &request, on_profile, &answers) != ARC_OK)
			break;
	while (arc_worker_pending(worker) > 0)
		arc_poll(worker);
	return answers;
}

int
main(int argc, char **argv)
{
	struct arc_error error = {ARC_NO_MEMORY, "the worker did not open, or memory ran out"};
	struct arc_config *config = arc_config_new();
	struct arc_client *client = NULL;
	struct arc_worker *worker = NULL;
	struct arc_region *region;
	struct settings settings;
	int answers = 0;

	/* Regions are opened before workers. */
	if (configure(config, &settings, argc, argv, &error) == ARC_OK &&
	    arc_client_open(config, &client, &error) == ARC_OK &&
	    open_profiles(client, config, &region, &error) == ARC_OK &&
	    arc_worker_open(client, 0, &worker) == ARC_OK) {
		answers = ask_many_times(worker, region, settings.key);
		printf("%d answers\n", answers);
	} else {
		fprintf(stderr, "%s\n", error.message);
	}
	arc_worker_close(worker);
	arc_client_close(client);
	arc_config_free(config);
	return answers == 100 ? ARC_CLASS_OK : arc_status_classify(error.status);
}
