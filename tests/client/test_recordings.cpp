/* Every exchange recorded from Arcus 1.15, from the API's structs to the wire and back. */
#include <algorithm>

#include "../support/recording.h"
#include "fixture.h"
#include "reply_text.h"
#include "typed_request.h"

class Recordings : public Scripted, public testing::WithParamInterface<const char *>
{
protected:
	/* The whole reply, from those to each of its commands or keys. */
	static std::string assemble(ReplyText &text, size_t commands)
	{
		std::vector<std::string> &lines = text.texts;
		bool is_get =
			text.op <= ARC_OP_GETS || text.op == ARC_OP_MGET || text.op == ARC_OP_MGETS;
		std::string end = "END\r\n";

		if (is_get)
			std::replace(lines.begin(), lines.end(), std::string("NOT_FOUND\r\n"),
			             std::string());
		if (is_get || text.op == ARC_OP_BOP_MGET)
			return text.joined() + end;
		if (commands == 1)
			return text.joined();
		for (; lines.back().rfind("PIPE_ERROR", 0) == 0; lines.pop_back())
			end = lines.back();
		return "RESPONSE " + std::to_string(lines.size()) + "\r\n" + text.joined() + end;
	}

	void replay(const Exchange &exchange, std::vector<arc_request> requests,
	            const std::vector<std::string> &pieces, bool streamed)
	{
		ReplyText text;

		text.op = requests[0].op;
		requests[0].on_element = streamed ? ReplyText::on_element : nullptr;
		ASSERT_EQ(arc_submit_batch(worker, requests.data(), requests.size(),
		                           ReplyText::on_reply, &text),
		          ARC_OK);
		arc_poll(worker);
		EXPECT_TRUE(peer().take() == exchange.send);
		peer().pieces.assign(pieces.begin(), pieces.end());
		arc_poll(worker);
		ASSERT_EQ(arc_worker_pending(worker), 0U);
		ASSERT_EQ(assemble(text, requests.size()), exchange.reply)
			<< "first piece " << pieces[0].size() << ", streamed " << streamed;
	}

	void replay_every_way(const Exchange &exchange)
	{
		const std::string &reply = exchange.reply;
		std::string input = exchange.send;
		std::deque<TypedRequest> typed;
		std::vector<arc_request> requests;
		std::vector<std::string> bytes;

		while (!input.empty())
			requests.push_back(typed.emplace_back(input).request);
		for (char byte : reply)
			bytes.emplace_back(1, byte);
		for (bool streamed : {false, true}) {
			replay(exchange, requests, {reply}, streamed);
			replay(exchange, requests, bytes, streamed);
			/* The middle of a long pipe's reply only repeats its start. */
			for (size_t cut = 1; cut < reply.size() && !HasFailure(); cut++)
				if (requests.size() < 500 || cut < 40 || cut > reply.size() - 20)
					replay(exchange, requests,
					       {reply.substr(0, cut), reply.substr(cut)}, streamed);
		}
	}

	/* Three requests were recorded for their errors, and the API cannot make them. */
	static bool is_invalid(const Exchange &exchange)
	{
		return exchange.send.rfind("gat ", 0) == 0 ||
		       exchange.reply == "ATTR_ERROR not found\r\n" ||
		       exchange.reply.find("command overflow") != std::string::npos;
	}
};

TEST_P(Recordings, AreProducedAndUnderstoodWhereverTheReplyIsSplit)
{
	driver.version = "1.15.0";
	start();
	for (const Exchange &exchange :
	     load_recording(std::string("arcus-1.15/") + GetParam() + ".jsonl")) {
		SCOPED_TRACE(exchange.send.substr(0, 100));
		if (!is_invalid(exchange))
			replay_every_way(exchange);
		ASSERT_FALSE(HasFailure());
	}
	EXPECT_EQ(driver.peers.size(), 1U);
}

INSTANTIATE_TEST_SUITE_P(Arcus, Recordings,
                         testing::Values("key-value", "list", "set", "map", "btree", "btree-trim",
                                         "btree-multi", "pipe"));
