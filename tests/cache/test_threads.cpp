/* Workers and loaders on threads of their own, against a real memcached. */
#include <mutex>

#include "../live/fixture.h"
#include "regions.h"

constexpr unsigned int worker_count = 3;

class CacheThreads : public Live
{
protected:
	void start(Options options)
	{
		open_client(
			{{"workers", std::to_string(worker_count)}, {"shutdown-timeout", "30s"}});
		options.insert({{"load-timeout", "60s"}, {"lease", "60s"}, {"lease-check", "1ms"}});
		arc_region_config *config = region_config_of(options);

		arc_region_config_set_loader(config, on_load, this);
		ASSERT_EQ(arc_region_open(client, "r", config, &region, nullptr), ARC_OK);
		arc_region_config_free(config);
	}

	static void on_load(arc_load *load, const arc_load_request * /*request*/, void *context)
	{
		auto *test = static_cast<CacheThreads *>(context);
		const std::lock_guard<std::mutex> guard(test->lock);

		test->loaders.emplace_back([test, load, version = test->source.load()] {
			while (!test->may_finish())
				std::this_thread::sleep_for(std::chrono::milliseconds(1));
			finish_load(load, std::to_string(version));
		});
	}

	void submit(arc_worker *own, arc_region_op op, Summaries *answers) const
	{
		const arc_region_request request = region_request_of(region, op, "k");
		const auto record = [](const arc_region_reply *reply, void *list) {
			static_cast<Summaries *>(list)->push_back(summary_of(reply));
		};

		ASSERT_EQ(arc_region_submit(own, &request, record, answers), ARC_OK);
	}

	uint64_t total(const std::string &name) const
	{
		uint64_t sum = 0;

		for (unsigned int id = 0; id < worker_count; id++)
			sum += counter_of(client, name, id);
		return sum;
	}

	void run_workers(const std::function<void(arc_worker *)> &work)
	{
		std::atomic<unsigned int> done = 0;

		for (unsigned int id = 0; id < worker_count; id++)
			start_thread(id, [&](arc_worker *own) {
				work(own);
				done++;
			});
		while (done < worker_count)
			std::this_thread::sleep_for(std::chrono::milliseconds(1));
		stop_threads();
		for (std::thread &loader : loaders)
			loader.join();
	}

	void stampede()
	{
		const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds(30);

		may_finish = [this, limit] {
			return total("loads_shared") >= worker_count * 30 - 1 ||
			       std::chrono::steady_clock::now() > limit;
		};
		run_workers([this](arc_worker *own) {
			Summaries answers;

			for (int i = 0; i < 30; i++)
				submit(own, ARC_REGION_GET_OR_LOAD, &answers);
			drain(own);
			EXPECT_EQ(answers, Summaries(30, "0 from loader"));
		});
		EXPECT_EQ(total("loads_started"), 1U);
	}

	arc_region *region = nullptr;
	std::function<bool()> may_finish = [] { return true; };
	std::atomic<int> source = 0;
	std::mutex lock;
	std::vector<std::thread> loaders;
};

TEST_F(CacheThreads, WorkersShareOneLoad)
{
	start({});
	stampede();
}

TEST_F(CacheThreads, WorkersShareOneLoadWithTheClusterDown)
{
	start({});
	servers[0].kill();
	stampede();
}

TEST_F(CacheThreads, NoWorkerReadsWhatAnotherHasDeleted)
{
	std::atomic<int> announced = 0;

	start({{"front", "f"}, {"serve-stale", "on"}});
	run_workers([&](arc_worker *own) {
		for (int i = 0; i < 600; i++) {
			const bool deletes = i % 10 == 9;
			const int version = deletes ? ++source : announced.load();
			Summaries answers;

			submit(own, deletes ? ARC_REGION_DELETE : ARC_REGION_GET_OR_LOAD, &answers);
			while (answers.empty())
				poll_once(own);
			if (!deletes) {
				ASSERT_GE(std::stoi(answers[0]), version) << answers[0];
			}
			for (int seen = announced; deletes && seen < version;)
				announced.compare_exchange_weak(seen, version);
		}
	});
	EXPECT_GT(total("front_hits"), 0U);
}

TEST_F(CacheThreads, AClosingWorkerStillLogsItsWrites)
{
	const arc_request counter = request_of(ARC_OP_SET, "arcline.1:seq.r", "5");
	Summaries answers;

	start({{"invalidation", "remove"}});
	ASSERT_EQ(arc_worker_open(client, 0, &worker), ARC_OK);
	ASSERT_EQ(arc_submit(worker, &counter, nullptr, nullptr), ARC_OK);
	drain(worker);
	submit(worker, ARC_REGION_DELETE, &answers);
	arc_worker_close(std::exchange(worker, nullptr));
	EXPECT_EQ(answers, Summaries{"not_found"});
	EXPECT_EQ(total("invalidations_sent"), 1U);
}
