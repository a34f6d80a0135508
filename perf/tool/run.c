#include "tool/run.h"

#include <inttypes.h>

#define PREFILL_PIPELINE 256
/* Keeps a prefill of large values from queueing past its deadlines. */
#define PREFILL_BYTES_IN_FLIGHT (256 << 10)

/* Leaves its figures in run->latest, and returns them as JSON. */
static json_t *
run_phase(struct arc_perf_run *run, const struct arc_perf_phase *phase)
{
	json_t *nodes = arc_perf_team_run(run->team, phase, &run->latest);
	json_t *report = arc_perf_result_json(&run->latest, "arcline");

	run->mismatches += run->latest.counts.mismatches;
	json_object_update_new(report,
	                       json_pack("{sI sI so}", "rate", (json_int_t)phase->rate, "pipeline",
	                                 (json_int_t)phase->pipeline, "nodes", nodes));
	return report;
}

/* Makes the latest phase the one that is reported. */
static void
keep(struct arc_perf_run *run, json_t *report)
{
	json_decref(run->report);
	run->report = json_copy(report);
	run->result = run->latest;
}

static enum arc_status_class
prefill(struct arc_perf_run *run, const struct arc_perf_workload *workload)
{
	struct arc_perf_phase phase = {
		.name = "prefill",
		.workload = workload,
		.region = run->region,
		.duration = ARC_PERF_UNSET,
		.requests = workload->key_count,
		.pipeline = ARC_MIN(PREFILL_BYTES_IN_FLIGHT / (workload->max_size + 1) + 1,
	                            PREFILL_PIPELINE),
	};

	json_decref(run_phase(run, &phase));
	if (run->latest.counts.errors > 0)
		arc_perf_warn("prefill: %" PRIu64 " of %" PRIu64 " keys were stored",
		              run->latest.counts.stored, workload->key_count);
	return arc_perf_exit_status(&run->latest.counts);
}

static enum arc_status_class
measure(struct arc_perf_run *run, const struct arc_perf_phase *phase)
{
	json_t *report = run_phase(run, phase);

	keep(run, report);
	json_decref(report);
	return arc_perf_exit_status(&run->result.counts);
}

/* Runs one step of a sweep and appends it to steps. True if it kept within the limit. */
static bool
try_rate(struct arc_perf_run *run, struct arc_perf_phase phase, uint64_t rate, json_t *steps)
{
	struct arc_histogram *latency;
	char name[48];
	json_t *step;
	bool within;

	snprintf(name, sizeof(name), "sweep at %" PRIu64 "/s", rate);
	phase.name = name;
	phase.rate = rate;
	step = run_phase(run, &phase);
	latency = arc_perf_combine(run->latest.latency);
	within = run->latest.counts.errors == 0 && !arc_perf_interrupted() && latency->max > 0 &&
	         arc_histogram_percentile(latency, 99) <= run->options->sweep_p99;
	free(latency);
	if (within || run->report == NULL)
		keep(run, step);
	json_object_del(step, "nodes");
	json_object_del(step, "latency_curve");
	json_object_set_new(step, "within_limit", json_boolean(within));
	json_array_append_new(steps, step);
	return within;
}

/* Doubles the rate until it passes the limit, then bisects. */
static enum arc_status_class
sweep(struct arc_perf_run *run, const struct arc_perf_phase *phase)
{
	json_t *steps = json_array();
	uint64_t bisections = run->options->sweep_steps;
	uint64_t rate = phase->rate;
	uint64_t good = 0;
	uint64_t bad = 0;

	do {
		if (try_rate(run, *phase, rate, steps))
			good = rate;
		else
			bad = rate;
		rate = bad == 0 ? ARC_MIN(2 * good, ARC_PERF_RATE_MAX) : (good + bad) / 2;
	} while (rate > good && !arc_perf_interrupted() && (bad == 0 || bisections-- > 0));

	json_object_set_new(run->report, "sweep",
	                    json_pack("{sf sI so}", "p99_limit_us",
	                              (double)run->options->sweep_p99 / ARC_US, "max_rate",
	                              (json_int_t)good, "steps", steps));
	if (good > 0)
		return ARC_CLASS_OK;
	return ARC_MAX(arc_perf_exit_status(&run->result.counts), ARC_CLASS_DECLINED);
}

enum arc_status_class
arc_perf_run(struct arc_perf_run *run)
{
	const struct arc_perf_options *options = run->options;
	const struct arc_perf_workload every_key = arc_perf_workload_prefill(run->workload);
	struct arc_perf_phase phase = {
		.name = "warm-up",
		.workload = run->workload,
		.region = run->region,
		.duration = options->settings.warmup,
		.requests = ARC_PERF_UNSET,
		.pipeline = options->settings.pipeline,
		.rate = options->rate,
		.poisson = options->arrival == ARC_PERF_POISSON,
		.verify = options->settings.verify,
	};
	enum arc_status_class status = options->prefill ? prefill(run, &every_key) : ARC_CLASS_OK;

	if (status != ARC_CLASS_OK)
		return status;
	if (phase.duration > 0)
		json_decref(run_phase(run, &phase));
	phase.name = "measuring";
	phase.duration = options->settings.test_time;
	phase.requests = options->requests;
	status = options->sweep_p99 == ARC_PERF_UNSET ? measure(run, &phase) : sweep(run, &phase);

	json_object_update_new(run->report,
	                       json_pack("{sI sb sb}", "mismatches", (json_int_t)run->mismatches,
	                                 "verified", phase.verify, "interrupted",
	                                 arc_perf_interrupted()));
	return run->mismatches > 0 ? ARC_CLASS_FAILURE : status;
}
