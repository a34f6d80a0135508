#include <gtest/gtest.h>

#include <random>

#include "../support/recording.h"
#include "transcript.h"

using Events = std::vector<std::string>;

static void
expect_same_at_every_split(const std::string &reply)
{
	const Events whole = transcribe({reply});
	Events bytes;

	for (size_t cut = 1; cut < reply.size(); cut++)
		ASSERT_EQ(transcribe({reply.substr(0, cut), reply.substr(cut)}), whole)
			<< reply << " cut at " << cut;
	for (char byte : reply)
		bytes.emplace_back(1, byte);
	EXPECT_EQ(transcribe(bytes), whole) << reply;
}

static arc_line
parse_line(const char *text)
{
	arc_line line{};

	EXPECT_TRUE(arc_line_parse(text, strlen(text), &line)) << text;
	return line;
}

TEST(Parser, ReadsEveryRecordedKeyValueReplySplitAtEveryByte)
{
	const std::set<std::string> verbs = {"get",     "gets",    "mget", "mgets",  "set",
	                                     "add",     "replace", "cas",  "delete", "append",
	                                     "prepend", "incr",    "decr", "touch",  "version"};
	size_t tried = 0;

	for (const Exchange &exchange : load_recording("arcus-1.15/key-value.jsonl")) {
		if (!verbs.count(exchange.send.substr(0, exchange.send.find_first_of(" \r"))))
			continue;
		Events events = transcribe({exchange.reply});

		ASSERT_FALSE(events.empty());
		EXPECT_TRUE(isdigit(events.back()[0])) << exchange.reply << events.back();
		expect_same_at_every_split(exchange.reply);
		tried++;
	}
	EXPECT_EQ(tried, 32U);
}

TEST(Parser, FramesDataByLengthAlone)
{
	for (const std::string &data :
	     {std::string(), std::string("OK"), std::string("END\r\n"), std::string("\r\n"),
	      std::string("VALUE k 0 1\r\nx\r\nEND\r\n"), std::string("\0\n\r\xff", 4)}) {
		std::string reply =
			"VALUE k 7 " + std::to_string(data.size()) + "\r\n" + data + "\r\nEND\r\n";

		EXPECT_EQ(transcribe({reply}),
		          (Events{"0/0 k #0 flags 7 [" + data + "]", "1/0 END #0"}));
		expect_same_at_every_split(reply);
	}
}

TEST(Parser, KeepsTheLargestNumbersExact)
{
	arc_line line = parse_line("VALUE k 4294967295 3 18446744073709551615");

	EXPECT_EQ(line.flags, UINT32_MAX);
	EXPECT_EQ(line.number, UINT64_MAX);
	EXPECT_EQ(parse_line("18446744073709551615").number, UINT64_MAX);
}

TEST(Parser, TakesTheLongestKey)
{
	std::string key(ARC_KEY_MAX, 'k');
	std::string reply = "VALUE " + key + " 4294967295 1 18446744073709551615\r\nx\r\n";

	EXPECT_EQ(transcribe({reply.substr(0, 2000), reply.substr(2000)}),
	          Events{"0/0 " + key + " #18446744073709551615 flags 4294967295 [x]"});
}

TEST(Parser, RefusesMalformedRepliesAtEverySplit)
{
	for (const char *reply : {"\r\n",
	                          "\n",
	                          "END\n",
	                          "END \r\n",
	                          "ENDS\r\n",
	                          "ERRORS\r\n",
	                          "end\r\n",
	                          "12a\r\n",
	                          "-1\r\n",
	                          "18446744073709551616\r\n",
	                          "VALUE\r\n",
	                          "VALUE k\r\n",
	                          "VALUE  0 1\r\n",
	                          "VALUE k 0\r\n",
	                          "VALUE k 0 -1\r\n",
	                          "VALUE k 0 1 \r\n",
	                          "VALUE k 0 1 2 3\r\n",
	                          "VALUE k  0 1\r\n",
	                          "VALUE k 4294967296 1\r\n",
	                          "VALUE k 0 9223372036854775808\r\n",
	                          "VALUE k 0 18446744073709551615\r\n",
	                          "VALUE k 0 99999999999999999999\r\n",
	                          "VALUE k 0 1048577\r\n",
	                          "VALUE k 0 1\r\nxy\r\n",
	                          "VALUE k 0 2\r\nx\r\nEND\r\n",
	                          "VALUE k 0 1\r\nx\rE"}) {
		Events events = transcribe({reply});

		ASSERT_EQ(events.size(), 1U) << reply;
		EXPECT_EQ(events[0].rfind("error: ", 0), 0U) << reply;
		expect_same_at_every_split(reply);
	}
}

