/* arcline-perf: a load generator and latency meter. docs/perf-tool.md is its manual. */
#include <errno.h>
#include <unistd.h>

#include <arcline/region.h>

#include "common/clock.h"
#include "tool/run.h"

static void
log_to_stderr(void *context, enum arc_log_level level, const char *component, const char *message)
{
	(void)context;
	(void)level;
	arc_perf_warn("%s: %s", component, message);
}

static enum arc_status_class
report_failure(const struct arc_error *error)
{
	arc_perf_warn("%s", error->message);
	return arc_status_classify(error->status);
}

/* Those that are not zero, summed over the workers since the client opened. */
static json_t *
counters_json(const struct arc_client *client)
{
	const struct arc_counter_info *counter;
	json_t *json = json_object();

	for (size_t i = 0; (counter = arc_counter_describe(i)) != NULL; i++) {
		uint64_t sum = 0;

		for (unsigned int worker = 0; worker < arc_client_workers(client); worker++)
			sum += arc_client_counter(client, worker, i);
		if (sum > 0)
			json_object_set_new(json, counter->name, json_integer((json_int_t)sum));
	}
	return json;
}

static bool
save_hgrm(const char *path, const struct arc_perf_result *result)
{
	FILE *file = fopen(path, "w");
	bool saved = file != NULL;

	if (saved) {
		struct arc_histogram *latency = arc_perf_combine(result->latency);

		arc_perf_write_hgrm(file, latency);
		free(latency);
		saved = !ferror(file);
		saved &= fclose(file) == 0;
	}
	if (!saved)
		arc_perf_warn("cannot write %s: %s", path, strerror(errno));
	return saved;
}

/* Before the run, and without truncating: an earlier result survives a run that fails. */
static void
check_writable(const char *path)
{
	bool existed = access(path, F_OK) == 0;
	FILE *file = fopen(path, "a");

	if (file == NULL)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "cannot write %s: %s", path, strerror(errno));
	fclose(file);
	if (!existed)
		unlink(path);
}

static bool
publish(const struct arc_perf_run *run, const struct arc_client *client)
{
	const struct arc_perf_options *options = run->options;
	bool saved = *options->hgrm == '\0' || save_hgrm(options->hgrm, &run->result);

	json_object_update_new(run->report,
	                       json_pack("{si so}", "workers", (int)arc_client_workers(client),
	                                 "counters", counters_json(client)));
	return arc_perf_print(run->report, options->settings.json) && saved;
}

static enum arc_status_class
run_client(struct arc_perf_run *run, const struct arc_config *config)
{
	enum arc_status_class status;
	struct arc_client *client;
	struct arc_region *region = NULL;
	struct arc_error error;
	cpu_set_t allowed;

	/* Read first, as starting an EAL may pin this thread. */
	sched_getaffinity(0, sizeof(allowed), &allowed);
	if (arc_client_open(config, &client, &error) != ARC_OK)
		return report_failure(&error);
	if (!(run->options->region || run->options->idle_region) ||
	    arc_region_open(client, "perf", NULL, &region, &error) == ARC_OK)
		run->team = arc_perf_team_start(client, run->options, &allowed, &error);
	run->region = run->options->region ? region : NULL;
	if (run->team == NULL) {
		status = report_failure(&error);
	} else {
		status = arc_perf_run(run);
		arc_perf_team_stop(run->team);
	}
	if (run->report != NULL && !publish(run, client))
		status = ARC_CLASS_FAILURE;
	json_decref(run->report);
	arc_client_close(client);
	return status;
}

int
main(int argc, char **argv)
{
	static struct arc_perf_options options;
	static struct arc_perf_workload workload;
	static struct arc_perf_run run = {.options = &options, .workload = &workload};
	struct arc_config *config = arc_config_new();
	enum arc_status_class status;
	struct arc_error error;

	arc_perf_options_parse(&options, config, argc, argv);
	if (*options.hgrm != '\0')
		check_writable(options.hgrm);
	if (arc_perf_workload_init(&workload, &options.settings, &error) == ARC_OK) {
		arc_config_set_log(config, log_to_stderr, NULL);
		arc_perf_catch_signals();
		arc_perf_clock_calibrate();
		status = run_client(&run, config);
		arc_perf_workload_free(&workload);
	} else {
		status = report_failure(&error);
	}
	arc_config_free(config);
	return (int)status;
}
