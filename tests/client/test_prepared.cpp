#include "fixture.h"
#include "reply_text.h"
#include "typed_request.h"

/* Requests are written as they go on the wire, and made through the API's structs. */
class Prepared : public Scripted
{
protected:
	Prepared() { driver.version = "1.15.0"; }

	std::vector<arc_request> requests_of(std::string commands)
	{
		std::vector<arc_request> requests;

		while (!commands.empty())
			requests.push_back(typed.emplace_back(commands).request);
		return requests;
	}

	void send(const std::string &commands)
	{
		std::vector<arc_request> requests = requests_of(commands);

		requests[0].ticket = &ticket;
		ASSERT_EQ(arc_submit_batch(worker, requests.data(), requests.size(), Results::add,
		                           &results),
		          ARC_OK);
	}

	void send_for_text(const std::string &command, bool streamed = false)
	{
		arc_request request = requests_of(command)[0];

		text = {};
		text.op = request.op;
		request.ticket = &ticket;
		request.on_element = streamed ? ReplyText::on_element : nullptr;
		ASSERT_EQ(arc_submit(worker, &request, ReplyText::on_reply, &text), ARC_OK);
		run();
	}

	static std::string repeated(const std::string &piece, size_t times)
	{
		std::string all;

		while (times-- > 0)
			all += piece;
		return all;
	}

	static std::string pipe_of(size_t count)
	{
		return repeated("lop insert l -1 1 pipe\r\nx\r\n", count - 1) +
		       "lop insert l -1 1\r\nx\r\n";
	}

	std::deque<TypedRequest> typed;
	ReplyText text;
	arc_ticket ticket = 0;
};

TEST_F(Prepared, PipesAreSplitAt500AndALoneCommandIsPlain)
{
	start();
	send(pipe_of(1001));
	EXPECT_TRUE(sent() == pipe_of(500) + pipe_of(500) + pipe_of(1));
	peer().send(repeated("RESPONSE 500\r\n" + repeated("STORED\r\n", 500) + "END\r\n", 2) +
	            "OVERFLOWED\r\n");
	run();
	ASSERT_EQ(results.size(), 1001U);
	EXPECT_EQ(results[999].answer, ARC_ANSWER_STORED);
	EXPECT_EQ(results[1000].status, ARC_OVERFLOWED);
	EXPECT_EQ(results[1000].index, 1000U);
}

TEST_F(Prepared, OnlyOneBatchsPipeableCommandsShareAPipe)
{
	const std::string mixed = "sop insert s 1 pipe\r\na\r\nsop exist s 1\r\na\r\n"
				  "mop delete m 1 1\r\nf\r\nbop insert b 1 1 getrim\r\nx\r\n"
				  "delete k\r\nlop delete l 0\r\n";

	start();
	send(mixed);
	send("lop delete l 0\r\n");
	send(pipe_of(2));
	EXPECT_EQ(sent(), mixed + "lop delete l 0\r\n" + pipe_of(2));
}

TEST_F(Prepared, EachElementOfABrokenPipeIsDoneFailedNotRunOrUnknown)
{
	const std::pair<std::string, Summaries> cases[] = {
		{"RESPONSE   2\r\nSTORED\r\nSERVER_ERROR out of memory\r\nPIPE_ERROR bad error\r\n",
	         {"l:ok", "l:server_no_memory", "l:not_run", "l:not_run", "a=1"}},
		{"RESPONSE 2\r\nSTORED\r\nSTORED\r\nPIPE_ERROR memory overflow\r\n",
	         {"l:ok", "l:ok", "l:pipe_error?", "l:not_run", "a=1"}},
		{"RESPONSE 4\r\n" + repeated("STORED\r\n", 4) + "PIPE_ERROR command overflow\r\n",
	         {"l:ok", "l:ok", "l:ok", "l:ok", "a=1"}}};

	start();
	for (const auto &[reply, expected] : cases) {
		send(pipe_of(4));
		get("a");
		run();
		EXPECT_EQ(answer(reply + value_reply("a", "1") + "END\r\n"), expected);
	}
	send(pipe_of(3));
	run();
	peer().hangs_up = true;
	EXPECT_EQ(answer("RESPONSE 3\r\nSTORED\r\nSTO"),
	          (Summaries{"l:ok", "l:connection_lost?", "l:connection_lost?"}));
}