TEST(Parser, GivesUpOnALineWithoutAnEnd)
{
	const Events too_long = {"error: a line is too long"};

	EXPECT_EQ(transcribe({"VALUE " + std::string(20000, 'k') + " 0 1\r\nx\r\n"}), too_long);
	EXPECT_EQ(transcribe(Events(100, std::string(100, 'x'))), too_long);
}

TEST(Parser, StaysFailed)
{
	auto parser = std::make_unique<arc_parser>();
	const std::string input = "junk\r\nSTORED\r\n";
	const char *pos = input.data();
	arc_line line{};

	arc_parser_reset(parser.get(), 100);
	for (int i = 0; i < 2; i++)
		EXPECT_EQ(arc_parser_next(parser.get(), &pos, input.data() + input.size(), &line),
		          ARC_PARSE_ERROR);
}

TEST(Parser, TheShortcutForStoredTakesOnlyThatWholeLine)
{
	auto parser = std::make_unique<arc_parser>();
	const auto takes = [&](const std::string &text) {
		const char *pos = text.data();

		return arc_parser_take_stored(parser.get(), &pos, pos + text.size());
	};
	const char *start = "NOT_";
	arc_line line{};

	arc_parser_reset(parser.get(), 1 << 20);
	EXPECT_TRUE(takes("STORED\r\n"));
	EXPECT_EQ(transcribe({"STORED\r\n"}), Events{describe_line(arc_line_stored, "STORED")});
	EXPECT_EQ(arc_line_stored.answer, parse_line("STORED").answer);
	EXPECT_FALSE(takes("STORED\r"));
	ASSERT_EQ(arc_parser_next(parser.get(), &start, start + 4, &line), ARC_PARSE_MORE);
	EXPECT_FALSE(takes("STORED\r\n")) << "it is the end of NOT_STORED";
}

TEST(Parser, TheShortcutTakesOnlyWhatTheParserWould)
{
	const std::string key = "some:longer:key";
	const std::vector<std::string> tails = {
		" 12 5 77\r\nhello\r\nEND\r\n",     " 0 11\r\nhello world\r\n",
		" 4294967295 0000005\r\nhello\r\n", " 000000000000001 1\r\nx\r\n",
		" 0 18446744073709551617\r\nx\r\n", " 18446744073709551617 1\r\nx\r\n",
	};
	auto parser = std::make_unique<arc_parser>();
	std::mt19937 random(1);
	size_t taken = 0;

	arc_parser_reset(parser.get(), 1 << 20);
	for (int round = 0; round < 40000; round++) {
		const std::string good = "VALUE " + key + tails[random() % tails.size()];
		std::vector<char> bytes(good.begin(),
		                        good.end() - (round % 4 == 0 ? random() % 30 : 0));
		arc_line line{};

		bytes[random() % bytes.size()] = " 019\r\nkV"[random() % 8];
		const char *start = bytes.data();
		const char *after = arc_parser_take_value(parser.get(), start, start + bytes.size(),
		                                          key.data(), key.size(), &line);

		if (after == nullptr)
			continue;
		ASSERT_EQ(transcribe({{start, after}}), Events{describe_line(line, key)});
		taken++;
	}
	EXPECT_GT(taken, 1000U);
}
