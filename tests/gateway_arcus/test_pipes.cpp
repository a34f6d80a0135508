/* Pipes whose keys lie on several nodes. */
#include "fixture.h"

TEST_F(Arcus, APipeWaitsForEachKeyAndHoldsBackLaterCommands)
{
	start({}, {1, 2});
	std::string a = key_on(1), b = key_on(2);

	say(insert(a, " pipe") + insert(a, " noreply") + insert(b) + "sop get " + b + " 0\r\n");
	EXPECT_EQ(sent(1), insert(a, " pipe") + insert(a));
	EXPECT_EQ(sent(2), "");
	EXPECT_EQ(hear("RESPONSE 2\r\nSTORED\r\nELEMENT_EXISTS\r\nEND\r\n", 1), "");
	EXPECT_EQ(sent(2), insert(b) + "sop get " + b + " 0\r\n");
	EXPECT_EQ(hear("NOT_FOUND\r\nNOT_FOUND\r\n", 2),
	          "RESPONSE 3\r\nSTORED\r\nELEMENT_EXISTS\r\nNOT_FOUND\r\nEND\r\nNOT_FOUND\r\n");
}

TEST_F(Arcus, AnErrorOnOneNodeEndsThePipeForAll)
{
	start({}, {1, 2});
	say(insert(key_on(1), " pipe") + insert(key_on(2), " pipe") + insert(key_on(2)));
	EXPECT_EQ(hear("CLIENT_ERROR invalid prefix name\r\n", 1),
	          "RESPONSE 1\r\nCLIENT_ERROR invalid prefix name\r\nPIPE_ERROR bad error\r\n");
	EXPECT_EQ(sent(2), "");
}

TEST_F(Arcus, ACommandThatTravelsAloneIsNotRunAfterAnError)
{
	start();
	say("mop update k f 1 pipe\r\nv\r\nmop delete k 1 1\r\nf\r\n");
	EXPECT_EQ(sent(), "mop update k f 1\r\nv\r\n");
	EXPECT_EQ(hear("SERVER_ERROR out of memory\r\n"),
	          "RESPONSE 1\r\nSERVER_ERROR out of memory\r\nPIPE_ERROR bad error\r\n");
	EXPECT_EQ(sent(), "");
}

TEST_F(Arcus, AMalformedCommandEndsAPipeEarlyAndTheRestIsDiscarded)
{
	start();
	say(insert("k", " pipe") + "lop delete k x pipe\r\n");
	EXPECT_EQ(sent(), insert("k"));
	EXPECT_EQ(hear("STORED\r\n"), "RESPONSE 2\r\nSTORED\r\nCLIENT_ERROR bad command line "
	                              "format\r\nPIPE_ERROR bad error\r\n");
	say("lop delete k y pipe\r\n" + insert("k", " pipe") + insert("k") + insert("next"));
	EXPECT_EQ(sent(), insert("next"));
	EXPECT_EQ(hear("STORED\r\n"), "STORED\r\n");
}

TEST_F(Arcus, APipeOverflowsAfter500)
{
	std::string lines = "RESPONSE 500\r\n" + times(500, "STORED\r\n");

	start();
	say(times(600, insert("k", " pipe")) + insert("k"));
	EXPECT_TRUE(sent() == times(499, insert("k", " pipe")) + insert("k"));
	EXPECT_EQ(hear(lines + "END\r\n"), lines + "PIPE_ERROR command overflow\r\n");
	EXPECT_TRUE(slots.empty());
}

TEST_F(Arcus, AnOpenPipeHoldsBoundedMemory)
{
	std::string usual = insert(std::string(250, 'k'), " pipe", std::string(16382, 'v'));
	std::string huge = insert("k", " pipe", std::string(32766, 'v'));

	start();
	say(times(499, usual));
	EXPECT_TRUE(slots.empty());
	vanish();
	for (int i = 0; i < 400; i++) {
		say(huge);
		ASSERT_LE(session.held, ARC_ARCUS_PIPE_BYTES);
	}
	EXPECT_TRUE(session.discarding);
}

TEST_F(Arcus, ACommandThatCannotBePipedEndsThePipe)
{
	start();
	say(insert("k", " pipe") + "bop count k 0..9\r\n");
	hear("STORED\r\n");
	EXPECT_EQ(hear("COUNT=3\r\n"), "RESPONSE 2\r\nSTORED\r\nCOUNT=3\r\nEND\r\n");

	say(insert("k", " pipe") + "sop get k 0\r\n");
	hear("STORED\r\n");
	EXPECT_EQ(hear("VALUE 0 1\r\n1 v\r\nEND\r\n"),
	          "RESPONSE 1\r\nSTORED\r\nEND\r\nVALUE 0 1\r\n1 v\r\nEND\r\n");

	say(insert("k", " pipe") + insert("j", " pipe") + "bop count k 0..9\r\n");
	hear("CLIENT_ERROR too large value\r\n");
	EXPECT_EQ(hear("COUNT=3\r\n"), "RESPONSE 1\r\nCLIENT_ERROR too large value\r\n"
	                               "PIPE_ERROR bad error\r\nCOUNT=3\r\n");

	say(insert("k", " pipe"));
	enqueue(arc_arcus_interrupt(&session));
	submit_jobs();
	EXPECT_EQ(hear("STORED\r\n"), "RESPONSE 1\r\nSTORED\r\nEND\r\n");
}

TEST_F(Arcus, APipeLongerThanTheQueueGoesInParts)
{
	start({{"queue-limit", "2"}});
	say(times(3, insert("k", " pipe")) + insert("k"));
	EXPECT_EQ(sent(), insert("k", " pipe") + insert("k"));
	EXPECT_EQ(hear("RESPONSE 2\r\nSTORED\r\nOVERFLOWED\r\nEND\r\n"), "");
	EXPECT_EQ(hear("RESPONSE 2\r\nNOT_FOUND\r\nSTORED\r\nEND\r\n"),
	          "RESPONSE 4\r\nSTORED\r\nOVERFLOWED\r\nNOT_FOUND\r\nSTORED\r\nEND\r\n");
}