TEST_F(Prepared, APipeThatFailsWhileItIsBeingSentIsStillSentWhole)
{
	start();
	peer().window = 40;
	send(pipe_of(4));
	get("a");
	run();
	EXPECT_EQ(answer("RESPONSE 2\r\nSTORED\r\nCLIENT_ERROR too large value\r\n"
	                 "PIPE_ERROR bad error\r\n"),
	          (Summaries{"l:ok", "l:too_large", "l:not_run", "l:not_run"}));
	peer().window = SIZE_MAX;
	EXPECT_EQ(sent(), pipe_of(4) + "get a\r\n");
	EXPECT_EQ(answer("END\r\n"), Summaries{"a:not_found"});
}

TEST_F(Prepared, ACommandMayBeCutByTheBufferAtAnyByte)
{
	const std::string key(4000, 'k');
	const std::string element = "9000 pipe\r\n" + std::string(9000, 'e') + "\r\n";
	const std::string pipe = "sop insert " + key + " " + element + "bop insert " + key +
	                         " 1 0x" + std::string(62, 'A') +
	                         " 4 create 4294967295 0 0 pipe\r\ndata\r\n" + "lop delete l 0\r\n";
	const std::string list = "bop mget 4002 2 0..9 5\r\n" + key + " b\r\n";

	start();
	for (size_t step : {1, 7, 4088}) {
		send(pipe);
		send(list);
		for (size_t i = 0; i <= 22000 / step; i++) {
			peer().window = step;
			arc_poll(worker);
		}
		EXPECT_TRUE(peer().take() == pipe + list) << step;
	}
}

TEST_F(Prepared, ABatchGoesToEachKeysNodeAndIsAcceptedWholeOrNotAtAll)
{
	start({}, {1, 2});
	const std::string one = "delete " + key_on(1) + "\r\n";
	const std::string two =
		"set " + key_on(2) + " 0 0 100\r\n" + std::string(100, 'v') + "\r\n";
	std::vector<arc_request> bad = requests_of(one + two + "sop get s 1001\r\n");

	EXPECT_EQ(arc_submit_batch(worker, bad.data(), 3, nullptr, nullptr), ARC_INVALID_ARGUMENT);
	expect_nothing_held(worker);
	send(one + two);
	EXPECT_EQ(sent(1), one);
	EXPECT_EQ(sent(2), two);
	peer(2).send("STORED\r\n");
	run();
	EXPECT_EQ(arc_cancel(worker, ticket), ARC_OK);
	EXPECT_EQ(completed(), (Summaries{key_on(2) + ":ok", key_on(1) + ":cancelled?"}));
}

TEST_F(Prepared, WhatAServerLacksIsRefusedUnsent)
{
	const std::pair<const char *, std::string> cases[] = {
		{"1.6.18", "lop insert l 0 9\r\nflush_all\r\n"},
		{"1.6.18", "incr n 1 0 0 5\r\n"},
		{"1.6.18", "mget 1 1\r\na\r\n"},
		{"1.6.18", "getattr a\r\n"},
		{"1.6.18", "flush_prefix p\r\n"},
		{"1.9.7", "mop create m 0 0 0\r\n"},
		{"1.10.3", "mop get m 3 2\r\na b\r\n"},
		{"1.12.2", "mgets 1 1\r\na\r\n"},
		{"1.13.3", "scan key 0\r\n"},
		{"1.13.5", "mop upsert m f 1\r\nx\r\n"}};

	start();
	for (const auto &[version, command] : cases) {
		driver.version = version;
		peer().hangs_up = true;
		run(2 * ARC_SECOND);
		send(command);
		EXPECT_EQ(sent(), "") << command;
		EXPECT_EQ(results.back().status, ARC_UNSUPPORTED) << command;
	}
	EXPECT_EQ(results.back().detail_text,
	          "this mop upsert needs Arcus 1.14.0 or later, and the server is Arcus 1.13.5");
}

