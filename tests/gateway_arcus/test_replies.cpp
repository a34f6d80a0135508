/* The replies to Arcus's commands, in the server's form. */
#include "fixture.h"

class ArcusRecordings : public Arcus, public testing::WithParamInterface<const char *>
{
protected:
	/* The gateway answers these itself, and then sends less than the client did. */
	static bool is_refused(const Exchange &exchange)
	{
		return exchange.reply == "ATTR_ERROR not found\r\n" ||
		       exchange.reply.find("command overflow") != std::string::npos;
	}

	/* A pipe with several keys travels in stages. */
	static bool is_staged(const Exchange &exchange)
	{
		return exchange.send.rfind("lop insert p:none", 0) == 0;
	}
};

TEST_P(ArcusRecordings, PassThroughUnchanged)
{
	size_t replayed = 0;

	start();
	for (const Exchange &exchange :
	     load_recording(std::string("arcus-1.15/") + GetParam() + ".jsonl")) {
		SCOPED_TRACE(exchange.send.substr(0, 100));
		if (!arc_arcus_serves(exchange.send.data(), exchange.send.find(' ')) ||
		    is_refused(exchange) || is_staged(exchange))
			continue;
		say(exchange.send);
		ASSERT_TRUE(sent() == exchange.send);
		ASSERT_EQ(hear(exchange.reply), exchange.reply);
		replayed++;
	}
	EXPECT_GE(replayed, 8U);
}

INSTANTIATE_TEST_SUITE_P(Arcus, ArcusRecordings,
                         testing::Values("list", "set", "map", "btree", "btree-trim", "btree-multi",
                                         "pipe"));

TEST_F(Arcus, AttributesComeInTheOrderAsked)
{
	start();
	say("getattr k count type count\r\n");
	EXPECT_EQ(sent(), "getattr k type count\r\n");
	EXPECT_EQ(hear("ATTR type=set\r\nATTR count=2\r\nEND\r\n"),
	          "ATTR count=2\r\nATTR type=set\r\nATTR count=2\r\nEND\r\n");
}

TEST_F(Arcus, NoreplyHidesAnswersAndErrors)
{
	start();
	say(insert("k", " noreply") + "lop delete k x noreply\r\n" + insert("k", " noreply"));
	EXPECT_EQ(sent(), insert("k") + insert("k"));
	EXPECT_EQ(hear("STORED\r\nCLIENT_ERROR too large value\r\n"), "");
	EXPECT_TRUE(slots.empty());
}

TEST_F(Arcus, MgetListsKeysAsAskedWhicheverNodeIsFirst)
{
	start({}, {1, 2});
	std::string a = key_on(1), b = key_on(2), keys = a + " " + b;
	std::string rows = "VALUE " + b + " TRIMMED 7 1\r\nELEMENT 5 0x0A 2 hi\r\n";

	say("bop mget " + std::to_string(keys.size()) + " 2 0..9 5\r\n" + keys + "\r\n");
	EXPECT_EQ(hear(rows + "END\r\n", 2), "");
	EXPECT_EQ(hear("VALUE " + a + " NOT_FOUND\r\nEND\r\n", 1),
	          "VALUE " + a + " NOT_FOUND\r\n" + rows + "END\r\n");
}

TEST_F(Arcus, SmgetSkipsItsOffsetAfterTheMerge)
{
	start();
	say("bop smget 7 4 0..9 1 2 duplicate\r\nz,a,b,y\r\n");
	EXPECT_EQ(sent(), "bop smget 7 4 0..9 3 duplicate\r\nz a b y\r\n");
	EXPECT_EQ(hear("ELEMENTS 3\r\na 0 1 1 x\r\nb 0 1 1 y\r\na 0 2 1 z\r\nMISSED_KEYS 2\r\n"
	               "y NOT_FOUND\r\nz UNREADABLE\r\nTRIMMED_KEYS 0\r\nDUPLICATED\r\n"),
	          "ELEMENTS 2\r\nb 0 1 1 y\r\na 0 2 1 z\r\nMISSED_KEYS 2\r\n"
	          "z UNREADABLE\r\ny NOT_FOUND\r\nTRIMMED_KEYS 0\r\nEND\r\n");
}

TEST_F(Arcus, TheOldSmgetStopsAtATrim)
{
	start();
	say("bop smget 5 3 9..0 5\r\na b c\r\n");
	EXPECT_EQ(hear("ELEMENTS 3\r\nb 0 4 1 x\r\na 0 4 1 y\r\na 0 2 1 z\r\nMISSED_KEYS 1\r\n"
	               "c NOT_FOUND\r\nTRIMMED_KEYS 1\r\nb 4\r\nDUPLICATED\r\n"),
	          "VALUE 2\r\nb 0 4 1 x\r\na 0 4 1 y\r\nMISSED_KEYS 1\r\nc\r\n"
	          "DUPLICATED_TRIMMED\r\n");
}

TEST_F(Arcus, APrefixIsFoundIfAnyNodeHasIt)
{
	const char *cases[][3] = {{"OK\r\n", "NOT_FOUND\r\n", "OK\r\n"},
	                          {"NOT_FOUND\r\n", "OK\r\n", "OK\r\n"},
	                          {"NOT_FOUND\r\n", "NOT_FOUND\r\n", "NOT_FOUND\r\n"}};

	start({}, {1, 2});
	for (const auto &[first, second, whole] : cases) {
		say("flush_prefix p 5\r\n");
		EXPECT_EQ(sent(1) + sent(2), times(2, "flush_prefix p 5\r\n"));
		EXPECT_EQ(hear(first, 1), "");
		EXPECT_EQ(hear(second, 2), whole);
	}
}
