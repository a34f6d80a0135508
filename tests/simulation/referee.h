/* Holds each call's completions to the rules of docs/failures.md, and passes them to the history.
 */
#pragma once

#include <cstring>

#include <arcline/future.h>

#include "evidence.h"

class Callers;

/* One accepted call, of one or many keys. */
struct Call {
	Callers *callers = nullptr;
	int worker = 0;
	Path path = Path::DIRECT;
	std::vector<Operation *> operations;
	size_t remaining = 0;
	uint64_t timeout = 0;
	uint64_t deadline = NEVER; /* until the next poll, for a direct call's default timeout */
	uint64_t last_poll_before = NEVER; /* what the client knows of nodes may be so old */
	uint64_t polls_overdue = 0;
	arc_ticket ticket = 0;
	arc_future *future = nullptr;
	bool is_cancelled = false;
	bool is_sound = false; /* nothing ties it to a node that has had a fault */
	uint64_t clear_steps = 0;
};

/* What the three kinds of reply have in common. */
struct Completion {
	arc_status status;
	std::string_view key;
	std::string_view value;
	bool outcome_unknown;
	int node;
	const char *detail;
};

inline std::string
key_name(int key)
{
	return "k" + std::to_string(key);
}

class Referee
{
public:
	Referee(World &in, History &into, Network &on, Evidence &by)
		: world(in), history(into), network(on), evidence(by)
	{
	}

	bool is_on_sound_node(int key) const
	{
		return world.cluster_switched_at == 0 && network.nodes[owners[key]].is_sound;
	}

	void accept(Call &call)
	{
		call.remaining = call.operations.size();
		for (int worker = 0; worker < world.plan.workers; worker++)
			if (worker == call.worker || world.plan.hands_over)
				call.last_poll_before = std::min(call.last_poll_before,
				                                 network.links[worker].polled_at);
		call.is_sound = true;
		for (Operation *operation : call.operations) {
			history.accept(*operation);
			call.is_sound &= is_on_sound_node(operation->key);
		}
		if (call.path == Path::FUTURE) {
			call.is_sound &=
				call.operations.size() <= world.plan.queue_limit / LEAST_LEFT;
			tie_futures(call);
		}
		if (call.timeout != 0 || call.path != Path::DIRECT)
			start_deadline(call);
		pending[call.worker].push_back(&call);
	}

	void complete(Call &call, size_t index, const Completion &completion)
	{
		Operation &operation = *call.operations.at(index);

		TRACE("%s: %s on node %d%s %s", operation.name().c_str(),
		      arc_status_name(completion.status), completion.node,
		      completion.outcome_unknown ? ", outcome unknown" : "", completion.detail);
		if (operation.completed != 0 || completion.key != key_name(operation.key))
			return world.violate("rule 3: completed twice, or as another",
			                     operation.name());
		operation.completed = ++world.moment;
		operation.status = completion.status;
		operation.outcome_unknown = completion.outcome_unknown;
		call.remaining--;
		/* The driver bounds what one poll receives. */
		if (call.is_cancelled && network.links[call.worker].is_receiving)
			totals[completion.status]++;
		else
			statuses[completion.status]++;
		world.findings.digest = world.findings.digest * 1000003 + operation.id + world.now +
		                        completion.status;
		if (const char *check = objection(call, operation, completion))
			world.violate(check, operation.name() +
			                             text(" ended as %s on node %d after %d ms: %s",
			                                  arc_status_name(completion.status),
			                                  completion.node,
			                                  in_ms(world.now - operation.called_at),
			                                  completion.detail));
		record(operation, completion);
	}

	void before_poll(int worker)
	{
		network.links[worker].bytes_sent = network.links[worker].connects = 0;
		start_deadlines(worker);
	}

	void start_deadlines(int worker)
	{
		for (auto at = pending[worker].rbegin(); at != pending[worker].rend(); ++at)
			if ((*at)->deadline == NEVER)
				start_deadline(**at);
	}

