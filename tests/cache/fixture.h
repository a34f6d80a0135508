/* Several clients, standing for processes, around one model server and one virtual clock. */
#pragma once

#include <deque>
#include <functional>

#include "../client/scripted_discovery.h"
#include "../client/scripted_driver.h"
#include "model_server.h"
#include "regions.h"

extern "C" {
#include "cache/layer.h"
#include "cache/local_cache.h"
#include "cache/wall_clock.h"
}

inline const uint64_t *virtual_now;

/* Stands in for the system's clock at link time. */
uint64_t
arc_wall_clock_ms()
{
	return UINT64_C(1800000000000) + *virtual_now / ARC_MS;
}

/* A worker, and the region that it uses. */
struct Caller {
	arc_worker *worker;
	arc_region *region;
};

class Cached : public testing::Test
{
protected:
	struct Load {
		arc_load *handle;
		const arc_load_request *request;
		uint64_t began;
	};

	Cached() { virtual_now = &driver.now; }

	arc_client *new_client(Options options = {})
	{
		arc_config *config = arc_config_new();
		arc_client *client = nullptr;

		first_nodes = nodes;
		options.insert({{"shutdown-timeout", "0"},
		                {"timeout-limit", "0"},
		                {"stall-timeout", "1000s"},
		                {"max-load-size", "64KiB"},
		                {"max-connections", "8"}});
		for (const auto &[name, value] : options)
			arc_config_set(config, name.c_str(), value.c_str());
		EXPECT_EQ(arc_client_open_on(config, ScriptedDriver::open, &client, nullptr),
		          ARC_OK);
		arc_config_free(config);
		return clients.emplace_back(client);
	}

	/* Returns NULL and leaves the cause in `error` if the region is refused. */
	arc_region *new_region(arc_client *client, const char *name, const Options &options)
	{
		arc_region_config *config = region_config_of(options);
		arc_region *region = nullptr;

		arc_region_config_set_loader(config, on_load, this);
		if (customise)
			customise(config);
		arc_region_open(client, name, config, &region, &error);
		arc_region_config_free(config);
		return region;
	}

	std::vector<Caller> open_workers(arc_client *client, arc_region *region)
	{
		std::vector<Caller> callers(arc_client_workers(client), {nullptr, region});

		for (unsigned int id = 0; id < callers.size(); id++) {
			EXPECT_EQ(arc_worker_open(client, id, &callers[id].worker), ARC_OK);
			workers.push_back(callers[id].worker);
		}
		run();
		return callers;
	}

	std::vector<Caller> process(const Options &region_options, const Options &options = {})
	{
		arc_client *client = new_client(options);
		arc_region *region = new_region(client, "r", region_options);

		if (region == nullptr)
			throw std::runtime_error(error.message);
		return open_workers(client, region);
	}

	static void on_load(arc_load *load, const arc_load_request *request, void *context)
	{
		auto *test = static_cast<Cached *>(context);

		test->loads.push_back({load, request, test->driver.now});
	}

	arc_status finish(size_t index, const std::string &value, arc_status status = ARC_OK)
	{
		return finish_load(std::exchange(loads.at(index).handle, nullptr), value, status);
	}

	void serve(Peer &peer)
	{
		server.seconds = static_cast<int64_t>(arc_wall_clock_ms() / 1000);
		for (std::string reply; peer.open && unheard.count(peer.link) == 0 &&
		                        !(reply = server.serve(peer.received)).empty();)
			withheld[&peer].emplace_back(driver.now + round_trip, reply);
		std::string due;

		for (auto &replies = withheld[&peer];
		     unanswered.count(peer.link) == 0 && !replies.empty() &&
		     replies.front().first <= driver.now;
		     replies.pop_front())
			due += replies.front().second;
		/* A large value comes in pieces, as on a network. */
		for (size_t at = 0; at < due.size(); at += ARC_SMALL_VALUE)
			peer.send(due.substr(at, ARC_SMALL_VALUE));
	}

	void step()
	{
		for (arc_worker *worker : workers)
			if (frozen.count(worker) == 0)
				arc_poll(worker);
		for (Peer &peer : driver.peers)
			if (peer.open && peer.connected && silent_nodes.count(peer.node) == 0 &&
			    held_up.count(&peer) == 0)
				serve(peer);
		driver.now += 5 * ARC_US;
	}

	/* Lets time pass, in strides, with enough polls in each for everything to settle. */
	void run(uint64_t duration = 0, uint64_t stride = 5 * ARC_MS)
	{
		const uint64_t until = driver.now + duration;

		do {
			driver.now += std::min(stride, until - std::min(until, driver.now));
			for (int i = 0; i < 16; i++)
				step();
		} while (driver.now < until);
	}

	static void on_answer(const arc_region_reply *reply, void *list)
	{
		static_cast<Summaries *>(list)->push_back(summary_of(reply));
	}

	arc_ticket submit(Caller by, arc_region_op op, const std::string &key,
	                  const std::string &value = "", uint64_t timeout_ms = 0)
	{
		arc_region_request request = region_request_of(by.region, op, key, value);
		arc_ticket ticket = 0;

		request.ticket = &ticket;
		request.timeout_us = timeout_ms * 1000;
		EXPECT_EQ(arc_region_submit(by.worker, &request, on_answer, &answers), ARC_OK);
		return ticket;
	}

	Summaries answered(uint64_t duration = 0)
	{
		run(duration);
		return std::exchange(answers, {});
	}

	/* The answer to one request; "" if there is none yet. */
	std::string ask(Caller by, arc_region_op op, const std::string &key,
	                const std::string &value = "")
	{
		std::string all;

		submit(by, op, key, value);
		for (const std::string &answer : answered())
			all += (all.empty() ? "" : "; ") + answer;
		return all;
	}

