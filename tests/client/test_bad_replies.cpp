#include "fixture.h"

class BadReplies : public Scripted
{
protected:
	void expect_reset(const std::string &reply, const Summaries &expected, const char *cause)
	{
		Peer &culprit = peer();

		run();
		culprit.send(reply);
		run();
		EXPECT_FALSE(culprit.open) << reply;
		ASSERT_FALSE(results.empty()) << reply;
		EXPECT_NE(results.back().detail_text.find(cause), std::string::npos)
			<< results.back().detail_text;
		EXPECT_EQ(results.take(), expected) << reply;
		run(2 * ARC_SECOND);
	}
};

TEST_F(BadReplies, FailEveryRequestOnTheConnectionAndNameTheCause)
{
	const std::pair<std::string, const char *> cases[] = {
		{value_reply("z", "1"), "not asked for here: \"z\""},
		{value_reply("aa", "1"), "not asked for"},
		{"STORED\r\n", "does not answer a get"},
		{"\x1b[2Jjunk\r\n", "malformed: \"?[2Jjunk\""},
		{"VALUE a 0 -1\r\n", "malformed"},
		{"VALUE a 0 9223372036854775808\r\n", "larger than max-value-size"},
		{"VALUE a 0 1\r\nxy\r\nEND\r\n", "does not end where its length says"},
		{"VALUE " + std::string(20000, 'k') + " 0 1\r\n", "too long"}};

	start();
	for (const auto &[reply, cause] : cases) {
		get("a");
		set("b", "v");
		expect_reset(reply, {"a:protocol_error", "b:protocol_error?"}, cause);
	}
	EXPECT_EQ(counter("protocol_errors"), std::size(cases));
}

TEST_F(BadReplies, ValuesOutOfOrderAreNeverTakenForMisses)
{
	start();
	get("a");
	get("b");
	expect_reset(value_reply("b", "2") + value_reply("a", "1") + "END\r\n",
	             {"b=2", "a:protocol_error"}, "not asked for");
}

TEST_F(BadReplies, AValueForALaterCommandIsNotTakenEarly)
{
	start();
	get("a");
	set("b", "new");
	get("b");
	expect_reset(value_reply("b", "old") + "END\r\n",
	             {"a:protocol_error", "b:protocol_error?", "b:protocol_error"},
	             "not asked for");
}

TEST_F(BadReplies, TheAnswerToAnotherKindOfCommandIsRefused)
{
	const std::pair<arc_op, std::string> cases[] = {{ARC_OP_SET, "DELETED\r\n"},
	                                                {ARC_OP_SET, "5\r\n"},
	                                                {ARC_OP_INCR, "STORED\r\n"},
	                                                {ARC_OP_DELETE, "END\r\n"},
	                                                {ARC_OP_TOUCH, "VALUE a 0 5\r\nab"}};

	start();
	for (const auto &[op, reply] : cases) {
		submit(request_of(op, "a"));
		expect_reset(reply, {"a:protocol_error?"}, "does not answer its command");
	}
	submit(request_of(ARC_OP_GETS, "a"));
	expect_reset(value_reply("a", "1"), {"a:protocol_error"}, "no CAS token");
}

TEST_F(BadReplies, OneThatNobodyAwaitsCannotLieInWaitForTheNextRequest)
{
	start();
	Peer &first = peer();

	run(2 * ARC_SECOND);
	answer("STOR");
	EXPECT_FALSE(first.open);
	submit(request_of(ARC_OP_ADD, "a"));
	run();
	EXPECT_EQ(answer("NOT_STORED\r\n"), Summaries{"a:not_stored"});
}

TEST_F(BadReplies, OneCutOffAtAnyByteYieldsNoPartOfAValue)
{
	const std::string reply = value_reply("a", "hello");

	start();
	for (size_t len = 1; len < reply.size(); len++) {
		get("a");
		run();
		peer().send(reply.substr(0, len));
		peer().hangs_up = true;
		run();
		ASSERT_EQ(results.size(), 1U);
		EXPECT_EQ(results[0].detail_text, "the reply was cut off: it hung up");
		EXPECT_EQ(completed(2 * ARC_SECOND), Summaries{"a:connection_lost"});
	}
}

