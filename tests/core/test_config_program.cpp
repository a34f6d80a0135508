#include "config_file.h"

extern "C" {
#include "cache/region_config.h"
}

using ProgramOptions = ConfigFile;

TEST_F(ProgramOptions, StartAtTheirDefaults)
{
	EXPECT_STREQ(shop.greeting, "hi");
	EXPECT_FALSE(shop.verbose);
	EXPECT_EQ(shop.pause, ARC_SECOND);
	EXPECT_EQ(shop.limit, 77U);
}

TEST_F(ProgramOptions, AreFlagsThatComeBeforeTheLibrarys)
{
	ASSERT_EQ(parse({"--verbose", "--pause", ".5", "--timeout", "long", "--client.timeout=2s"}),
	          "");
	EXPECT_TRUE(shop.verbose);
	EXPECT_EQ(shop.pause, 500 * ARC_MS);
	EXPECT_EQ(shop.timeout, 1U);
	EXPECT_EQ(config->options.timeout, 2 * ARC_SECOND);
	ASSERT_EQ(parse({"--verbose=off"}), "");
	EXPECT_FALSE(shop.verbose);
	EXPECT_EQ(parse({"--limit"}), "option 'limit' needs a value: N");
}

TEST_F(ProgramOptions, AFaultyTableIsRefused)
{
	struct Odd {
		int narrow;
		uint64_t wide;
	} odd{};
	const std::pair<arc_option, const char *> cases[] = {
		{ARC_OPTION_OF(Odd, narrow, "", "a", COUNT, "N", "1", 0, 0, ""), "not of the type"},
		{ARC_OPTION_OF(Odd, wide, "", "a_b", COUNT, "N", "1", 0, 0, ""), "lower-case"},
		{ARC_OPTION_OF(Odd, wide, "", "limit", COUNT, "N", "1", 0, 0, ""), "taken"},
		{ARC_OPTION_OF(Odd, wide, "", "config", COUNT, "N", "1", 0, 0, ""), "taken"},
		{ARC_OPTION_OF(Odd, wide, "", "a", COUNT, "N", "1", 2, 3, ""), "from 2 to 3"},
		{ARC_OPTION_OF(Odd, wide, "", "a", COUNT, "N", nullptr, 0, 0, ""), "NULL"},
	};
	const arc_option good = ARC_OPTION_OF(Odd, wide, nullptr, "a", COUNT, "N", "1", 0, 0, "");
	auto add = [&](const char *section, const arc_option &row) {
		return arc_config_add_options(config, section, &row, 1, &odd, &error);
	};

	for (const auto &[row, cause] : cases)
		EXPECT_NE(outcome(add("app odd", row)).find(cause), std::string::npos) << cause;
	for (const char *section : {"odd", "client", "region odd", "app", "app a b", ""})
		EXPECT_EQ(add(section, good), ARC_INVALID_ARGUMENT) << section;
	EXPECT_EQ(odd.wide, 0U);
	ASSERT_EQ(add("app My_App", good), ARC_OK);
	ASSERT_EQ(load("[app My_App]\na = 5"), "");
	EXPECT_EQ(odd.wide, 5U);
	EXPECT_EQ(arc_config_origin(config, "app My_App", "a"), ARC_ORIGIN_FILE);
	EXPECT_EQ(add("app late", good), ARC_WRONG_CONTEXT);
}

TEST_F(ProgramOptions, HelpListsEveryFlagAsItMustBeWritten)
{
	char *text;
	size_t len;
	FILE *stream = open_memstream(&text, &len);

	arc_config_print_help(config, stream);
	fclose(stream);
	for (const char *part :
	     {"\nShop options:\n  --greeting TEXT   ", " What to say. Default: hi.\n  --verbose   ",
	      "\n  --config FILE ", "\n  --timeout short|long ", "\n  --client.timeout DURATION ",
	      "\n  --workers N "})
		EXPECT_NE(strstr(text, part), nullptr) << part;
	free(text);
}

TEST_F(ProgramOptions, AnUnknownNameSuggestsTheNearest)
{
	arc_region_config *region = arc_region_config_new();

	EXPECT_EQ(parse({"--verbos"}), "unknown option '--verbos'; did you mean '--verbose'?");
	EXPECT_EQ(parse({"--Queue_Limit=1"}),
	          "unknown option '--Queue_Limit=1'; did you mean '--queue-limit'?");
	EXPECT_EQ(parse({"-zk"}), "unknown option '-zk'; did you mean '--zk'?");
	EXPECT_EQ(parse({"--server"}), "unknown option '--server'; did you mean '--servers'?");
	EXPECT_EQ(parse({"--keepalive"}),
	          "unknown option '--keepalive'; did you mean '--tcp-keepalive'?");
	EXPECT_EQ(parse({"--colour"}), "unknown option '--colour'; see --help");
	EXPECT_EQ(parse({"word"}), "unexpected argument 'word'; see --help");
	arc_config_set(config, "wrokers", "1");
	EXPECT_EQ(outcome(arc_config_check(config, &error)),
	          "unknown option 'wrokers'; did you mean 'workers'?");
	arc_region_config_set(region, "lifetim", "1s");
	EXPECT_EQ(outcome(arc_region_config_check(region, &error)),
	          "unknown region option 'lifetim'; did you mean 'lifetime'?");
	arc_region_config_free(region);
}

TEST_F(ProgramOptions, ASwapInAnyOptionsNameFindsIt)
{
	std::vector<const char *> names;

	for (size_t i = 0; const arc_option_info *option = arc_option_describe(i); i++)
		names.push_back(option->name);
	names.push_back(nullptr);
	for (size_t i = 0; names[i] != nullptr; i++) {
		std::string word = names[i];

		std::swap(word[word.size() / 2 - 1], word[word.size() / 2]);
		EXPECT_STREQ(arc_suggest(word.c_str(), names.data()), names[i]) << word;
	}
	EXPECT_EQ(arc_suggest("", names.data()), nullptr);
	EXPECT_EQ(arc_suggest(std::string(5000, 'z').c_str(), names.data()), nullptr);
}