TEST_F(Prepared, ArgumentsThatAServerWouldRefuseAreExplainedBeforehand)
{
	const std::pair<std::string, const char *> cases[] = {
		{"lop create l 0 0 0 smallest_trim\r\n", "overflow action"},
		{"sop insert s 1 create 0 0 0 head_trim\r\nx\r\n", "overflow action"},
		{"bop create b 0 0 2147483648\r\n", "max_count"},
		{"sop insert s 32767\r\n" + std::string(32767, 'x') + "\r\n", "32766 bytes"},
		{"sop get s 1001\r\n", "1000"},
		{"mop insert m " + std::string(251, 'f') + " 1\r\nx\r\n", "field"},
		{"mop get m 5 2\r\na b\nc\r\n", "field"},
		{"bop get b 1..0xFF\r\n", "both ends"},
		{"bop get b 0..9 31 EQ 0x01\r\n", "31 bytes"},
		{"bop get b 0..9 0 LT 0x01,0x02\r\n", "one value"},
		{"bop get b 0..9 0 EQ 0x01" + repeated(",0x02", 100) + "\r\n", "up to 100"},
		{"bop get b 0..9 0 EQ 0x01,0x0203\r\n", "one length"},
		{"bop get b 0..9 0 & 0x0102 EQ 0x01\r\n", "operand"},
		{"bop get b 0..9 0 EQ 0x\r\n", "1 to 31 bytes"},
		{"bop delete b 0..9 1 1\r\n", "no offset"},
		{"bop incr b 1 0\r\n", "delta"},
		{"bop gbp b asc 2147483648\r\n", "below 2^31"},
		{"bop gbp b asc 2147483648..0\r\n", "below 2^31"},
		{"bop gbp b desc 0..2147483648\r\n", "below 2^31"},
		{"bop pwg b 1 asc 101\r\n", "100"},
		{"bop mget 1 1 0..9 51\r\nb\r\n", "1 to 50"},
		{"bop smget 1 1 0..9 2001 unique\r\nb\r\n", "1 to 2000"},
		{"bop smget 5 3 0..9 5 unique\r\na b a\r\n", "each key once"},
		{"setattr k readable=off\r\n", "unreadable again"},
		{"setattr k count=1\r\n", "name some of"},
		{"flush_prefix a\tb\r\n", "prefix"},
		{"scan key 0 match *a*b*c*d*\r\n", "pattern"},
		{"scan key 0 match a\\\r\n", "pattern"},
		{"scan key 0 count 2001\r\n", "2000"}};

	start();
	for (const auto &[command, cause] : cases) {
		arc_request request = requests_of(command)[0];
		arc_error error{};

		EXPECT_EQ(arc_status_classify(arc_request_check(&request, &error)),
		          ARC_CLASS_BAD_INPUT);
		EXPECT_NE(strstr(error.message, cause), nullptr) << error.message << " / " << cause;
		EXPECT_EQ(try_submit(request), error.status);
	}
	EXPECT_EQ(try_submit(request_of(ARC_OP_MOP_DELETE, "m")), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(sent(), "");
}

TEST_F(Prepared, MalformedRowsResetTheConnectionAndYieldNothing)
{
	const std::pair<const char *, const char *> cases[] = {
		{"lop get l 0\r\n", "END\r\n"},
		{"lop get l 0\r\n", "VALUE 0 2\r\n1 a\r\nEND\r\n"},
		{"lop get l 0\r\n", "VALUE 0 1\r\n1 a\r\n1 b\r\nEND\r\n"},
		{"lop get l 0\r\n", "VALUE 0 1\r\n2 a\r\nEND\r\n"},
		{"lop get l 0\r\n", "VALUE 0 1\r\n1 a\r\nNOT_FOUND\r\n"},
		{"lop get l 0\r\n", "VALUE 0 1\r\n99999999999 a"},
		{"lop get l 0\r\n", "VALUE l 0 1\r\na\r\nEND\r\n"},
		{"bop get b 0\r\n", "VALUE 0 1\r\n0x0 1 a\r\nEND\r\n"},
		{"bop get b 0\r\n", "VALUE 0 1\r\n1 0xZZ 1 a\r\nEND\r\n"},
		{"bop count b 0\r\n", "POSITION=1\r\n"},
		{"bop pwg b 0 asc\r\n", "VALUE 0 0 1 1\r\n0 1 a\r\nEND\r\n"},
		{"bop mget 1 1 0 1\r\nb\r\n", "VALUE c NOT_FOUND\r\nEND\r\n"},
		{"bop mget 1 1 0 1\r\nb\r\n", "END\r\n"},
		{"bop smget 1 1 0 1 unique\r\nb\r\n", "ELEMENTS 0\r\nEND\r\n"},
		{"lop delete l 0\r\nlop delete l 0\r\n", "RESPONSE 3\r\n"},
		{"lop delete l 0\r\nlop delete l 0\r\n", "RESPONSE 0\r\nEND\r\n"},
		{"lop delete l 0\r\nlop delete l 0\r\n", "DELETED\r\n"}};

	start();
	for (const auto &[command, reply] : cases) {
		send(command);
		run(2 * ARC_SECOND);
		peer().send(reply);
		run();
		ASSERT_FALSE(results.empty()) << reply;
		for (const Result &result : results)
			EXPECT_TRUE(result.status == ARC_PROTOCOL_ERROR && !result.value) << reply;
		results.clear();
	}
}

TEST_F(Prepared, ARejectedListOfKeysResetsSinceItMayRunAsACommand)
{
	start();
	for (const char *command : {"mget 1 1\r\na\r\n", "bop mget 1 1 0 1\r\na\r\n"}) {
		send(command);
		run(2 * ARC_SECOND);
		Peer &culprit = peer();

		EXPECT_EQ(answer("CLIENT_ERROR unauthorized\r\n"), Summaries{"a:client_error"});
		EXPECT_FALSE(culprit.open);
	}
}

TEST_F(Prepared, RowsAreReadInPlaceAndStreamedOnesNeedNoRoom)
{
	const std::string row = "3 abc\r\n";

	start({{"reassembly-bytes", "4KiB"}});
	send_for_text("lop get l 0..-1\r\n");
	answer("VALUE 0 2\r\n" + row + row + "END\r\n");
	EXPECT_EQ(text.last.row_count, 2U);
	for (bool streamed : {true, false}) {
		send_for_text("lop get l 0..-1 delete\r\n", streamed);
		peer().send("VALUE 0 1000\r\n" + repeated(row, 500));
		answer(repeated(row, 500) + "DELETED\r\n");
		EXPECT_EQ(text.last.status, streamed ? ARC_OK : ARC_NO_MEMORY);
		EXPECT_EQ(text.last.outcome_unknown, !streamed);
		EXPECT_TRUE(!streamed || counter("values_copied") == 0);
	}
	EXPECT_TRUE(peer().open);
}

TEST_F(Prepared, RowsThatComeAfterACancelAreDropped)
{
	start();
	for (bool streamed : {true, false}) {
		send_for_text("lop get l 0..-1\r\n", streamed);
		answer("VALUE 0 2\r\n3 a");
		arc_cancel(worker, ticket);
		get("a");
		run();
		EXPECT_EQ(answer("bc\r\n1 d\r\nEND\r\nEND\r\n"), Summaries{"a:not_found"});
		EXPECT_EQ(text.joined(), "CANCELLED\r\n");
	}
}

TEST_F(Prepared, AnSmgetIsMergedAcrossNodesAndWorkers)
{
	start({{"workers", "2"}, {"sharding", "owner"}}, {1, 2});
	const std::string a = key_on(1, "a");
	const std::string b = key_on(2, "b");
	const std::string keys = std::to_string(a.size() + 1 + b.size()) + " 2 ";
	const std::string none = "MISSED_KEYS 0\r\nTRIMMED_KEYS ";
	auto row = [](const std::string &key, int bkey) {
		return key + " 0 " + std::to_string(bkey) + " 1 x\r\n";
	};
	const std::pair<std::string, std::string> cases[] = {
		{"9..0 3 duplicate",
	         row(b, 7) + row(a, 7) + row(a, 5) + none + "1\r\n" + b + " 7\r\nDUPLICATED"},
		{"9..0 3 unique",
	         row(b, 7) + row(a, 5) + row(a, 2) + none + "1\r\n" + b + " 7\r\nEND"}};

	for (const auto &[query, expected] : cases) {
		send_for_text("bop smget " + keys + query + "\r\n" + a + " " + b + "\r\n",
		              query.back() == 'e');
		EXPECT_EQ(sent(2), "bop smget " + std::to_string(b.size()) + " 1 " + query +
		                           "\r\n" + b + "\r\n");
		answer("ELEMENTS 1\r\n" + row(b, 7) + none + "1\r\n" + b + " 7\r\nEND\r\n", 2);
		EXPECT_TRUE(text.texts.empty());
		answer("ELEMENTS 3\r\n" + row(a, 7) + row(a, 5) + row(a, 2) + none + "1\r\n" + a +
		               " 2\r\nEND\r\n",
		       1);
		EXPECT_EQ(text.joined(), "ELEMENTS 3\r\n" + expected + "\r\n");
	}
}

TEST_F(Prepared, AnSmgetFailsOnceAndWholeIfANodeDoes)
{
	start({}, {1, 2, 3});
	MultiGet multi({key_on(1), key_on(2), key_on(3)});
	arc_bop_args args{};

	args.count = 5;
	multi.request.op = ARC_OP_BOP_SMGET;
	multi.request.bop = &args;
	ticket = submit(multi.request);
	run();
	answer("ELEMENTS 1\r\n" + key_on(1) +
	       " 0 0 1 x\r\nMISSED_KEYS 0\r\nTRIMMED_KEYS 0\r\nEND\r\n");
	EXPECT_EQ(answer("TYPE_MISMATCH\r\n", 2), Summaries{":type_mismatch"});
	EXPECT_EQ(arc_cancel(worker, ticket), ARC_NOT_FOUND);
	EXPECT_EQ(completed(ARC_SECOND), Summaries{});
}

TEST_F(Prepared, ABroadcastHasAReplyForEachNode)
{
	start({}, {1, 2});
	send("flush_prefix noreply\r\n");
	EXPECT_EQ(sent(1), "flush_prefix noreply 0\r\n");
	peer(1).send("OK\r\n");
	EXPECT_EQ(answer("NOT_FOUND\r\n", 2),
	          (Summaries{"10.0.0.1:11211:ok", "10.0.0.2:11211:not_found"}));
	submit(request_of(ARC_OP_VERSION, "10.0.0.2:11211"));
	submit(request_of(ARC_OP_VERSION, "10.0.0.9:11211"));
	EXPECT_EQ(completed(), Summaries{"10.0.0.9:11211:node_down"});
	EXPECT_EQ(answer("VERSION 1.15.0\r\n", 2), Summaries{"10.0.0.2:11211=1.15.0"});
	publish_nodes(client, {});
	run();
	EXPECT_EQ(try_submit(request_of(ARC_OP_FLUSH_ALL, {})), ARC_NO_NODES);
}

TEST_F(Prepared, AScanWalksEveryNodeAndCanPassOverADeadOne)
{
	start({}, {1, 2, 3});
	peer(2).hangs_up = true;
	std::string resume;
	arc_admin_args args{};
	arc_request request = request_of(ARC_OP_SCAN_PREFIXES, {});
	auto step = [&] {
		request.admin = &args;
		args.resume = resume.empty() ? nullptr : resume.c_str();
		arc_submit(
			worker, &request,
			[](const arc_reply *reply, void *out) {
				*static_cast<std::string *>(out) = reply->resume;
			},
			&resume);
		run();
	};

	step();
	answer("PREFIXES 1 8\r\np 1 96 20220621095219\r\nEND\r\n");
	step();
	EXPECT_EQ(sent(1), "scan prefix 0\r\nscan prefix 8\r\n");
	answer("PREFIXES 0 0\r\nEND\r\n");
	step();
	step();
	EXPECT_EQ(sent(3), "scan prefix 0\r\n");
	answer("PREFIXES 0 0\r\nEND\r\n", 3);
	EXPECT_EQ(resume, "");
}

TEST_F(Prepared, AttributesAreTyped)
{
	const std::string rows = "ATTR type=b+tree\r\nATTR flags=7\r\nATTR expiretime=-1\r\n"
				 "ATTR maxcount=4000\r\nATTR overflowaction=largest_trim\r\n"
				 "ATTR readable=on\r\nATTR maxbkeyrange=0x0A\r\nATTR minbkey=-1\r\n"
				 "ATTR colour=red\r\nEND\r\n";
	arc_reply reply{};
	arc_attributes found;

	start();
	reply.op = ARC_OP_GETATTR;
	reply.value = rows.data();
	reply.value_len = rows.size();
	ASSERT_EQ(arc_reply_attributes(&reply, &found), ARC_OK);
	EXPECT_EQ(found.which & (ARC_ATTR_MIN_BKEY | ARC_ATTR_COUNT | ARC_ATTR_FLAGS),
	          ARC_ATTR_FLAGS);
	EXPECT_EQ(found.type, ARC_ITEM_BTREE);
	EXPECT_EQ(found.expiry.kind, ARC_EXPIRE_STICKY);
	EXPECT_EQ(found.max_count, 4000U);
	EXPECT_EQ(found.overflow, ARC_OVERFLOW_LARGEST_TRIM);
	EXPECT_TRUE(found.readable);
	EXPECT_EQ(found.max_bkey_range.bytes[0], 10);
}

TEST_F(Prepared, ShardKeysArePlacedByTheirBraces)
{
	start({{"shard-keys", "on"}}, {1, 2, 3, 4, 5});
	for (const std::string &shard : numbered_keys(20)) {
		const std::string key = "p:a{" + shard + "}{b}";

		EXPECT_EQ(owner_of(key), owner_of(shard));
		submit(request_of(ARC_OP_DELETE, key));
		EXPECT_EQ(sent(owner_of(shard)), "delete " + key + "\r\n");
	}
	EXPECT_NE(key_on(1, "{}"), key_on(2, "{}"));
	EXPECT_NE(key_on(1, "}{"), key_on(2, "}{"));
}

TEST_F(Prepared, TheRepliesToInvalidRecordedRequestsAreUnderstoodToo)
{
	start();
	send("getattr k\r\n");
	get("k");
	run();
	EXPECT_EQ(answer("ATTR_ERROR not found\r\nERROR no matching command\r\n"),
	          (Summaries{"k:attr_not_found", "k:client_error"}));
}
