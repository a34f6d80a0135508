#include "fixture.h"

using Cancel = Scripted;

TEST_F(Cancel, AnUnsentRequestIsNeverSent)
{
	start();
	arc_ticket ticket = submit(request_of(ARC_OP_DELETE, "a"));

	EXPECT_EQ(arc_cancel(worker, ticket), ARC_OK);
	EXPECT_TRUE(results.empty());
	EXPECT_EQ(completed(), Summaries{"a:cancelled"});

	peer().window = 0;
	ticket = submit(request_of(ARC_OP_DELETE, "b"));
	run();
	EXPECT_EQ(arc_cancel(worker, ticket), ARC_OK);
	peer().window = SIZE_MAX;
	EXPECT_EQ(completed(), Summaries{"b:cancelled"});
	EXPECT_EQ(sent(), "");
}

TEST_F(Cancel, ASentWriteHasAnUnknownOutcomeEvenIfItsReplyIsWaiting)
{
	start();
	for (bool reply_first : {false, true}) {
		arc_ticket ticket = submit(request_of(ARC_OP_DELETE, "a"));

		run();
		EXPECT_EQ(arc_cancel(worker, ticket), ARC_OK);
		if (!reply_first)
			run();
		EXPECT_EQ(answer("DELETED\r\n"), Summaries{"a:cancelled?"});
	}
}

TEST_F(Cancel, AMultiGetHalfwayLeavesLaterAnswersInStep)
{
	start();
	std::string reply;
	arc_ticket ticket = submit(MultiGet(numbered_keys(100)).request);

	run();
	for (const std::string &key : numbered_keys(100))
		reply += value_reply(key, "of-" + key);
	size_t cut = reply.find("VALUE key10 ") + 20;

	EXPECT_EQ(answer(reply.substr(0, cut)).size(), 10U);
	EXPECT_EQ(arc_cancel(worker, ticket), ARC_OK);
	run();
	ASSERT_EQ(results.size(), 90U);
	EXPECT_EQ(results.back().remaining, 0U);
	for (const Result &result : results)
		EXPECT_EQ(result.status, ARC_CANCELLED);
	results.clear();

	peer().send(reply.substr(cut) + "END\r\n");
	for (const std::string &key : numbered_keys(1000)) {
		get(key);
		run();
		ASSERT_EQ(answer(value_reply(key, "new-" + key) + "END\r\n"),
		          Summaries{std::string(key).append("=new-").append(key)});
	}
}

TEST_F(Cancel, AnOldTicketDoesNotReachTheRequestThatTookItsPlace)
{
	start();
	arc_ticket single = submit(request_of(ARC_OP_GET, "a"));
	arc_ticket multi = submit(MultiGet({"b"}).request);

	run();
	answer("END\r\n");
	EXPECT_EQ(arc_cancel(worker, single), ARC_NOT_FOUND);
	submit(MultiGet({"c"}).request);
	submit(request_of(ARC_OP_GET, "d"));
	for (arc_ticket stale : {single, multi, arc_ticket{0}, arc_ticket{UINT64_MAX}})
		EXPECT_EQ(arc_cancel(worker, stale), ARC_NOT_FOUND);
	EXPECT_EQ(sent(), "get a b\r\nget c d\r\n");
}

TEST_F(Cancel, FromACallbackWinsOverAValueInTheSameSegment)
{
	struct Canceller {
		arc_worker *worker;
		arc_ticket own;
		arc_ticket other;
	} canceller{};
	arc_request first = request_of(ARC_OP_GET, "a");

	start();
	canceller.worker = worker;
	first.ticket = &canceller.own;
	arc_submit(
		worker, &first,
		[](const arc_reply *, void *context) {
			auto *self = static_cast<Canceller *>(context);

			EXPECT_EQ(arc_cancel(self->worker, self->own), ARC_NOT_FOUND);
			EXPECT_EQ(arc_cancel(self->worker, self->other), ARC_OK);
		},
		&canceller);
	canceller.other = submit(request_of(ARC_OP_GET, "b"));
	run();
	EXPECT_EQ(answer(value_reply("a", "1") + value_reply("b", "2") + "END\r\n"),
	          Summaries{"b:cancelled"});
}

TEST_F(Cancel, AnOldTicketDoesNotReachTheMultiGetThatTookItsPlace)
{
	start();
	arc_ticket old = submit(MultiGet({"a", "b"}).request);

	EXPECT_EQ(sent(), "get a b\r\n");
	answer("END\r\n");
	submit(MultiGet({"c", "d"}).request);
	EXPECT_EQ(arc_cancel(worker, old), ARC_NOT_FOUND);
	EXPECT_EQ(sent(), "get c d\r\n");
}
