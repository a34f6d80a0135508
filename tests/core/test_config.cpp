#include <gtest/gtest.h>

#include <vector>

extern "C" {
#include "core/config.h"
#include "core/log.h"
}

class Config : public testing::Test
{
protected:
	~Config() override { arc_config_free(config); }

	std::string failure()
	{
		arc_error error{};

		return arc_config_check(config, &error) == ARC_OK ? "" : error.message;
	}

	arc_config *config = arc_config_new();
};

TEST_F(Config, HasTheDocumentedDefaults)
{
	EXPECT_EQ(config->options.timeout, 700 * ARC_MS);
	EXPECT_EQ(config->options.queue_limit, 16384U);
	EXPECT_EQ(config->options.reconnect_delay, ARC_SECOND);
	EXPECT_TRUE(config->options.merge_gets);
	EXPECT_STREQ(config->options.servers, "");
}

TEST_F(Config, EveryDefaultIsAValidValue)
{
	for (size_t i = 0; const arc_option_info *option = arc_option_describe(i); i++)
		EXPECT_EQ(arc_config_set(config, option->name, option->default_value), ARC_OK)
			<< option->name;
}

TEST_F(Config, ReadsQuantitiesAsPeopleWriteThem)
{
	const std::pair<const char *, uint64_t> durations[] = {
		{"250us", 250000}, {"1.5s", 1500000000},   {" 2 MS\r\n", 2000000},
		{"3µs", 3000},     {"1min", 60000000000U}, {"0.001s", 1000000}};
	const std::pair<const char *, uint64_t> sizes[] = {
		{"4096", 4096}, {"8k", 8192}, {"1 MiB", 1 << 20}, {"0.5GB", 1 << 29}};

	for (auto [text, value] : durations) {
		EXPECT_EQ(arc_config_set(config, "timeout", text), ARC_OK) << text;
		EXPECT_EQ(config->options.timeout, value) << text;
	}
	for (auto [text, value] : sizes) {
		EXPECT_EQ(arc_config_set(config, "queue-bytes", text), ARC_OK) << text;
		EXPECT_EQ(config->options.queue_bytes, value) << text;
	}
}

TEST_F(Config, RefusesABadValueAndKeepsTheOldOne)
{
	for (const char *text : {"700", "", "ms", "-1s", "1,5s", "1.s", "0", "1e3ms", "5 s s",
	                         "25h", "18446744073709551616ns", "18446744073709551615h"}) {
		EXPECT_EQ(arc_config_set(config, "timeout", text), ARC_INVALID_ARGUMENT) << text;
		EXPECT_EQ(config->options.timeout, 700 * ARC_MS) << text;
	}
	EXPECT_EQ(arc_config_set(config, "queue-limit", "16.000"), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(arc_config_set(config, "driver", "dpd"), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(arc_config_set(config, "merge-gets", "maybe"), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(arc_config_set(config, "servers", nullptr), ARC_INVALID_ARGUMENT);
}

TEST_F(Config, RemembersAFailureUntilItIsCorrected)
{
	arc_config_set(config, "workers", "many\n\x1b");
	arc_config_set(config, "service", "test");
	EXPECT_EQ(failure(), "option 'workers' needs a whole number from 1 to 128, not 'many?\?'");
	arc_config_set(config, "workers", "2");
	EXPECT_EQ(failure(), "");
	arc_config_set(config, "wrokers", "2");
	EXPECT_EQ(failure().rfind("unknown option 'wrokers'", 0), 0U);
}

TEST_F(Config, ACopyOutlivesItsOriginal)
{
	arc_config_set(config, "service", "test");
	arc_config_set(config, "merge-gets", "Off");
	arc_config *copy = arc_config_copy(config);

	arc_config_free(config);
	config = copy;
	EXPECT_STREQ(config->options.service, "test");
	EXPECT_STREQ(arc_config_get(config, "merge-gets"), "Off");
	EXPECT_FALSE(config->options.merge_gets);
}

TEST_F(Config, TakesItsOwnArgumentsAndLeavesTheRest)
{
	std::vector<std::string> words = {"prog", "--timeout=1s", "get", "--json", "--workers",
	                                  "3",    "key",          "--",  "--zk",   "x"};
	std::vector<char *> argv;

	argv.reserve(words.size());
	for (auto &word : words)
		argv.push_back(word.data());
	int argc = static_cast<int>(argv.size());

	ASSERT_EQ(arc_config_parse_args(config, &argc, argv.data(), nullptr), ARC_OK);
	EXPECT_EQ(std::vector<std::string>(argv.begin(), argv.begin() + argc),
	          (std::vector<std::string>{"prog", "get", "--json", "key", "--", "--zk", "x"}));
	EXPECT_EQ(config->options.timeout, ARC_SECOND);
	EXPECT_EQ(config->options.workers, 3U);
	EXPECT_STREQ(config->options.zk, "");
}

TEST_F(Config, NamesAnOptionThatLacksItsValue)
{
	std::string name = "prog";
	std::string option = "--servers";
	char *argv[] = {name.data(), option.data(), nullptr};
	int argc = 2;
	arc_error error{};

	EXPECT_EQ(arc_config_parse_args(config, &argc, argv, &error), ARC_INVALID_ARGUMENT);
	EXPECT_STREQ(error.message, "option 'servers' needs a value: HOST[:PORT],...");
}

TEST_F(Config, LogsOneCleanLineAtOrAboveItsLevel)
{
	std::string log;

	arc_config_set_log(
		config,
		[](void *context, arc_log_level, const char *component, const char *message) {
			*static_cast<std::string *>(context) += std::string(component) + message;
		},
		&log);
	arc_log(config, ARC_LOG_INFO, ARC_LOG_CLIENT, "quiet");
	arc_log(config, ARC_LOG_WARNING, ARC_LOG_PORT, "%s", "one\nline");
	EXPECT_EQ(log, "portone?line");
}
