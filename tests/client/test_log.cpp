#include <sys/wait.h>

#include "fixture.h"

namespace
{

struct Logging : Scripted {
	Logging() { log = &lines; }

	/* Of a trace, without the node and the time. */
	Summaries traced_until(const std::string &text)
	{
		const std::string start = "info trace: worker 0: 10.0.0.1:11211 ";
		Summaries found;

		for (std::string line : lines.until(text)) {
			size_t time = line.find(" after ");

			if (time != std::string::npos)
				line.erase(time, line.find(':', time) - time);
			if (line.rfind(start, 0) == 0)
				found.push_back(line.substr(start.size()));
		}
		return found;
	}

	Log lines;
};

TEST_F(Logging, AnOutageIsTwoLinesFromAnotherThread)
{
	driver.refusing = {2};
	start({}, {1, 2});
	for (int attempt = 0; attempt < 5; attempt++)
		run(10 * ARC_SECOND);
	driver.refusing = {};
	run(60 * ARC_SECOND);
	EXPECT_EQ(
		lines.until("again"),
		(Summaries{"warning node: worker 0: 10.0.0.2:11211 is down: it hung up",
	                   "warning node: worker 0: 10.0.0.2:11211 is up again, version 1.6.18"}));
	EXPECT_FALSE(lines.was_called_here());
}

TEST_F(Logging, AComponentHasItsOwnLevel)
{
	driver.refusing = {2};
	start({{"log-level", "error,node=debug"}}, {1, 2});
	run(10 * ARC_SECOND);
	EXPECT_EQ(lines.until("still"),
	          (Summaries{"warning node: worker 0: 10.0.0.2:11211 is down: it hung up",
	                     "info node: worker 0: 10.0.0.1:11211 is connected, version 1.6.18",
	                     "debug node: worker 0: 10.0.0.2:11211 is still down: it hung up"}));
}

TEST_F(Logging, RepeatsAreCountedAndTheLastIsShown)
{
	start({{"log-repeats", "2"}, {"log-repeat-period", "1h"}});
	for (int i = 0; i < 7; i++) {
		run(60 * ARC_SECOND);
		answer("BAD" + std::to_string(i));
	}
	arc_worker_close(worker);
	workers.clear();
	arc_client_close(std::exchange(client, nullptr));

	Summaries logged = lines.until("suppressed");

	ASSERT_EQ(logged.size(), 3U);
	EXPECT_EQ(logged[0], "warning node: worker 0: 10.0.0.1:11211 lost a connection: protocol "
	                     "error: a reply that no request awaits: \"BAD0\"");
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "\"BAD6\" (the last of 5 suppressed)", logged[2]);
}

TEST_F(Logging, AServerCannotSteerTheTerminal)
{
	start();
	answer("\x1b[2J \xc2\x9bH \xc2\x85 \u00a3\u011b");
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "\"?[2J ??H ?? \u00a3\u011b\"",
	                    lines.until("protocol error").back());
}

TEST_F(Logging, TheCallbackCannotOpenOrCloseAClient)
{
	start();
	arc_worker_close(worker);
	workers.clear();
	arc_log_call(
		[](void *context, arc_log_level, const char *, const char *) {
			auto *opened = static_cast<arc_client *>(context);
			arc_client *other = nullptr;

			EXPECT_EQ(arc_client_close(opened), ARC_WRONG_CONTEXT);
			EXPECT_EQ(arc_client_open(opened->config, &other, nullptr),
		                  ARC_WRONG_CONTEXT);
		},
		client, ARC_LOG_ERROR, "client", "a line");
}

TEST_F(Logging, AStuckCallbackCostsTheWorkerOnlyItsTrace)
{
	lines.stall(true);
	start({{"trace", "all"}, {"log-buffer", "16KiB"}});
	for (int i = 0; i < 500; i++) {
		get("k");
		run();
		EXPECT_EQ(answer("END\r\n"), Summaries{"k:not_found"});
	}
	uint64_t dropped = counter("log_lines_dropped");

	answer("BAD");
	lines.stall(false);
	EXPECT_GT(dropped, 500U);
	EXPECT_EQ(traced_until("protocol error").size() + dropped, 2 + 2 * 500U);
}

TEST_F(Logging, DroppedLinesAreReported)
{
	start({{"trace", "set"}, {"log-buffer", "16KiB"}});
	lines.stall(true);
	set("k", "v");
	run();
	lines.until("> set");
	for (int i = 0; i < 500; i++)
		set("k", "v");
	run();
	lines.stall(false);
	EXPECT_EQ(lines.until("dropped").back(),
	          "warning client: worker 0: " + std::to_string(counter("log_lines_dropped")) +
	                  " lines were dropped: trace less, or raise log-buffer");
}

