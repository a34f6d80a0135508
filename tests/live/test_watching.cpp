/* What other threads read while workers run. It is here for ThreadSanitizer. */
#include <algorithm>

#include "../support/log.h"
#include "../support/stats.h"
#include "fixture.h"

extern "C" {
#include "stats/node_table.h"
}

namespace
{

using Watching = Live;

TEST_F(Watching, SnapshotsNeverFallWhileWorkersRunCloseAndTrace)
{
	const uint64_t rounds = 20;
	const uint64_t gets = 20;
	std::atomic<int> running = 2;
	uint64_t count = 0;
	Log lines;

	log = &lines;
	open_client({{"workers", "2"}, {"trace", "get"}, {"queue-limit", "64"}}, 2);
	for (unsigned int id : {0, 1}) {
		threads.emplace_back([&, id] {
			for (uint64_t round = 0; round < rounds; round++) {
				arc_worker *own = nullptr;

				EXPECT_EQ(arc_worker_open(client, id, &own), ARC_OK);
				for (const std::string &key : numbered_keys(gets)) {
					arc_get(own, key.data(), key.size(), nullptr, nullptr);
					drain(own);
				}
				arc_worker_close(own);
			}
			running--;
		});
	}
	for (bool is_last = false; !is_last; std::this_thread::yield()) {
		is_last = running == 0;
		Snapshot snapshot(client);
		const arc_latency *latency = snapshot.worker(ARC_ALL_WORKERS)->latency;

		EXPECT_GE(latency->count, std::exchange(count, latency->count));
		EXPECT_TRUE(std::is_sorted(latency->cumulative,
		                           latency->cumulative + latency->bucket_count));
		EXPECT_LE(snapshot.nodes.size(), 4U);
		for (const arc_node_stats *node : snapshot.nodes)
			EXPECT_TRUE(node->info->name == servers[0].name ||
			            node->info->name == servers[1].name);
	}
	EXPECT_EQ(count, 2 * rounds * gets);
	stop_threads();
	arc_client_close(std::exchange(client, nullptr));
	for (uint64_t i = 0; i < count; i++)
		ASSERT_PRED_FORMAT2(testing::IsSubstring, "\"END\\r\\n\"",
		                    lines.until("< get").back());
}

TEST(NodeTable, AReaderNeverMixesTwoNodesThatUsedOneRecord)
{
	const std::string names[] = {"10.0.0.1:11211", std::string(200, 'h') + ":11211"};
	std::atomic<int> seen = 0;
	arc_node_table table{};

	ASSERT_TRUE(arc_node_table_init(&table, 1));
	std::thread reader([&] {
		arc_node_copy copy;

		while (seen < 5000) {
			if (arc_node_table_size(&table) == 0 ||
			    !arc_node_table_read(&table, 0, &copy))
				continue;
			uint64_t sent = copy.counters[ARC_NODE_COUNTER_bytes_sent];

			EXPECT_EQ(copy.name, names[copy.info.cluster]);
			EXPECT_STREQ(copy.detail, copy.name);
			EXPECT_TRUE(sent == 0 || sent == strlen(copy.name));
			seen++;
		}
	});
	for (unsigned int turn = 0; seen < 5000; turn++) {
		const char *name = names[turn % 2].c_str();
		const arc_node_info info = {name, ARC_NODE_STATE_DOWN, "", name, turn % 2, false};
		arc_node_record *record = arc_node_table_join(&table, nullptr, &info);

		ARC_NODE_COUNT_N(record, bytes_sent, strlen(name));
		if (turn % 3 == 0)
			std::this_thread::yield();
		arc_node_table_leave(&table, record, info.state);
	}
	reader.join();
	arc_node_table_destroy(&table);
}

} // namespace
