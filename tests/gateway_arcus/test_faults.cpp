/* Arcus's commands when nodes fail, queues fill or clients vanish. */
#include "fixture.h"

TEST_F(Arcus, AFullQueueOnlyDelays)
{
	start({{"queue-limit", "1"}});
	say(insert("a") + insert("b"));
	EXPECT_EQ(sent(), insert("a"));
	EXPECT_EQ(hear("STORED\r\n"), "STORED\r\n");
	EXPECT_EQ(sent(), insert("b"));
	EXPECT_EQ(hear("NOT_FOUND\r\n"), "NOT_FOUND\r\n");
}

TEST_F(Arcus, MoreKeysThanTheQueueHoldsIsAnError)
{
	start({{"queue-limit", "1"}});
	say("bop mget 3 2 0..9 1\r\na b\r\n");
	EXPECT_PRED1(is_server_error, heard());
}

TEST_F(Arcus, ASilentNodeIsAnErrorAndNoMiss)
{
	start({}, {1, 2});
	std::string a = key_on(1), keys = a + " " + key_on(2);
	std::string list = std::to_string(keys.size()) + " 2 0..9 1\r\n" + keys + "\r\n";
	const std::string cases[][2] = {
		{"bop mget " + list, "VALUE " + a + " NOT_FOUND\r\nEND\r\n"},
		{"bop smget " + list, "ELEMENTS 0\r\nMISSED_KEYS 0\r\nTRIMMED_KEYS 0\r\nEND\r\n"},
		{"flush_prefix p\r\n", "NOT_FOUND\r\n"},
		{"getattr " + key_on(2) + "\r\n", ""},
	};

	for (const auto &[command, first_node] : cases) {
		say(command);
		EXPECT_EQ(first_node.empty() ? heard() : hear(first_node, 1), "") << command;
		EXPECT_PRED1(is_server_error, heard(ARC_SECOND)) << command;
		run(10 * ARC_SECOND);
	}
}

TEST_F(Arcus, AFailureIsNotOverwrittenByALaterNode)
{
	start({}, {1, 2});
	say("flush_prefix p\r\n");
	run();
	peer(1).hangs_up = true;
	run();
	EXPECT_PRED1(is_server_error, hear("OK\r\n", 2));
}

TEST_F(Arcus, EveryCommandThatMayHaveRunGetsALine)
{
	start();
	say(times(3, insert("k", " pipe")) + insert("other"));
	run();
	peer().send("RESPONSE 3\r\nSTORED\r\n");
	peer().hangs_up = true;
	std::string reply = heard();
	size_t first = strlen("RESPONSE 3\r\nSTORED\r\n");
	std::string error = reply.substr(first, reply.find('\n', first) + 1 - first);

	EXPECT_PRED1(is_server_error, error);
	EXPECT_EQ(reply, "RESPONSE 3\r\nSTORED\r\n" + times(2, error) + "PIPE_ERROR bad error\r\n");
}

TEST_F(Arcus, MemcachedIsNamedAsTheCause)
{
	driver.version = "1.6.18";
	start();
	say(insert("k", " pipe") + insert("k"));
	std::string reply = heard();

	EXPECT_EQ(reply.rfind("RESPONSE 1\r\nSERVER_ERROR ", 0), 0U) << reply;
	EXPECT_NE(reply.find("the server is memcached 1.6.18\r\nPIPE_ERROR"), std::string::npos);
	EXPECT_EQ(sent(), "");
}

TEST_F(Arcus, AClientMayVanishAtAnyStage)
{
	start();
	say(insert("a") + insert("b", " pipe") + insert("c") + insert("d") + insert("e", " pipe"));
	vanish();
	EXPECT_EQ(sent(), insert("a") + insert("b"));
	hear("STORED\r\nSTORED\r\n");
	EXPECT_EQ(sent(), "");
	EXPECT_EQ(arc_worker_pending(worker), 0U);
}

TEST_F(Arcus, AReplyOverTheLimitIsAnError)
{
	std::string row = "32000 " + std::string(32000, 'v') + "\r\n";
	size_t rows = ARC_ARCUS_REPLY_MAX / row.size() + 1;

	start();
	say("lop get k 0..-1\r\n");
	EXPECT_PRED1(is_server_error, hear("VALUE 0 " + std::to_string(rows) + "\r\n" +
	                                   times(rows, row) + "END\r\n"));
}

TEST_F(Arcus, EveryLineOfAGatewayBehindIsPassedOn)
{
	std::string reply = "RESPONSE 2\r\n" + times(2, "SERVER_ERROR arcline: perhaps\r\n") +
	                    "PIPE_ERROR bad error\r\n";

	start();
	say(times(2, insert("k", " pipe")) + insert("k"));
	EXPECT_EQ(hear(reply), reply);
	EXPECT_TRUE(peer().open);
}
