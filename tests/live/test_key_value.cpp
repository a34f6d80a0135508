#include <sys/time.h>

#include "fixture.h"

class KeyValue : public Live
{
protected:
	void start(const std::map<std::string, std::string> &options = {}, size_t nodes = 1)
	{
		open_client(options, nodes);
		ASSERT_EQ(arc_worker_open(client, 0, &worker), ARC_OK);
	}

	Result call(const arc_request &request)
	{
		Results results;

		EXPECT_EQ(arc_submit(worker, &request, Results::add, &results), ARC_OK);
		drain(worker);
		return results.at(0);
	}

	std::string call(arc_op op, std::string_view key, std::string_view value = {})
	{
		return call(request_of(op, key, value)).summary();
	}

	std::string store_and_get(arc_expiry expiry)
	{
		arc_request request = request_of(ARC_OP_SET, "k", "v");

		request.expiry = expiry;
		EXPECT_EQ(call(request).status, ARC_OK);
		return call(ARC_OP_GET, "k");
	}
};

TEST_F(KeyValue, StoresUnderEachCondition)
{
	start();
	EXPECT_EQ(call(ARC_OP_GET, "k"), "k:not_found");
	EXPECT_EQ(call(ARC_OP_REPLACE, "k", "x"), "k:not_stored");
	EXPECT_EQ(call(ARC_OP_APPEND, "k", "x"), "k:not_stored");
	EXPECT_EQ(call(ARC_OP_ADD, "k", "x"), "k:ok");
	EXPECT_EQ(call(ARC_OP_ADD, "k", "y"), "k:not_stored");
	EXPECT_EQ(call(ARC_OP_REPLACE, "k", "z"), "k:ok");
	EXPECT_EQ(call(ARC_OP_APPEND, "k", ">"), "k:ok");
	EXPECT_EQ(call(ARC_OP_PREPEND, "k", "<"), "k:ok");
	EXPECT_EQ(call(ARC_OP_GET, "k"), "k=<z>");
	EXPECT_EQ(call(ARC_OP_TOUCH, "k"), "k:ok");
	EXPECT_EQ(call(ARC_OP_DELETE, "k"), "k:ok");
	EXPECT_EQ(call(ARC_OP_DELETE, "k"), "k:not_found");
	EXPECT_EQ(call(ARC_OP_TOUCH, "k"), "k:not_found");
}

TEST_F(KeyValue, ComparesAndSwaps)
{
	start();
	arc_request swap = request_of(ARC_OP_CAS, "k", "new");

	EXPECT_EQ(call(swap).status, ARC_NOT_FOUND);
	call(ARC_OP_SET, "k", "old");
	swap.cas = call(request_of(ARC_OP_GETS, "k")).cas;
	swap.flags = UINT32_MAX;
	EXPECT_EQ(call(swap).status, ARC_OK);
	EXPECT_EQ(call(swap).status, ARC_EXISTS);
	EXPECT_EQ(call(request_of(ARC_OP_GET, "k")).flags, UINT32_MAX);
}

TEST_F(KeyValue, CountsToTheLimitOf64Bits)
{
	start();
	arc_request count = request_of(ARC_OP_INCR, "n");

	count.delta = UINT64_MAX;
	EXPECT_EQ(call(count).status, ARC_NOT_FOUND);
	call(ARC_OP_SET, "n", "0");
	EXPECT_EQ(call(count).number, UINT64_MAX);
	count.op = ARC_OP_DECR;
	count.delta = UINT64_MAX - 7;
	EXPECT_EQ(call(count).number, 7U);
	call(ARC_OP_SET, "n", "seven");
	EXPECT_EQ(call(count).status, ARC_NOT_NUMERIC);
}

TEST_F(KeyValue, CarriesValuesFromNothingToTheServersLimit)
{
	start();
	for (size_t size : {0, 1, 79, 80, 4088, 4089, 65536, 1048000}) {
		std::string value;

		while (value.size() < size)
			value += "END\r\n" + std::to_string(value.size());
		value.resize(size);
		EXPECT_EQ(call(ARC_OP_SET, "k", value), "k:ok");
		EXPECT_TRUE(call(ARC_OP_GET, "k") == "k=" + value) << size;
	}
	EXPECT_EQ(call(ARC_OP_SET, "k", std::string(20 << 20, 'v')), "k:too_large");
	EXPECT_EQ(call(ARC_OP_GET, "other"), "other:not_found");
	EXPECT_EQ(counter_of(client, "connections_opened"), 1U);
}

TEST_F(KeyValue, KeepsLifetimesAndTimesApart)
{
	start();
	EXPECT_EQ(store_and_get({ARC_EXPIRE_AFTER, 2592000}), "k=v");
	EXPECT_EQ(store_and_get({ARC_EXPIRE_AFTER, 2592001}), "k=v");
	EXPECT_EQ(store_and_get({ARC_EXPIRE_AT, time(nullptr) + 600}), "k=v");
	EXPECT_EQ(store_and_get({ARC_EXPIRE_AT, 600}), "k:not_found");
	EXPECT_EQ(store_and_get({ARC_EXPIRE_AT, 0}), "k:not_found");
}

