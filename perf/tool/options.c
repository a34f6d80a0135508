#include "tool/options.h"

#include <ctype.h>

#define FLAG(member, ...) ARC_OPTION_OF(struct arc_perf_options, member, "Run", __VA_ARGS__)
#define OPEN_LOOP_PIPELINE 16384
#define SWEEP_FIRST_RATE 10000
#define SWEEP_STEP_TIME ARC_SECOND

static const struct arc_option flags[] = {
	FLAG(preset, "preset", CHOICE, "arcus-set|arcus-get|arcus-1:9|arcus-3:7|arcus-5:5", "", 0,
             0,
             "A workload that Arcus publishes: 50-byte values at that ratio, prefilled if it has "
             "gets. Other flags override it."),
	FLAG(prefill, "prefill", SWITCH, "", "", 0, 0, "Set every key first, unmeasured."),
	FLAG(requests, "requests", COUNT, "N", "", 1, INT64_MAX,
             "Stop after this many requests in all. There is then no default time limit."),
	FLAG(rate, "rate", COUNT, "N", "0", 0, ARC_PERF_RATE_MAX,
             "An open loop: this many requests a second in all, each timed from when it was due. "
             "0 is a closed loop."),
	FLAG(arrival, "arrival", CHOICE, "fixed|poisson", "fixed", 0, 0,
             "How an open loop spaces its requests."),
	FLAG(sweep_p99, "sweep-p99", SECONDS, "DURATION", "", 1, 3600 * ARC_SECOND,
             "Find the highest rate with no errors and a p99 within this, such as 500us. It starts "
             "at --rate, or 10000; each step lasts --test-time, or 1 second."),
	FLAG(sweep_steps, "sweep-steps", COUNT, "N", "4", 0, 30,
             "Bisections after doubling has passed the limit."),
	FLAG(cpu_list, "cpus", TEXT, "LIST", "", 0, 0,
             "Pin the workers, in order, to these CPUs, such as 2,4-6."),
	FLAG(progress, "progress", CHOICE, "auto|on|off", "auto", 0, 0,
             "A line on stderr as each phase starts, and every second. auto: on a terminal."),
	FLAG(hgrm, "hgrm", TEXT, "FILE", "", 0, 0,
             "Also write the latency distribution in HdrHistogram's text format."),
	FLAG(region, "region", SWITCH, "", "", 0, 0,
             "Send the requests through a region with the default options."),
	FLAG(idle_region, "idle-region", SWITCH, "", "", 0, 0,
             "Open a region that no request uses, to show what that costs the others."),
	{.offset = 0},
};

/* In the order of the flag's choices. */
static const char *const preset_ratios[] = {"1:0", "0:1", "1:9", "3:7", "5:5"};

static const char purpose[] =
	"Loads an Arcus or memcached cluster, and measures throughput and latency.\n"
	"In a configuration file, its own options go in the section [perf].\n"
	"Exit status: 0 done, 1 a set was declined or no rate met the limit, 2 bad usage,\n"
	"3 a request failed or a value was wrong. Misses are not failures.";

/* An option wins over the preset, unless it is from a file and the preset is a flag. */
static bool
yields_to_preset(const struct arc_config *config, const char *name)
{
	return arc_config_origin(config, "perf", name) <
	       arc_config_origin(config, "perf", "preset");
}

static void
apply_preset(struct arc_perf_options *options, const struct arc_config *config)
{
	if (yields_to_preset(config, "ratio"))
		options->settings.ratio = preset_ratios[options->preset];
	if (yields_to_preset(config, "data-size"))
		options->settings.data_size = 50;
	if (yields_to_preset(config, "data-size-range"))
		options->settings.data_size_range = "";
	if (yields_to_preset(config, "prefill"))
		options->prefill = options->preset > 0;
}

static bool
read_cpu(const char **text, unsigned long *cpu)
{
	char *end;

	if (!isdigit((unsigned char)**text))
		return false;
	*cpu = strtoul(*text, &end, 10);
	*text = end;
	return *cpu < CPU_SETSIZE;
}

static bool
parse_cpus(struct arc_perf_options *options)
{
	const char *text = options->cpu_list;

	do {
		unsigned long first, last;

		if (!read_cpu(&text, &first))
			return false;
		last = first;
		if (*text == '-') {
			text++;
			if (!read_cpu(&text, &last) || last < first)
				return false;
		}
		while (first <= last && options->cpu_count < ARC_DIM(options->cpus))
			options->cpus[options->cpu_count++] = first++;
	} while (*text++ == ',');
	return text[-1] == '\0';
}

static void
resolve_defaults(struct arc_perf_options *options)
{
	struct arc_perf_settings *settings = &options->settings;
	bool sweep = options->sweep_p99 != ARC_PERF_UNSET;

	if (sweep && options->rate == 0)
		options->rate = SWEEP_FIRST_RATE;
	if (settings->pipeline == ARC_PERF_UNSET)
		settings->pipeline = options->rate > 0 ? OPEN_LOOP_PIPELINE : 1;
	if (settings->test_time == ARC_PERF_UNSET && options->requests == ARC_PERF_UNSET)
		settings->test_time = sweep ? SWEEP_STEP_TIME : ARC_PERF_DEFAULT_TEST_TIME;
}

void
arc_perf_options_parse(struct arc_perf_options *options, struct arc_config *config, int argc,
                       char **argv)
{
	const struct arc_perf_flags tables[] = {
		{"Workload", arc_perf_setting_flags, &options->settings},
		{"Run", flags, options},
		{0},
	};

	arc_perf_config_parse(purpose, tables, config, argc, argv);
	if (options->preset != ARC_PERF_UNSET)
		apply_preset(options, config);
	if (*options->cpu_list != '\0' && !parse_cpus(options))
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT,
		              "option 'cpus' needs a list such as 2,4-6, not '%s'",
		              options->cpu_list);
	resolve_defaults(options);
}
