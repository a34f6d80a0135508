/* perf-micro: the cost of each step of a request, on its own and with warm caches. */
#include <jansson.h>
#include <string.h>

#include "core/histogram.h"
#include "micro/micro.h"

#define FLAG(...) ARC_PERF_FLAG(options, __VA_ARGS__)
#define PICOSECONDS_PER_NS 1000

struct options {
	const char *only;
	uint64_t test_time;
	bool json;
};

static const struct arc_option flags[] = {
	FLAG(only, "only", TEXT, "PREFIX", "", 0, 0,
             "Run the benchmark of this name, or else those whose names start with it."),
	FLAG(test_time, "test-time", SECONDS, "SECONDS", "0.2", 0, 3600 * ARC_SECOND,
             "How long to repeat each one."),
	FLAG(json, "json", SWITCH, "", "", 0, 0, "Print an object of nanoseconds by name."),
	{.offset = 0},
};

/* The part of a name after its last dash is the variant. */
static const struct benchmark {
	const char *name;
	arc_perf_round_fn *round;
	const char *unit;
} benchmarks[] = {
	{"md5-one-key", arc_perf_micro_md5, "a key, by scalar MD5, one call each"},
	{"hash-scalar", arc_perf_micro_hash, "a key, in a batch"},
	{"hash-avx2", arc_perf_micro_hash, "a key, in a batch"},
	{"hash-avx512", arc_perf_micro_hash, "a key, in a batch"},
	{"ring-10", arc_perf_micro_ring, "a lookup among 10 nodes"},
	{"ring-1000", arc_perf_micro_ring, "a lookup among 1,000 nodes"},
	{"encode-get", arc_perf_micro_encode, "a key of a merged get"},
	{"encode-set", arc_perf_micro_encode, "a command line"},
	{"parse-expected", arc_perf_micro_parse, "a 50-byte value for the key that was expected"},
	{"parse-any", arc_perf_micro_parse, "a 50-byte value, by the general parser"},
	{"checksum-1460", arc_perf_micro_checksum, "a full segment"},
	{"tcp-out-small", arc_perf_micro_tcp_out, "a lone get, from its bytes to a frame"},
	{"tcp-out-full", arc_perf_micro_tcp_out, "a full segment of a burst"},
	{"tcp-in-small", arc_perf_micro_tcp_in, "a lone reply, from a frame to its bytes"},
	{"tcp-in-full", arc_perf_micro_tcp_in, "a full segment of a burst"},
	{"digest-md5", arc_perf_micro_digest, "a 32-byte key, to a prefix and hex"},
	{"digest-sha256", arc_perf_micro_digest, "a 32-byte key, to a prefix and hex"},
	{"digest-xxhash", arc_perf_micro_digest, "a 32-byte key, to a prefix and hex"},
	{"digest-jenkins", arc_perf_micro_digest, "a 32-byte key, to a prefix and hex"},
	{"gzip-20", arc_perf_micro_gzip, "20 kB of JSON"},
	{"gzip-1000", arc_perf_micro_gzip, "1 MB of JSON"},
	{"gunzip-20", arc_perf_micro_gunzip, "20 kB of JSON"},
	{"gunzip-1000", arc_perf_micro_gunzip, "1 MB of JSON"},
};

/* The median round's nanoseconds an operation, or 0 if it cannot run. */
static double
measure(const struct benchmark *benchmark, uint64_t duration)
{
	static struct arc_histogram costs;
	const char *variant = strrchr(benchmark->name, '-') + 1;
	uint64_t end;

	if (benchmark->round(variant).operations == 0)
		return 0;
	memset(&costs, 0, sizeof(costs));
	end = arc_perf_now() + duration;
	do {
		struct arc_perf_round round = benchmark->round(variant);

		arc_histogram_record(&costs, round.time * PICOSECONDS_PER_NS / round.operations, 1);
	} while (arc_perf_now() < end);
	return (double)arc_histogram_percentile(&costs, 50) / PICOSECONDS_PER_NS;
}

/* How much of a name must match, its terminator included if `only` is a whole name. */
static size_t
match_length(const char *only)
{
	size_t len = strlen(only);
	bool found = false;

	for (size_t i = 0; i < ARC_DIM(benchmarks); i++) {
		if (strcmp(benchmarks[i].name, only) == 0)
			return len + 1;
		found |= strncmp(benchmarks[i].name, only, len) == 0;
	}
	if (!found)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "no benchmark's name starts with '%s'", only);
	return len;
}

int
main(int argc, char **argv)
{
	struct options options;
	const struct arc_perf_flags tables[] = {{"Options", flags, &options}, {0}};
	json_t *times;
	size_t len;

	arc_perf_flags_parse("Times each step of a request on its own.", tables, argc, argv);
	len = match_length(options.only);
	arc_perf_clock_calibrate();
	times = json_object();
	for (const struct benchmark *at = benchmarks; at < benchmarks + ARC_DIM(benchmarks); at++) {
		double time = strncmp(at->name, options.only, len) == 0
		                      ? measure(at, options.test_time)
		                      : 0;

		if (time == 0)
			continue;
		json_object_set_new(times, at->name, json_real(time));
		if (!options.json)
			printf("%-16s%8.2f ns  %s\n", at->name, time, at->unit);
	}
	if (options.json) {
		json_dumpf(times, stdout, JSON_REAL_PRECISION(6));
		putchar('\n');
	}
	json_decref(times);
	return ARC_CLASS_OK;
}
