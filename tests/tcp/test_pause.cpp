// Time in which we did not listen is no evidence against a peer.
#include "script.h"

struct Pause : Script {
	Pause() { set("tcp-timeout", "1s"); }

	void pause(uint64_t duration)
	{
		now += duration;
		arc_stack_paused(stack, duration, now);
		wait(0);
		sent();
	}

	// The peer is silent throughout, and is given up only for the time that we listened.
	void expect_patience()
	{
		for (int i = 0; i < 20; i++) {
			pause(3 * ARC_SECOND);
			sent_after(5 * ARC_MS);
		}
		EXPECT_EQ(COUNTER(tcp_given_up), 0U);
		send_times(2500);
		EXPECT_EQ(COUNTER(tcp_given_up), 1U);
	}
};

TEST_F(Pause, DoesNotCountAgainstANeighbourThatIsBeingAskedFor)
{
	start();
	connect(owner);
	expect_patience();
}

TEST_F(Pause, DoesNotCountAgainstUnacknowledgedData)
{
	establish();
	request(10);
	expect_patience();
}

TEST_F(Pause, DoesNotCountAgainstKeepalives)
{
	set("tcp-keepalive", "1s");
	establish();
	expect_patience();
}

TEST_F(Pause, DoesNotCountAgainstClosing)
{
	establish();
	arc_stack_close(stack, owner.stream, true);
	sent();
	expect_patience();
}

TEST_F(Pause, IsNotTakenForARoundTrip)
{
	establish();
	request(10);
	now += 3 * ARC_SECOND;
	arc_stack_paused(stack, 3 * ARC_SECOND, now);
	peer_acks(10);
	request(10);
	EXPECT_EQ(sent_after(PROBE_WAIT), "10:20 ack 0");
}

TEST_F(Pause, NoTimerFiresForATimeWhoseFramesAreUnread)
{
	establish();
	request(10);
	uint64_t read_up_to = now;

	now += 3 * ARC_SECOND;
	arc_stack_run_timers(stack, read_up_to, now);
	EXPECT_EQ(sent(), "");
}
