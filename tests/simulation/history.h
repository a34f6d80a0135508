/*
 * Each key's history, and the check that it is linearizable.
 *
 * Every write has a value of its own, and the nodes record when they apply it. So no search is
 * needed: a history is linearizable if each acknowledged write was applied once between its call
 * and its completion, and each read returned what its node held at some moment between the two.
 */
#pragma once

#include <deque>
#include <vector>

#include <arcline/status.h>

#include "world.h"

enum class Verb {
	GET,
	SET,
	DELETE,
	VERSION
};
enum class Path {
	DIRECT,
	FUTURE,
	REGION
};

constexpr int ANY_NODE = -1;
constexpr size_t ID_DIGITS = 8;

/* What the network knows of the connection that carried a write. */
struct Carrier {
	uint64_t given_up_at = NEVER;
	uint64_t replaced_at = NEVER; /* when its node next greeted the same worker */
};

/* One key of a call. */
struct Operation {
	bool is_write() const { return verb != Verb::GET; }
	bool is_acknowledged() const
	{
		return completed != 0 && (status == ARC_OK || status == ARC_NOT_FOUND);
	}

	std::string value() const
	{
		std::string bytes(len, static_cast<char>('a' + id % 26));

		for (size_t i = ID_DIGITS, rest = id; i-- > 0; rest /= 10)
			bytes[i] = static_cast<char>('0' + rest % 10);
		return bytes;
	}

	std::string name() const
	{
		static const char *const verbs[] = {"get", "set", "delete"};
		static const char *const paths[] = {"direct", "future", "region"};

		return text("#%zu (%s k%d, %s, worker %d)", id, verbs[static_cast<int>(verb)], key,
		            paths[static_cast<int>(path)], worker);
	}

	size_t id = 0;
	Verb verb = Verb::GET;
	Path path = Path::DIRECT;
	int key = 0;
	int worker = 0;
	size_t len = 0;
	uint64_t called_at = 0;
	uint64_t send_by = NEVER;

	/* Moments, or zero. */
	uint64_t called = 0;
	uint64_t completed = 0;
	uint64_t applied = 0;

	arc_status status = ARC_PENDING;
	bool outcome_unknown = false;
	bool had_effect = false;
	int applied_on = ANY_NODE;
	uint64_t applied_at = 0;
};

class History
{
public:
	explicit History(World &in) : world(in) {}

	Operation &add(Operation operation)
	{
		operation.id = operations.size();
		operation.called = ++world.moment;
		operation.called_at = world.now;
		return operations.emplace_back(operation);
	}

	/* For those of a call that was refused. */
	void drop_last(size_t count) { operations.resize(operations.size() - count); }

	void accept(Operation &operation)
	{
		if (operation.is_write())
			writes[operation.key].push_back(&operation);
		if (operation.verb == Verb::DELETE)
			open_deletes[operation.key] = &operation;
	}

	/* A delete carries no value to tell it by, so a key has only one on its way at a time. */
	Operation *open_delete(int key) const { return open_deletes[key]; }

	/* The set of which these are the bytes, or null. */
	Operation *set_of(int key, std::string_view value)
	{
		size_t id = 0;

		for (char digit : value.substr(0, ID_DIGITS))
			id = id * 10 + (digit - '0');
		if (id >= operations.size())
			return nullptr;
		Operation &set = operations[id];

		return set.verb == Verb::SET && set.key == key && set.value() == value ? &set
		                                                                       : nullptr;
	}

	/* The set whose value the node holds, or null. */
	const Operation *held(int node, int key) const
	{
		return versions[node][key].empty() ? nullptr : versions[node][key].back().value();
	}

	/* A null write is one of the client's own deletes, around a change of cluster. */
	void apply(int node, int key, Operation *write, const Carrier &carrier)
	{
		if (write != nullptr) {
			if (write->applied != 0)
				world.violate("history: applied twice", write->name());
			write->applied = ++world.moment;
			write->applied_on = node;
			write->applied_at = world.now;
			write->had_effect = write->verb == Verb::SET || held(node, key) != nullptr;
			close_delete(*write);
			check_outcome(*write);
			check_order_of_writes(*write, carrier);
		} else if (!world.plan.has_standby) {
			world.violate("history: a delete that nobody asked for", text("k%d", key));
		}
		versions[node][key].push_back({++world.moment, write});
	}

	void complete_write(Operation &write, int node)
	{
		if (write.is_acknowledged() &&
		    (write.applied == 0 || (node != ANY_NODE && node != write.applied_on)))
			world.violate("history: acknowledged and not applied", write.name());
		if (!write.outcome_unknown)
			close_delete(write);
		check_outcome(write);
	}

