#include "common/settings.h"

#define FLAG(member, ...) ARC_OPTION_OF(struct arc_perf_settings, member, "Workload", __VA_ARGS__)
#define KEY_NUMBER_MAX (UINT64_C(1) << 52) /* exact in a double */
#define YEAR (ARC_SECOND * 86400 * 365)

const struct arc_option arc_perf_setting_flags[] = {
	FLAG(ratio, "ratio", TEXT, "SET:GET", "1:10", 0, 0,
             "This many sets, then this many gets, over and over."),
	FLAG(data_size, "data-size", BYTES, "BYTES", "32", 0, 1 << 30, "The size of a value."),
	FLAG(data_size_range, "data-size-range", TEXT, "MIN-MAX", "", 0, 0,
             "Draw each set's size uniformly from this range of bytes instead."),
	FLAG(key_prefix, "key-prefix", TEXT, "TEXT", "memtier-", 0, 0,
             "A key is this text and a number."),
	FLAG(key_minimum, "key-minimum", COUNT, "N", "1", 0, KEY_NUMBER_MAX, "The lowest number."),
	FLAG(key_maximum, "key-maximum", COUNT, "N", "10000", 0, KEY_NUMBER_MAX,
             "The highest number."),
	FLAG(key_pattern, "key-pattern", TEXT, "SET:GET", "R:R", 0, 0,
             "How sets and gets choose keys: R uniform, S sequential, P sequential in each "
             "worker's share, G Gaussian, Z Zipf. One letter stands for both."),
	FLAG(key_median, "key-median", COUNT, "N", "", 0, KEY_NUMBER_MAX,
             "The centre of G. By default the middle of the range."),
	FLAG(key_stddev, "key-stddev", COUNT, "N", "", 1, KEY_NUMBER_MAX,
             "The standard deviation of G. By default a sixth of the range."),
	FLAG(key_zipf_exp, "key-zipf-exp", TEXT, "NUMBER", "1", 0, 0,
             "The exponent of Z, above 0 and up to 5. The lowest key is the hottest."),
	FLAG(seed, "seed", COUNT, "N", "1", 0, UINT64_MAX, "Selects the random sequence."),
	FLAG(pipeline, "pipeline", COUNT, "N", "", 1, 1 << 22,
             "Requests in flight per worker. By default 1, or up to 16384 in an open loop."),
	FLAG(test_time, "test-time", SECONDS, "SECONDS", "", 0, YEAR,
             "How long to measure: 10, 0.5 or 200ms. By default 10 seconds."),
	FLAG(warmup, "warmup", SECONDS, "SECONDS", "0", 0, YEAR,
             "Run the same load for this long first, unmeasured."),
	FLAG(verify, "verify", SWITCH, "", "", 0, 0,
             "Check every byte of every hit against the value that its key should have."),
	FLAG(json, "json", SWITCH, "", "", 0, 0, "Print the result as JSON instead of a summary."),
	{.offset = 0},
};