TEST_F(BadReplies, SuccessBeforeTheValueWasSentIsRefused)
{
	start();
	peer().window = 100;
	set("a", std::string(1000, 'v'));
	expect_reset("STORED\r\n", {"a:protocol_error?"}, "before its command was sent");
	peer().window = 6;
	get("a");
	get("b");
	expect_reset("END\r\n", {"a:protocol_error", "b:protocol_error"}, "no request awaits");
}

TEST_F(BadReplies, ARejectedStoreResetsSinceItsDataMayRunAsCommands)
{
	start();
	set("a", "delete b");
	submit(request_of(ARC_OP_DELETE, "c"));
	expect_reset("CLIENT_ERROR bad command line format\r\nDELETED\r\n",
	             {"a:client_error", "c:connection_lost?"}, "bad command line format");
}

TEST_F(BadReplies, AnErrorThatTheServerRecoversFromFailsOnlyItsCommand)
{
	start({{"merge-window", "9"}});
	get("a");
	get("b");
	set("c", "v");
	submit(request_of(ARC_OP_INCR, "d"));
	get("e");
	run();
	EXPECT_EQ(answer("SERVER_ERROR Connection timed out\r\n"
	                 "CLIENT_ERROR invalid prefix name\r\nERROR\r\n" +
	                 value_reply("e", "5") + "END\r\n"),
	          (Summaries{"a:server_error", "b:server_error", "c:bad_prefix", "d:client_error",
	                     "e=5"}));
	EXPECT_TRUE(peer().open);
}

TEST_F(BadReplies, AProxysErrorForOneKeyLeavesNoMissAndTheReplyGoesOn)
{
	start({{"merge-window", "9"}});
	for (const char *key : {"a", "b", "c"})
		get(key);
	set("d", "v");
	get("e");
	run();
	EXPECT_EQ(answer("SERVER_ERROR backend failure\r\n" + value_reply("b", "2") +
	                 "END\r\nSERVER_ERROR backend failure\r\nEND\r\n"),
	          (Summaries{"b=2", "a:server_error", "c:server_error", "d:server_error?",
	                     "e:not_found"}));
	EXPECT_TRUE(peer().open);
}

TEST_F(BadReplies, AnUnknownErrorInAMultiGetResetsSinceItsEndMayFollow)
{
	start({{"merge-window", "9"}});
	get("a");
	get("b");
	run();
	get("c");
	expect_reset("SERVER_ERROR no route\r\nEND\r\n",
	             {"a:server_error", "b:server_error", "c:connection_lost"}, "no route");
}

TEST_F(BadReplies, AGetThatMemcachedHadNoMemoryForResetsSinceRepliesWereDropped)
{
	start();
	submit(request_of(ARC_OP_INCR, "a"));
	submit(request_of(ARC_OP_INCR, "b"));
	get("c");
	submit(request_of(ARC_OP_INCR, "d"));
	expect_reset("SERVER_ERROR out of memory writing get response\r\n4\r\n",
	             {"a:server_no_memory?", "b:connection_lost?", "c:connection_lost",
	              "d:connection_lost?"},
	             "out of memory");
}

TEST_F(BadReplies, AValueRefusedWhileItIsBeingSentIsStillSentWhole)
{
	const std::string value(20000, 'v');

	start();
	peer().window = 5000;
	set("big", value);
	get("a");
	run();
	EXPECT_EQ(answer("SERVER_ERROR object too large for cache\r\n"),
	          Summaries{"big:too_large"});
	peer().window = SIZE_MAX;
	EXPECT_TRUE(sent() == "set big 0 0 20000\r\n" + value + "\r\nget a\r\n");
	EXPECT_EQ(answer(value_reply("a", "1") + "END\r\n"), Summaries{"a=1"});
}