	std::string get(Caller by, const std::string &key = "k")
	{
		return ask(by, ARC_REGION_GET, key);
	}

	std::string load(Caller by, const std::string &key = "k")
	{
		return ask(by, ARC_REGION_GET_OR_LOAD, key);
	}

	static std::string peek(Caller by, const std::string &key = "k")
	{
		const arc_region_request request =
			region_request_of(by.region, ARC_REGION_GET, key);

		return summary_of(arc_region_peek(by.worker, &request));
	}

	static void plain(Caller by, const arc_request &request)
	{
		EXPECT_EQ(arc_submit(by.worker, &request, nullptr, nullptr), ARC_OK);
	}

	/* The node of a server's key, as silent_nodes names it. */
	static int node_of(Caller by, const std::string &key)
	{
		char name[ARC_NODE_NAME_SIZE] = "";

		EXPECT_EQ(arc_client_locate(by.worker->client, key.data(), key.size(), name),
		          ARC_OK);
		return std::stoi(strrchr(name, '.') + 1);
	}

	static std::string own_key(decltype(arc_lease_key) spell, const std::string &key)
	{
		const arc_store_key name = arc_hashed_key(key.data(), key.size());
		char text[ARC_OWN_KEY_SIZE];

		return {text, spell(text, &name)};
	}

	/* Keys on one node, whose leases and metadata are both on another, or the same. */
	static std::vector<std::string> keys_on(Caller by, int node, int other_node, size_t count)
	{
		std::vector<std::string> keys;

		for (int i = 0; keys.size() < count; i++) {
			const std::string key = "key" + std::to_string(i);

			if (node_of(by, key) == node &&
			    node_of(by, own_key(arc_lease_key, key)) == other_node &&
			    node_of(by, own_key(arc_metadata_key, key)) == other_node)
				keys.push_back(key);
		}
		return keys;
	}

	arc_status offer(Caller by, arc_region_op op, const std::string &key,
	                 const std::string &value = "")
	{
		const arc_region_request request = region_request_of(by.region, op, key, value);

		return arc_region_submit(by.worker, &request, on_answer, &answers);
	}

	void finish_all(const std::string &value, arc_status status = ARC_OK)
	{
		for (; finished < loads.size(); finished++)
			if (loads[finished].handle != nullptr)
				finish(finished, value, status);
	}

	/* Text that gzip shrinks to about a third. */
	static std::string text_of(size_t size)
	{
		std::string text;

		for (uint32_t state = 1; text.size() < size; state = state * 1103515245 + 12345)
			text += "{\"id\":" + std::to_string(state >> 12) + "},";
		return text.substr(0, size);
	}

	/* As one gzip member, the way in which other clients store it. */
	void put_compressed(const std::string &key, const std::string &text)
	{
		arc_value value = {text.data(), text.size(), 0};
		arc_codec *codec = nullptr;

		ASSERT_EQ(arc_codec_new(nullptr, &codec, nullptr), ARC_OK);
		ASSERT_EQ(arc_codec_encode(codec, &value), ARC_OK);
		server.put(key, {static_cast<const char *>(value.data), value.len}, value.flags);
		arc_codec_free(codec);
	}

	static uint64_t counter(Caller by, const std::string &name)
	{
		return counter_of(by.worker->client, name, by.worker->loop.worker_id);
	}

	/* Whatever the test did, every request has completed and given its memory back. */
	void TearDown() override
	{
		for (arc_worker *worker : workers) {
			const auto *local = arc_upstream_local_of(worker);

			EXPECT_EQ(arc_worker_close(worker), ARC_OK);
			EXPECT_EQ(arc_worker_pending(worker), 0U);
			EXPECT_TRUE(local == nullptr || local->calls.count == 0);
		}
		for (size_t i = 0; i < loads.size(); i++)
			if (loads[i].handle != nullptr)
				finish(i, "too late");
		for (arc_worker *worker : workers)
			expect_heap_empty(worker);
		for (arc_client *client : clients)
			EXPECT_EQ(arc_client_close(client), ARC_OK);
	}

	static void expect_heap_empty(arc_worker *worker)
	{
		auto *local = arc_upstream_local_of(worker);

		if (local == nullptr)
			return;
		arc_cache_layer.leave(worker);
		EXPECT_EQ(local->upstream.adopted_bytes, 0U);
		for (const arc_quota *quota :
		     {&local->loads.quota, &local->loads.store_window, &local->calls.quota,
		      &local->resources.auxiliaries.quota, &local->regions->compressor,
		      &local->regions->expander})
			EXPECT_EQ(quota->used, 0U);
		for (arc_memory *memory : {&local->calls.memory, &local->resources.staging}) {
			EXPECT_EQ(memory->quota.used, 0U);
			EXPECT_NE(arc_heap_take(&memory->heap, memory->heap.size - 16), nullptr);
		}
	}

	ScriptedDriver driver;
	ModelServer server;
	std::vector<Listed> nodes = {1};
	std::function<void(arc_region_config *)> customise;
	arc_error error{};
	std::vector<arc_client *> clients;
	std::vector<arc_worker *> workers;
	std::vector<Load> loads;
	size_t finished = 0; /* by finish_all() */
	Summaries answers;

	std::set<arc_worker *> frozen;   /* not polled */
	std::set<arc_link *> unheard;    /* their commands wait */
	std::set<arc_link *> unanswered; /* their commands run, and the replies wait */
	std::set<int> silent_nodes;
	std::set<Peer *> held_up; /* single connections whose commands wait */
	uint64_t round_trip = 0;
	std::map<Peer *, std::deque<std::pair<uint64_t, std::string>>> withheld; /* until when */
};