	void after_poll(int worker)
	{
		check_work(network.links[worker]);
		forget_completed(worker);
		for (Call *call : pending[worker])
			if ((call->is_cancelled || world.now >= call->deadline) &&
			    ++call->polls_overdue == POLLS_TO_COMPLETE)
				world.violate("rule 3: not completed by its deadline",
				              call->operations[0]->name());
	}

	void forget_completed(int worker)
	{
		std::vector<Call *> &calls = pending[worker];

		for (const auto &[status, count] : statuses)
			totals[status] += count;
		statuses.clear();
		calls.erase(std::remove_if(calls.begin(), calls.end(),
		                           [](const Call *call) { return call->remaining == 0; }),
		            calls.end());
	}

	/* For a step in which every worker polled, and none had a backlog or could have a fence. */
	void note_clear_step()
	{
		for (const Node &node : network.nodes)
			if (node.is_sound && network.is_congested(node))
				return;
		for (const std::vector<Call *> &calls : pending)
			for (Call *call : calls)
				call->clear_steps++;
	}

	/* Whether the sound nodes hold next to none of the worker's room. */
	bool do_sound_nodes_hold_little(int worker) const
	{
		size_t keys = 0;

		for (const Node &node : network.nodes)
			if (node.is_sound && network.is_congested(node))
				return false;
		for (const Call *call : pending[worker])
			for (const Operation *operation : call->operations)
				if (operation->completed == 0 && is_on_sound_node(operation->key) &&
				    (++keys > 2 || operation->len > 1000))
					return false;
		return true;
	}

	std::vector<Call *> pending[MAX_WORKERS];
	int owners[KEYS] = {};                   /* on the primary cluster */
	uint64_t closed_until[MAX_WORKERS] = {}; /* NEVER while it is closed */
	std::map<arc_status, uint64_t> totals;

private:
	/* A crowd that is due at once takes this many, with its budget for each. */
	static constexpr uint64_t POLLS_TO_COMPLETE = 16;
	/* Far more than connecting, merging and hand-over need at the longest latency. */
	static constexpr uint64_t STEPS_TO_SERVE = 48;

	/* Greedy nodes may leave only one part in this many of the queue. */
	static constexpr size_t LEAST_LEFT = 16;
	/* An owner tells the other workers of its nodes this often. */
	static constexpr uint64_t REPORT_DELAY = TIMEOUT / 32;

	/* Rule 4. No more than three stages of a poll fail requests with one status. */
	static constexpr uint64_t MOST_FAILURES = 3300;
	static constexpr size_t MOST_BYTES = 210000;
	static constexpr size_t MOST_CONNECTS = 10;

	void start_deadline(Call &call) const
	{
		call.deadline = world.now + (call.timeout != 0 ? call.timeout : TIMEOUT);
		for (Operation *operation : call.operations)
			operation->send_by = std::min(operation->send_by, call.deadline);
	}

	/* A future waits behind an earlier one that has one of its keys. */
	void tie_futures(Call &call)
	{
		uint64_t *const tied = tied_until[call.worker];

		for (const Operation *operation : call.operations)
			call.is_sound &= world.now > tied[operation->key];
		for (const Operation *operation : call.operations)
			if (!call.is_sound)
				tied[operation->key] =
					std::max(tied[operation->key],
				                 world.now + std::max(call.timeout, TIMEOUT));
	}

	bool is_sound(const Call &call) const
	{
		return call.is_sound && world.ring_changed_at < call.operations[0]->called_at &&
		       std::all_of(
			       call.operations.begin(), call.operations.end(),
			       [&](const Operation *each) { return is_on_sound_node(each->key); });
	}

	bool was_closed(const Operation &operation) const
	{
		for (int worker = 0; worker < world.plan.workers; worker++)
			if ((worker == operation.worker || world.plan.hands_over) &&
			    closed_until[worker] >= operation.called_at)
				return true;
		return false;
	}

	/* Whether only the key's owner on today's ring can have served it. */
	bool is_bound_to_owner(const Call &call, const Operation &operation) const
	{
		return world.ring_changed_at < call.last_poll_before &&
		       world.cluster_switched_at == 0 &&
		       (world.plan.failure_mode != "redistribute" ||
		        is_on_sound_node(operation.key));
	}

