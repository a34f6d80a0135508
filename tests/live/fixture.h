#pragma once

#include <gtest/gtest.h>

#include <atomic>
#include <deque>
#include <functional>
#include <map>

#include "../support/log.h"
#include "../support/memcached.h"
#include "../support/results.h"

constexpr uint64_t patience_us = 30000000;

class Live : public testing::Test
{
protected:
	void open_client(std::map<std::string, std::string> options = {}, size_t nodes = 1)
	{
		arc_config *config = arc_config_new();
		arc_error error{};

		if (log != nullptr)
			log->listen(config);
		while (servers.size() < nodes)
			options["servers"] += servers.emplace_back().name + " ";
		options.insert(
			{{"timeout", "30s"}, {"idle-sleep", "200us"}, {"timeout-limit", "0"}});
		for (const auto &[name, value] : options)
			arc_config_set(config, name.c_str(), value.c_str());
		arc_status status = arc_client_open(config, &client, &error);

		arc_config_free(config);
		ASSERT_EQ(status, ARC_OK) << error.message;
	}

	/* Runs a worker on a thread of its own: first its work, then polling until stopped. */
	void start_thread(unsigned int id, const std::function<void(arc_worker *)> &work = nullptr)
	{
		threads.emplace_back([this, id, work] {
			arc_worker *own = nullptr;

			ASSERT_EQ(arc_worker_open(client, id, &own), ARC_OK);
			if (work)
				work(own);
			while (!stopping)
				poll_once(own);
			arc_worker_close(own);
		});
	}

	static void poll_once(arc_worker *own)
	{
		if (arc_poll(own) == 0)
			arc_idle(own);
	}

	static void drain(arc_worker *own)
	{
		while (arc_worker_pending(own) > 0)
			poll_once(own);
	}

	void stop_threads()
	{
		stopping = true;
		for (std::thread &thread : threads)
			thread.join();
		threads.clear();
	}

	void TearDown() override
	{
		stop_threads();
		arc_worker_close(worker);
		EXPECT_EQ(arc_client_close(client), ARC_OK);
	}

	std::deque<Memcached> servers;
	Log *log = nullptr;
	arc_client *client = nullptr;
	arc_worker *worker = nullptr;
	std::vector<std::thread> threads;
	std::atomic<bool> stopping = false;
};
