/* A client whose network, clock and node list are all in the test's hands. */
#pragma once

#include <gtest/gtest.h>

#include <map>

#include "../support/log.h"
#include "../support/results.h"
#include "scripted_discovery.h"
#include "scripted_driver.h"

extern "C" {
#include "client/worker.h"
}

inline std::string
value_reply(const std::string &key, const std::string &data)
{
	return "VALUE " + key + " 0 " + std::to_string(data.size()) + "\r\n" + data + "\r\n";
}

class Scripted : public testing::Test
{
protected:
	void start(const std::map<std::string, std::string> &options = {},
	           const std::vector<Listed> &nodes = {1})
	{
		arc_config *config = arc_config_new();
		arc_error error{};

		first_nodes = nodes;
		if (log != nullptr)
			log->listen(config);
		arc_config_set(config, "shutdown-timeout", "0");
		for (const auto &[name, value] : options)
			arc_config_set(config, name.c_str(), value.c_str());
		arc_status status =
			arc_client_open_on(config, ScriptedDriver::open, &client, &error);

		arc_config_free(config);
		ASSERT_EQ(status, ARC_OK) << error.message;
		workers.resize(arc_client_workers(client));
		for (unsigned int id = 0; id < workers.size(); id++)
			ASSERT_EQ(arc_worker_open(client, id, &workers[id]), ARC_OK);
		worker = workers[0];
		arc_worker_subscribe(worker, note_event, &events);
		run();
	}

	static void note_event(const arc_event *event, void *list)
	{
		std::string subject = event->node[0] != '\0' ? event->node + strlen("10.0.0.")
		                                             : std::to_string(event->cluster);

		static_cast<Summaries *>(list)->push_back(std::string(arc_event_name(event->kind)) +
		                                          " " +
		                                          subject.substr(0, subject.find(':')));
	}

	/* Whatever the test did, every request has completed once, and no memory is lost. */
	void TearDown() override
	{
		for (arc_worker *each : workers)
			EXPECT_EQ(arc_worker_close(each), ARC_OK);
		for (arc_worker *each : workers) {
			EXPECT_EQ(counter_of(client, "requests_accepted", each->loop.worker_id),
			          counter_of(client, "requests_completed", each->loop.worker_id));
			EXPECT_EQ(arc_worker_pending(each), 0U);
			EXPECT_TRUE(workers.size() > 1 || each->requests.arena.used == 0);
		}
		if (workers.size() == 1)
			expect_nothing_held(worker);
		for (const Peer &each : driver.peers)
			EXPECT_FALSE(each.open);
		EXPECT_EQ(arc_client_close(client), ARC_OK);
	}

	static void expect_nothing_held(const arc_worker *each)
	{
		size_t spare = 0;

		for (arc_slot *slot = each->requests.pool.spare_slots; slot;
		     slot = slot->entry.tqe_next)
			spare++;
		EXPECT_EQ(spare, each->requests.pool.slots_touched);
		EXPECT_EQ(each->requests.held + each->requests.internal_held +
		                  each->requests.foreign_held,
		          0U);
		EXPECT_EQ(each->router.deferred.replaying, 0U);
		EXPECT_EQ(each->requests.pool.chunks_free, each->requests.pool.chunk_count);
		for (size_t i = 0; i < each->connections.touched; i++)
			EXPECT_EQ(each->requests.pool.chunks_charged[i], 0U);
	}

	/* The time goes by as in arc_idle(). Then come enough polls for anything in motion to
	 * settle. */
	void run(uint64_t elapsed = 0)
	{
		driver.now += elapsed;
		for (arc_worker *each : workers)
			each->loop.listening.slept = elapsed;
		for (int i = 0; i < 8; i++) {
			for (arc_worker *each : workers)
				arc_poll(each);
			driver.now += 5 * ARC_US;
		}
	}

	/* The time goes by with nobody listening. */
	void pause(uint64_t elapsed) { driver.now += elapsed; }

	/* The newest connection to a node. */
	Peer &peer(int node = 1)
	{
		for (auto at = driver.peers.rbegin(); at != driver.peers.rend(); ++at)
			if (at->node == node)
				return *at;
		throw std::runtime_error("no connection to node " + std::to_string(node));
	}

	std::string sent(int node = 1)
	{
		run();
		return peer(node).take();
	}

	Summaries answer(const std::string &reply, int node = 1)
	{
		peer(node).send(reply);
		return completed();
	}

	Summaries completed(uint64_t elapsed = 0)
	{
		run(elapsed);
		return results.take();
	}

	arc_status try_submit(const arc_request &request)
	{
		return arc_submit(worker, &request, Results::add, &results);
	}

	arc_ticket submit(arc_request request, uint64_t timeout_ms = 0)
	{
		arc_ticket ticket = 0;

		request.ticket = &ticket;
		request.timeout_us = timeout_ms * 1000;
		EXPECT_EQ(try_submit(request), ARC_OK);
		return ticket;
	}

	void get(const std::string &key)
	{
		EXPECT_EQ(arc_get(worker, key.data(), key.size(), Results::add, &results), ARC_OK);
	}

	void set(const std::string &key, const std::string &value)
	{
		EXPECT_EQ(arc_set(worker, key.data(), key.size(), value.data(), value.size(),
		                  Results::add, &results),
		          ARC_OK);
	}

	int owner_of(const std::string &key)
	{
		char name[ARC_NODE_NAME_SIZE] = "";

		EXPECT_EQ(arc_client_locate(client, key.data(), key.size(), name), ARC_OK);
		return std::stoi(name + strlen("10.0.0."));
	}

	std::string key_on(int node, const std::string &stem = "key")
	{
		for (const std::string &key : numbered_keys(1000, stem))
			if (owner_of(key) == node)
				return key;
		throw std::runtime_error("no key falls on node " + std::to_string(node));
	}

	uint64_t counter(const std::string &name) { return counter_of(client, name); }

	ScriptedDriver driver;
	Log *log = nullptr;
	arc_client *client = nullptr;
	std::vector<arc_worker *> workers;
	arc_worker *worker = nullptr;
	Results results;
	Summaries events;
};