	bool was_turned_down(const Operation &operation, int on)
	{
		for (Node &node : network.nodes)
			if ((on == ANY_NODE || on == node.number) && operation.verb == Verb::SET &&
			    node.turned_down[operation.key] > 0) {
				node.turned_down[operation.key] -= on != ANY_NODE;
				return true;
			}
		return false;
	}

	/* The check that this way of ending fails, or null. */
	const char *objection(const Call &call, const Operation &operation, const Completion &end)
	{
		const bool is_bound = is_bound_to_owner(call, operation);
		int node = end.node == ANY_NODE && is_bound ? owners[operation.key] : end.node;

		if (call.is_cancelled != (end.status == ARC_CANCELLED))
			return "rule 3: a cancellation went astray";
		switch (end.status) {
		case ARC_OK:
		case ARC_NOT_FOUND:
			return is_bound && node != owners[operation.key]
			               ? "history: served by another node than its owner"
			               : nullptr;
		case ARC_CANCELLED:
			return nullptr;
		case ARC_CLOSED:
			return was_closed(operation) ? nullptr : "rule 1: closed by nobody";
		case ARC_TIMEOUT:
			if (world.now < call.deadline)
				return "rule 3: timed out early";
			return call.clear_steps >= STEPS_TO_SERVE && is_sound(call)
			               ? "rule 1: a sound node's key timed out"
			               : nullptr;
		case ARC_NODE_DOWN:
			if (end.detail == std::string_view(OUTAGE) &&
			    world.port_down_until >= call.last_poll_before)
				return nullptr;
			/* The grounds are against a node that it was redistributed from. */
			if (world.plan.failure_mode == "redistribute" &&
			    (strstr(end.detail, "no worker has a node") != nullptr ||
			     strstr(end.detail, "it was redistributed") != nullptr))
				node = ANY_NODE;
			[[fallthrough]];
		case ARC_CONNECTION_LOST:
			return evidence.had_grounds(call.worker, node,
			                            call.last_poll_before - REPORT_DELAY)
			               ? nullptr
			               : "rule 2: a key failed without evidence";
		case ARC_SERVER_NO_MEMORY:
			return was_turned_down(operation, node) ? nullptr
			                                        : "rule 6: another request's error";
		case ARC_NO_MEMORY:
			return !operation.is_write() && history.overlaps_a_write(operation)
			               ? nullptr
			               : "rule 1: failed for want of our own room";
		default:
			return "rule 1: a status that nothing explains";
		}
	}

	void record(Operation &operation, const Completion &completion)
	{
		const Operation *value = nullptr;

		if (operation.is_write())
			return history.complete_write(operation, completion.node);
		if (completion.status == ARC_OK &&
		    (value = history.set_of(operation.key, completion.value)) == nullptr)
			world.violate("history: a value that nobody set", operation.name());
		else if (operation.is_acknowledged())
			history.complete_read(operation, completion.node, value);
	}

	void check_work(const Link &link)
	{
		for (const auto &[status, count] : statuses) {
			if (arc_status_classify(status) != ARC_CLASS_FAILURE)
				continue;
			if (count > MOST_FAILURES)
				world.violate("rule 4: too many failures in one poll",
				              std::to_string(count) + " of " +
				                      arc_status_name(status));
			else if (count > MOST_FAILURES / 6)
				world.reach(std::string("a poll full of ") +
				            arc_status_name(status));
		}
		if (link.bytes_sent > MOST_BYTES || link.connects > MOST_CONNECTS)
			world.violate(
				"rule 4: too much sent in one poll",
				text("%zu bytes and %zu attempts", link.bytes_sent, link.connects));
	}

	World &world;
	History &history;
	Network &network;
	Evidence &evidence;
	std::map<arc_status, uint64_t> statuses; /* in this poll */
	uint64_t tied_until[MAX_WORKERS][KEYS] = {};
};
