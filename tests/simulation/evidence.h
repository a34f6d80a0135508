/* Rule 2: whatever the client holds against a node, the network must have seen the grounds for. */
#pragma once

#include <arcline/event.h>

#include "network.h"

class Evidence : StreamWatcher
{
public:
	Evidence(World &in, Network &of) : world(in), network(of) { network.watcher = this; }

	/* Whether the worker has had grounds to fail requests for the node, at or after a time. */
	bool had_grounds(int worker, int node, uint64_t since) const
	{
		for (int by = 0; by < world.plan.workers; by++)
			for (int each = 0; each < world.plan.nodes; each++)
				if ((by == worker || world.plan.hands_over) &&
				    (each == node || node == ANY_NODE) &&
				    (records[by][each].has_grounds ||
				     records[by][each].grounds_until >= since))
					return true;
		return false;
	}

	void check_failures(int worker, uint64_t connections_failed) const
	{
		if (connections_failed > losses[worker])
			world.violate("rule 2: a failed attempt without evidence",
			              text("by worker %d", worker));
	}

	/* The event comes before the stream is given up, so it is judged after the poll. */
	void note_node_down(int node, const char *detail) { reported_down.emplace(node, detail); }

	void after_poll(int worker)
	{
		for (const auto &[node, detail] : std::exchange(reported_down, {}))
			if (!records[worker][node].is_lost)
				world.violate("rule 2: a node reported down without evidence",
				              text("node %d by worker %d: ", node, worker) +
				                      detail);
	}

	void check_failover()
	{
		if (!std::exchange(was_primary_silent, false))
			world.violate("rule 2: a failover without evidence",
			              "no worker had found every node silent or lost");
	}

private:
	/* The polls that a budget may put between the evidence and the reset. */
	static constexpr uint64_t POLLS_TO_ACT = 16;

	/* One worker's dealings with one node. */
	struct Record {
		bool is_lost = false; /* a connection ended for a reason, and is not yet replaced */
		bool has_grounds = false;
		uint64_t grounds_until = 0;
		uint64_t silent_in_poll = 0;
		uint64_t attempt_silence = 0; /* of an attempt that is begun afresh */
	};

	Record &record_of(const Stream &stream)
	{
		return records[stream.link->worker][stream.node->number];
	}

	void note_loss(const Stream &stream)
	{
		record_of(stream).is_lost = record_of(stream).has_grounds = true;
		losses[stream.link->worker]++;
	}

	void on_opened(Stream &stream) override
	{
		TRACE("worker %d connects to node %d", stream.link->worker, stream.node->number);
		stream.silence = std::exchange(record_of(stream).attempt_silence, 0);
	}

	void on_greeted(Stream &stream) override
	{
		TRACE("node %d greets worker %d", stream.node->number, stream.link->worker);
		if (std::count_if(network.active.begin(), network.active.end(), [&](Stream *other) {
			    return other->link == stream.link && other->node == stream.node &&
			           other->is_in_use() && other->is_greeted();
		    }) == world.plan.connections_per_node)
			record_of(stream).is_lost = false;
	}

	void on_ended_by_node(Stream &stream) override
	{
		TRACE("worker %d loses node %d", stream.link->worker, stream.node->number);
		note_loss(stream);
	}

	void on_given_up(Stream &stream, bool is_graceful) override
	{
		const Node &node = *stream.node;
		const int worker = stream.link->worker;
		const uint64_t silent_in_poll = record_of(stream).silent_in_poll;

		TRACE("worker %d gives up node %d after %d ms of silence", worker, node.number,
		      in_ms(stream.silence));
		if (stream.link->is_closing || !node.is_listed ||
		    node.unlisted_at >= stream.opened_at) {
			if (!is_graceful)
				note_loss(stream);
		} else if (stream.is_greeted()
		                   ? silent_in_poll != 0 &&
		                             polls[worker] <= silent_in_poll + POLLS_TO_ACT
		                   : stream.silence >= CONNECT_TIMEOUT / 2) {
			world.reach(stream.is_greeted() ? "a reset" : "an attempt that timed out");
			note_loss(stream);
			if (!stream.is_connected)
				record_of(stream).attempt_silence = stream.silence;
		} else if (!stream.is_connected) {
			world.reach("an attempt begun afresh");
			record_of(stream).attempt_silence = stream.silence;
		} else {
			world.violate(
				stream.waiting > 0 ? "rule 2: a reset with input waiting"
						   : "rule 2: a reset without evidence",
				text("worker %d reset node %d (%s) after %d ms of silence, with "
			             "%zu commands unanswered and %zu segments unread",
			             worker, node.number, node.is_sound ? "sound" : "faulty",
			             in_ms(stream.silence), stream.asked.size(), stream.waiting));
		}
	}

	void on_received(Link &link) override
	{
		Record *const of_worker = records[link.worker];
		bool has_grounds[MAX_NODES] = {};
		bool is_silent[MAX_NODES] = {};
		bool are_all_silent = true;

		polls[link.worker]++;
		for (const Stream *stream : network.active) {
			const int node = stream->node->number;

			if (stream->link != &link || !stream->is_in_use())
				continue;
			is_silent[node] |= stream->silence >= TIMEOUT / 2;
			has_grounds[node] |= stream->silence >= TIMEOUT / 4 ||
			                     (!stream->asked.empty() &&
			                      stream->listened - stream->asked[0] >= TIMEOUT / 2);
		}
		for (int node = 0; node < world.plan.nodes; node++) {
			Record &record = of_worker[node];

			if (record.has_grounds)
				record.grounds_until = world.now;
			record.has_grounds = has_grounds[node] || record.is_lost;
			if (is_silent[node])
				record.silent_in_poll = polls[link.worker];
			if (node < world.plan.primaries)
				are_all_silent &= is_silent[node] || record.is_lost;
		}
		was_primary_silent |= are_all_silent;
	}

	World &world;
	Network &network;
	Record records[MAX_WORKERS][MAX_NODES];
	uint64_t polls[MAX_WORKERS] = {};
	uint64_t losses[MAX_WORKERS] = {};
	std::map<int, std::string> reported_down;
	bool was_primary_silent = false;
};