	/* A null value is a miss. */
	void complete_read(const Operation &read, int node, const Operation *value)
	{
		bool is_explained = false;

		for (int each = 0; each < world.plan.nodes; each++)
			if (node == ANY_NODE || node == each)
				is_explained |= could_read(read, each, value);
		if (!is_explained)
			world.violate("history: not linearizable",
			              read.name() + " returned " +
			                      (value != nullptr ? value->name() : "a miss"));
		if (value != nullptr && is_queued_before(read, *value) && !may_have_moved(read))
			world.violate("history: a read saw a later write",
			              read.name() + " returned " + value->name());
		if (value != nullptr && world.plan.has_standby &&
		    world.plan.failure_mode != "redistribute")
			check_across_clusters(read, *value);
	}

	/* Whether a write to its key may have been on the wire with it. */
	bool overlaps_a_write(const Operation &read) const
	{
		return std::any_of(writes[read.key].rbegin(), writes[read.key].rend(),
		                   [&](const Operation *write) {
					   return write->completed == 0 ||
			                          write->completed > read.called ||
			                          write->applied > read.called ||
			                          (write->outcome_unknown && write->applied == 0);
				   });
	}

private:
	struct Version {
		const Operation *value() const
		{
			return write != nullptr && write->verb == Verb::SET ? write : nullptr;
		}

		uint64_t since;
		const Operation *write;
	};

	void close_delete(const Operation &write)
	{
		if (open_deletes[write.key] == &write)
			open_deletes[write.key] = nullptr;
	}

	/* Hand-over keeps a key's order only while the key stays with one node. */
	bool is_queued_before(const Operation &first, const Operation &second) const
	{
		return first.worker == second.worker && first.path == second.path &&
		       first.id < second.id && !(world.plan.hands_over && may_have_moved(first));
	}

	bool may_have_moved(const Operation &operation) const
	{
		return std::max(world.ring_changed_at, world.cluster_switched_at) >=
		               operation.called_at ||
		       world.plan.failure_mode == "redistribute";
	}

	void check_outcome(const Operation &write)
	{
		if (!write.had_effect || write.completed == 0 || write.is_acknowledged())
			return;
		if (!write.outcome_unknown)
			world.violate("history: applied, and reported as not applied",
			              write.name() + " ended as " + arc_status_name(write.status));
		else if (write.applied > write.completed)
			world.reach("a write applied after it had failed");
	}

	void check_order_of_writes(const Operation &write, const Carrier &carrier)
	{
		const std::vector<Version> &list = versions[write.applied_on][write.key];

		for (auto at = list.rbegin(); at != list.rend() && at->since > write.called; ++at) {
			const Operation *later = at->write;

			if (later == nullptr || later->worker != write.worker ||
			    (world.plan.hands_over && may_have_moved(write)))
				continue;
			if (!is_queued_before(write, *later) &&
			    (write.completed == 0 || write.completed > later->called))
				continue;
			if (carrier.replaced_at != NEVER &&
			    later->applied_at >= std::max(carrier.given_up_at + FENCE_TIMEOUT,
			                                  carrier.replaced_at + FENCE_TIMEOUT / 10))
				world.reach("a write outlasted its fence");
			else
				world.violate(later->is_acknowledged()
				                      ? "rule 5: an acknowledged write was undone"
				                      : "rule 5: writes changed places",
				              text("node %d applied ", write.applied_on) +
				                      write.name() + " over " + later->name());
		}
	}

	/* It may not go back past its call, nor past a write that was ahead of it in the queue. */
	bool could_read(const Operation &read, int node, const Operation *value) const
	{
		const std::vector<Version> &list = versions[node][read.key];

		for (auto at = list.rbegin(); at != list.rend(); ++at) {
			if (at->value() == value)
				return true;
			if (at->since < read.called ||
			    (at->write != nullptr && at->write->is_acknowledged() &&
			     is_queued_before(*at->write, read)))
				return false;
		}
		return value == nullptr;
	}

	/* A change of cluster may cost a hit, but must not bring back a value that was replaced. */
	void check_across_clusters(const Operation &read, const Operation &value)
	{
		if (!value.is_acknowledged())
			return;
		for (auto at = writes[read.key].rbegin(); (*at)->called > value.completed; ++at)
			if ((*at)->is_acknowledged() && (*at)->completed < read.called)
				world.violate("history: stale after a change of cluster",
				              read.name() + " returned " + value.name() +
				                      " in spite of " + (*at)->name());
	}

	World &world;
	std::deque<Operation> operations;
	std::vector<const Operation *> writes[KEYS];
	std::vector<Version> versions[MAX_NODES][KEYS];
	Operation *open_deletes[KEYS] = {};
};