TEST_F(Logging, EveryFailureToOpenAWorkerIsLogged)
{
	arc_worker *other = nullptr;
	int status = -1;

	start();
	EXPECT_EQ(arc_worker_open(client, 0, &other), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(lines.until("error"), Summaries{"error client: worker 0 is already open"});
	arc_get(
		worker, "k", 1,
		[](const arc_reply *, void *opened) {
			arc_worker *inner = nullptr;

			EXPECT_EQ(arc_worker_open(static_cast<arc_client *>(opened), 0, &inner),
		                  ARC_WRONG_CONTEXT);
		},
		client);
	run();
	answer("END\r\n");
	EXPECT_EQ(lines.until("error"),
	          Summaries{"error client: a worker cannot be opened from a callback"});
	pid_t child = fork();

	if (child == 0)
		_exit(arc_worker_open(client, 0, &other) != ARC_WRONG_CONTEXT ||
		      lines.until("child of fork()").size() != 1);
	waitpid(child, &status, 0);
	EXPECT_EQ(status, 0);
}

TEST_F(Logging, TheTraceShowsChosenCommandsWholeHoweverTheyAreSplit)
{
	const std::string replies = value_reply("a", "\"\\\xff") + "END\r\nDELETED\r\nSTORED\r\n";

	start({{"trace", "GET, set"}, {"trace-bytes", "30"}});
	for (size_t piece : {size_t{1}, size_t{7}, replies.size()}) {
		driver.segment_size = piece;
		get("a");
		get("b");
		submit(request_of(ARC_OP_DELETE, "c"));
		set("d", std::string(100, '\t'));
		run();
		for (size_t at = 0; at < replies.size(); at += piece)
			peer().send(replies.substr(at, piece));
		EXPECT_EQ(completed(), (Summaries{"a=\"\\\xff", "b:not_found", "c:ok", "d:ok"}));
		EXPECT_EQ(
			traced_until("STORED"),
			(Summaries{
				R"(> get, 9 bytes: "get a b\r\n")",
				R"(> set, 117 bytes: "set d 0 0 100\r\n\t\t\t\t\t\t\t\t\t\t\t\t\t\t\t"...)",
				R"(< get, 23 bytes: "VALUE a 0 3\r\n\"\\\xff\r\nEND\r\n")",
				R"(< set, 8 bytes: "STORED\r\n")"}));
	}
}

TEST_F(Logging, TheTraceKeepsConnectionsApart)
{
	start({{"trace", "get"}}, {1, 2});
	get(key_on(1));
	get(key_on(2));
	run();
	answer("EN");
	answer("ERR", 2);
	answer("D\r\n");
	EXPECT_EQ(traced_until("< get").back(), R"(< get, 5 bytes: "END\r\n")");
}

TEST_F(Logging, TheTraceShowsWhatBrokeAConnection)
{
	start({{"trace", "all"}});
	get("a");
	run();
	peer().send("VALUE a 0 1\r\n");
	answer("toolong\r\n");
	EXPECT_EQ(
		traced_until("protocol error"),
		(Summaries{
			R"(> version, 9 bytes: "version\r\n")",
			R"(< version, 16 bytes: "VERSION 1.6.18\r\n")",
			R"(> get, 7 bytes: "get a\r\n")",
			R"(< get, 22 bytes when the connection ended: "VALUE a 0 1\r\ntoolong\r\n")"}));
}

TEST_F(Logging, AFamilyOfCommandsIsTracedByItsFirstWord)
{
	driver.version = "1.15.0";
	start({{"trace", "sop"}});
	submit(request_of(ARC_OP_SOP_EXIST, "s", "v"));
	get("a");
	submit(request_of(ARC_OP_SOP_EXIST, "t", "v"));
	run();
	answer("EXIST\r\nEND\r\nNOT_EXIST\r\n");
	EXPECT_EQ(traced_until("NOT_EXIST"),
	          (Summaries{R"(> sop exist, 18 bytes: "sop exist s 1\r\nv\r\n")",
	                     R"(> sop exist, 18 bytes: "sop exist t 1\r\nv\r\n")",
	                     R"(< sop exist, 7 bytes: "EXIST\r\n")",
	                     R"(< sop exist, 11 bytes: "NOT_EXIST\r\n")"}));
}

} // namespace
