/* Seeded runs of every fault at once. The peers answer with something that only the key explains.
 */
#include <algorithm>
#include <array>
#include <random>
#include <sstream>
#include <unordered_map>

#include "fixture.h"

class RandomFaults : public Scripted, public testing::WithParamInterface<int>
{
protected:
	static uint64_t number_of(const std::string &key) { return std::hash<std::string>()(key); }
	static bool exists(const std::string &key) { return number_of(key) % 4 != 0; }

	static const std::string &value_of(const std::string &key)
	{
		static std::unordered_map<std::string, std::string> values;
		auto [entry, is_new] = values.try_emplace(key);
		size_t repeats = number_of(key) % (number_of(key) % 7 == 0 ? 200 : 4);

		while (is_new && repeats-- > 0)
			entry->second.append(key).append("\r\n");
		return entry->second;
	}

	static void check(const arc_reply *reply, void *context)
	{
		const Result result(*reply);
		const std::string &key = result.key_text;

		--*static_cast<int *>(context);
		if (result.status == ARC_NOT_FOUND) {
			EXPECT_FALSE(exists(key)) << key;
		} else if (result.status != ARC_OK) {
			EXPECT_NE(result.status, ARC_PROTOCOL_ERROR) << result.detail_text;
		} else if (result.op == ARC_OP_GET) {
			EXPECT_TRUE(result.value_text == value_of(key)) << key;
			hits++;
		} else if (result.op == ARC_OP_INCR) {
			EXPECT_EQ(result.number, number_of(key));
		}
	}

	/* Answers the first command if all of it has arrived. */
	static bool serve_one(std::string &input, std::string &output)
	{
		size_t end = input.find("\r\n");
		std::string verb;
		std::string key;

		if (end == std::string::npos)
			return false;
		std::istringstream words(input.substr(0, end));

		words >> verb >> key;
		if (verb == "set") {
			const std::string block = value_of(key) + "\r\n";

			if (input.size() < end + 2 + block.size())
				return false;
			EXPECT_TRUE(input.compare(end + 2, block.size(), block) == 0) << key;
			end += block.size();
			output += "STORED\r\n";
		} else if (verb == "incr") {
			output += std::to_string(number_of(key)) + "\r\n";
		} else {
			EXPECT_EQ(verb, "get");
			do
				output += exists(key) ? value_reply(key, value_of(key)) : "";
			while (words >> key);
			output += "END\r\n";
		}
		input.erase(0, end + 2);
		return true;
	}

	void serve(Peer &each)
	{
		std::string &output = unsent[&each];

		while (each.version.empty() && serve_one(each.received, output))
			;
		size_t len = std::min(output.size(), size_t{1} << below(16));

		if (len > 0)
			each.send(output.substr(0, len));
		output.erase(0, len);
		each.window = size_t{1} << below(16);
		each.hangs_up = below(1500) == 0;
	}

	void submit_something(arc_worker *to)
	{
		auto pick = [&] {
			return std::to_string(below(500)) + std::string(below(3) * 45, 'k');
		};
		const std::string key = pick();
		const std::string &value = value_of(key);
		const arc_op ops[] = {ARC_OP_GET, ARC_OP_GET, ARC_OP_SET, ARC_OP_INCR};
		MultiGet multi({key, pick(), pick()});
		arc_request request =
			below(5) == 0 ? multi.request : request_of(ops[below(4)], key, value);
		int &left = owed.emplace_back(std::max<int>(request.key_count, 1));

		request.ticket = &multi.ticket;
		request.timeout_us = below(10) == 0 ? 1 + below(500) : 20000;
		if (arc_submit(to, &request, check, &left) != ARC_OK)
			left = 0;
		else if (below(15) == 0)
			doomed.emplace_back(to, multi.ticket);
	}

	void step()
	{
		for (size_t i = below(4); i > 0; i--)
			submit_something(workers[below(workers.size())]);
		if (!doomed.empty() && below(5) == 0) {
			arc_cancel(doomed.back().first, doomed.back().second);
			doomed.pop_back();
		}
		if (below(200) == 0)
			publish_nodes(client,
			              {1 + int(below(3)), 1 + int(below(5)), 1 + int(below(5))});
		for (Peer &each : driver.peers)
			if (each.open && below(3) != 0)
				serve(each);
		arc_poll(workers[below(workers.size())]);
		driver.now += below(60) * ARC_US;
	}

	size_t below(size_t limit) { return random() % limit; }

	static inline size_t hits;
	std::mt19937 random{static_cast<unsigned int>(GetParam())};
	std::map<const Peer *, std::string> unsent;
	std::deque<int> owed;
	std::vector<std::pair<arc_worker *, arc_ticket>> doomed;
};

TEST_P(RandomFaults, EveryRequestCompletesOnceAndNoValueIsWrong)
{
	int seed = GetParam();

	hits = 0;
	driver.segment_size = seed % 2 == 0 ? 1448 : 61;
	start({{"workers", std::to_string(1 + seed % 3)},
	       {"sharding", seed % 4 == 0 ? "mesh" : "owner"},
	       {"connections-per-node", std::to_string(1 + seed % 2)},
	       {"failure-mode", std::array{"cancel", "retry", "redistribute"}[seed / 2 % 3]},
	       {"queue-limit", "64"},
	       {"queue-bytes", "512KiB"},
	       {"inbox-size", "16"},
	       {"reconnect-delay", "2ms"}},
	      {1, 2, 3});
	for (int i = 0; i < 2000; i++)
		step();
	for (int i = 0; i < 4; i++)
		run(5 * ARC_SECOND);

	EXPECT_EQ(std::count(owed.begin(), owed.end(), 0), static_cast<long>(owed.size()));
	EXPECT_GT(hits, 150U);
	for (arc_worker *each : workers)
		expect_nothing_held(each);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomFaults, testing::Range(0, 8));