TEST_F(KeyValue, AMultiGetSpansNodesAndADeadOneFailsOnlyItsKeys)
{
	start({}, 3);
	MultiGet multi(numbered_keys(300));
	Results results;
	std::map<arc_status, int> seen;

	for (size_t i = 0; i < multi.names.size(); i += 2)
		call(ARC_OP_SET, multi.names[i], multi.names[i]);
	servers[0].kill();
	ASSERT_EQ(arc_submit(worker, &multi.request, Results::add, &results), ARC_OK);
	drain(worker);

	ASSERT_EQ(results.size(), 300U);
	for (const Result &result : results) {
		const std::string &key = multi.names[result.index];

		if (result.node_text == servers[0].name)
			EXPECT_EQ(arc_status_classify(result.status), ARC_CLASS_FAILURE);
		else
			EXPECT_EQ(result.summary(),
			          key + (result.index % 2 ? ":not_found" : "=" + key));
		seen[result.status]++;
	}
	EXPECT_GE(seen.size(), 3U);
}

TEST_F(KeyValue, AServerThatStopsReadingGetsTheWholeValueLater)
{
	start({{"stall-timeout", "1min"}});
	const std::string value(900 << 10, 'v');
	arc_request big = request_of(ARC_OP_SET, "big", value);
	Results results;

	call(ARC_OP_SET, "small", "1");
	servers[0].pause();
	big.timeout_us = 300000;
	for (int i = 0; i < 30; i++) {
		ASSERT_EQ(arc_submit(worker, &big, Results::add, &results), ARC_OK);
		arc_poll(worker);
	}
	drain(worker);
	EXPECT_EQ(results.front().summary(), "big:timeout?");
	EXPECT_EQ(results.take().size(), 30U);
	servers[0].resume();
	EXPECT_EQ(call(ARC_OP_GET, "small"), "small=1");
	EXPECT_TRUE(call(ARC_OP_GET, "big") == "big=" + value);
}

TEST_F(KeyValue, WritingToAClosedPeerRaisesNoSignal)
{
	start();
	call(ARC_OP_SET, "k", "v");
	servers[0].pause();
	Results results;
	const std::string value(8 << 20, 'v');

	ASSERT_EQ(arc_set(worker, "k", 1, value.data(), value.size(), Results::add, &results),
	          ARC_OK);
	arc_poll(worker);
	servers[0].kill();
	drain(worker);
	EXPECT_EQ(results.take(), Summaries{"k:connection_lost?"});
}

TEST_F(KeyValue, TheStartUpCheckLeavesOutADeadServer)
{
	servers.resize(2);
	servers[0].kill();
	start({{"servers", servers[0].name + "," + servers[1].name}, {"startup-check", "on"}});
	EXPECT_EQ(arc_worker_node(worker, 0)->name, servers[1].name);
	EXPECT_EQ(arc_worker_node(worker, 1), nullptr);
	for (const std::string &key : numbered_keys(20))
		EXPECT_EQ(call(ARC_OP_SET, key, "v"), key + ":ok");
}

TEST_F(KeyValue, AForkedChildCannotUseOrHarmItsParentsClient)
{
	int outcome = 0;

	start();
	call(ARC_OP_SET, "k", "v");
	arc_get(worker, "k", 1, nullptr, nullptr);
	pid_t child = fork();

	if (child == 0) {
		arc_worker *other = nullptr;
		bool refused = arc_delete(worker, "k", 1, nullptr, nullptr) == ARC_CLOSED &&
		               arc_poll(worker) == 0 && arc_worker_close(worker) == ARC_OK &&
		               arc_worker_open(client, 0, &other) == ARC_WRONG_CONTEXT &&
		               arc_client_close(client) == ARC_OK;

		_exit(refused ? 0 : 1);
	}
	ASSERT_EQ(waitpid(child, &outcome, 0), child);
	EXPECT_EQ(outcome, 0);
	EXPECT_EQ(call(ARC_OP_GET, "k"), "k=v");
	EXPECT_EQ(counter_of(client, "connections_failed"), 0U);
}

TEST_F(KeyValue, ASignalEveryMillisecondDisturbsNothing)
{
	const std::string value(500000, 'v');
	struct sigaction action = {};
	struct sigaction before = {};
	itimerval timer = {{0, 1000}, {0, 1000}};

	start();
	action.sa_handler = [](int) {};
	sigaction(SIGALRM, &action, &before);
	setitimer(ITIMER_REAL, &timer, nullptr);
	for (int i = 0; i < 20; i++) {
		EXPECT_EQ(call(ARC_OP_SET, "k", value), "k:ok");
		EXPECT_TRUE(call(ARC_OP_GET, "k") == "k=" + value);
	}
	timer = {};
	setitimer(ITIMER_REAL, &timer, nullptr);
	sigaction(SIGALRM, &before, nullptr);
}
