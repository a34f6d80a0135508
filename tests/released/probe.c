/*
 * Prints what the library offers, a fact a line. It is built with each release's headers, so it
 * may use only the oldest's.
 *
 *   probe describe                   options, counters, names and encodings
 *   probe options                    each option's section, name, argument and default
 *   probe load FILE                  what a configuration file sets
 *   probe follow OPTION... TARGET... live settings, and a key built from each
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <arcline/arcline.h>

static struct arc_error error;

static void
check(enum arc_status status)
{
	if (status != ARC_OK) {
		fprintf(stderr, "probe: %s: %s\n", arc_status_name(status), error.message);
		exit(EXIT_FAILURE);
	}
}

static void
print_options(bool whole)
{
	const struct arc_option_info *(*const tables[])(size_t) = {arc_option_describe,
	                                                           arc_region_option_describe};
	const struct arc_option_info *option;

	for (size_t table = 0; table < 2; table++) {
		const char *section = table == 0 ? "client" : "region";

		for (size_t i = 0; (option = tables[table](i)) != NULL; i++) {
			if (whole)
				printf("%s\t%s\t%s\t%s\n", section, option->name, option->argument,
				       option->default_value);
			else
				printf("%s option %s\n", section, option->name);
		}
	}
}

static void
print_name(const char *kind, int number, const char *name)
{
	if (name != NULL && strcmp(name, "unknown") != 0)
		printf("%s %d is %s\n", kind, number, name);
}

static void
print_names(void)
{
	for (int i = 0; i < 256; i++) {
		const char *status = arc_status_name(i);

		if (status != NULL && strcmp(status, "unknown") != 0)
			printf("status %d is %s, of class %d\n", i, status, arc_status_classify(i));
		print_name("op", i, arc_op_name(i));
		print_name("answer", i, arc_answer_name(i));
		print_name("event", i, arc_event_name(i));
		print_name("node state", i, arc_node_state_name(i));
		print_name("overflow", i, arc_overflow_name(i));
		print_name("verdict", i, arc_verdict_name(i));
	}
}

static void
print_java_encodings(void)
{
	for (int type = ARC_JAVA_BOOLEAN; type <= ARC_JAVA_BYTES; type += ARC_JAVA_BOOLEAN) {
		struct arc_java_value java = {type, true, -100, 1.5F, -2.25, "bytes", 5};
		unsigned char number[ARC_JAVA_NUMBER_SIZE];
		struct arc_value value;

		check(arc_java_encode(&java, number, &value));
		printf("java type %#x has flags %#x and bytes ", type, value.flags);
		for (size_t i = 0; i < value.len; i++)
			printf("%02x", ((const unsigned char *)value.data)[i]);
		memset(&java, 0, sizeof(java));
		check(arc_java_decode(&value, &java));
		printf(", which are read as %d %lld %g %g %zu\n", java.boolean,
		       (long long)java.integer, java.float32, java.float64, java.len);
	}
}

static void
describe(void)
{
	const struct arc_counter_info *counter;

	print_options(false);
	for (size_t i = 0; (counter = arc_counter_describe(i)) != NULL; i++)
		printf("counter %s\n", counter->name);
	for (size_t i = 0; (counter = arc_node_counter_describe(i)) != NULL; i++)
		printf("node counter %s\n", counter->name);
	print_names();
	print_java_encodings();
}

static void
print_region(const struct arc_config *config, const char *name)
{
	struct arc_region_config *region = arc_region_config_new();
	const struct arc_option_info *option;

	check(arc_region_config_load(region, config, name, &error));
	printf("[region %s]\n", name);
	for (size_t i = 0; (option = arc_region_option_describe(i)) != NULL; i++) {
		const char *value = arc_region_config_get(region, option->name);

		if (strcmp(value, option->default_value) != 0)
			printf("[region %s] %s is '%s'\n", name, option->name, value);
	}
	arc_region_config_free(region);
}

static void
load(struct arc_config *config, const char *path)
{
	const struct arc_option_info *option;
	const char *region;

	check(arc_config_load_file(config, path, &error));
	for (size_t i = 0; (option = arc_option_describe(i)) != NULL; i++)
		if (arc_config_origin(config, "client", option->name) == ARC_ORIGIN_FILE)
			printf("[client] %s is '%s'\n", option->name,
			       arc_config_get(config, option->name));
	for (size_t i = 0; (region = arc_config_region_name(config, i)) != NULL; i++)
		print_region(config, region);
}

static void
follow(struct arc_config *config, int argc, char **argv)
{
	const struct arc_key_param params[] = {{"page", "2", 1}, {"id", "a b,c", 5}};
	struct arc_client *client;
	struct arc_worker *worker;

	check(arc_config_parse_args(config, &argc, argv, &error));
	check(arc_client_open(config, &client, &error));
	check(arc_worker_open(client, 0, &worker));
	arc_poll(worker);
	for (int i = 1; i < argc; i++) {
		const struct arc_live_region *live = arc_worker_live_region(worker, argv[i]);
		char key[ARC_KEY_MAX];
		size_t len;

		if (live == NULL)
			continue;
		check(arc_live_key(live, params, 2, 1700000000, key, sizeof(key), &len));
		printf("read %s: prefix '%s', lifetime %u, enable %d, key %.*s\n", live->target,
		       live->prefix, live->expire_time, live->enable, (int)len, key);
	}
	arc_worker_close(worker);
	check(arc_client_close(client));
}

int
main(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	const char *command = argc > 1 ? argv[1] : "";

	if (strcmp(command, "describe") == 0)
		describe();
	else if (strcmp(command, "options") == 0)
		print_options(true);
	else if (strcmp(command, "load") == 0 && argc == 3)
		load(config, argv[2]);
	else if (strcmp(command, "follow") == 0)
		follow(config, argc - 1, argv + 1);
	else
		check(ARC_INVALID_ARGUMENT);
	arc_config_free(config);
	return EXIT_SUCCESS;
}
