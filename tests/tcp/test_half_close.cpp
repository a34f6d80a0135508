// We have sent our last byte, and the owner listens until the peer has sent its own.
#include "script.h"

struct HalfClose : Script {
	void shut_down()
	{
		establish();
		request(10);
		arc_stack_shutdown(stack, owner.stream);
	}

	void reach_fin_wait_2()
	{
		shut_down();
		peer_acks(10);
		EXPECT_EQ(sent(), "FIN 10 ack 0");
		peer_acks(11);
	}
};

TEST_F(HalfClose, DataIsStillResentAndRepliesAreStillDelivered)
{
	shut_down();
	EXPECT_EQ(sent_after(PROBE_WAIT), "0:10 ack 0");
	peer_sends(0, 10, 5);
	EXPECT_EQ(sent(), "FIN 10 ack 5");
	peer_sends(5, 11, 5);
	EXPECT_EQ(owner.received, pattern(0, 10));
	EXPECT_FALSE(owner.closed);
	peer_sends(10, 11, 0, ACK | FIN);
	EXPECT_TRUE(closed_with("closed the connection"));
	EXPECT_EQ(sent(), "ack 11");
	EXPECT_EQ(arc_stack_lingering(stack), 0U);
}

TEST_F(HalfClose, APeerThatAnswersKeepalivesMayTakeAsLongAsItLikes)
{
	set("tcp-timeout", "1s");
	set("tcp-keepalive", "1s");
	reach_fin_wait_2();
	for (int second = 0; second < 10; second++) {
		EXPECT_EQ(sent_after(ARC_SECOND), "ack 0");
		peer_acks(11);
	}
	EXPECT_FALSE(owner.closed);
	send_times(3000);
	EXPECT_TRUE(owner.closed);
}

TEST_F(HalfClose, ItsSlotIsNotRecycled)
{
	const char *reason = "";
	Owner other;

	params.max_connections = 1;
	reach_fin_wait_2();
	EXPECT_EQ(arc_stack_connect(stack, {PEER_IP, PEER_PORT}, owner.stream->events, &other, now,
	                            &reason),
	          nullptr);
	EXPECT_TRUE(mentions(reason, "too many"));
}

TEST_F(HalfClose, AResetIsReported)
{
	reach_fin_wait_2();
	peer_sends(0, 11, 0, RST);
	EXPECT_TRUE(closed_with("reset"));
}

TEST_F(HalfClose, ClosingItResetsThePeer)
{
	reach_fin_wait_2();
	arc_stack_close(stack, owner.stream, true);
	EXPECT_EQ(sent(), "RST 11 ack 0");
	EXPECT_FALSE(owner.closed);
	EXPECT_EQ(arc_stack_lingering(stack), 0U);
}

TEST_F(HalfClose, FinsMayCross)
{
	shut_down();
	peer_acks(10);
	sent();
	peer_sends(0, 10, 0, ACK | FIN);
	EXPECT_TRUE(owner.closed);
	EXPECT_EQ(arc_stack_lingering(stack), 1U);
	peer_sends(1, 11, 0, ACK);
	EXPECT_EQ(arc_stack_lingering(stack), 0U);
}

TEST_F(HalfClose, DataIsNotSentAfterThePeersFin)
{
	shut_down();
	peer_sends(0, 0, 0, ACK | FIN);
	EXPECT_TRUE(owner.closed);
	EXPECT_EQ(sent(), "RST 10 ack 1");
}
