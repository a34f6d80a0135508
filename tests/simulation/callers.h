/* The application: calls of every shape, made directly, through futures and through a region. */
#pragma once

#include <cstring>

#include <arcline/region.h>

#include "referee.h"

/* The number in "10.0.0.N:11211", or ANY_NODE for "". */
inline int
node_number(const char *name)
{
	return name[0] != '\0' ? name[strlen("10.0.0.")] - '0' : ANY_NODE;
}

class Callers
{
public:
	struct Item {
		Verb verb;
		int key;
		size_t len = 0;
	};

	Callers(World &in, History &into, Referee &under) : world(in), history(into), referee(under)
	{
		for (int key = 0; key < KEYS; key++)
			names[key] = key_name(key);
	}

	/* Returns null if the call was refused. A timeout of zero is the client's. */
	Call *call(int worker, Path path, const std::vector<Item> &items, uint64_t timeout = 0)
	{
		Call &call = calls.emplace_back();

		call.callers = this;
		call.worker = worker;
		call.path = path;
		call.timeout = timeout;
		for (const Item &item : items)
			call.operations.push_back(
				&history.add({0, item.verb, path, item.key, worker, item.len}));
		const arc_status status =
			path == Path::REGION ? submit_to_region(call) : submit(call);

		for (size_t i = 0; i < items.size() && i < TRACED_KEYS; i++)
			TRACE("%s of %zu bytes, for node %d, within %d ms: %s",
			      call.operations[i]->name().c_str(), items[i].len,
			      referee.owners[items[i].key], in_ms(timeout),
			      status == ARC_OK ? "accepted" : arc_status_name(status));
		if (status == ARC_OK) {
			referee.accept(call);
			return &call;
		}
		if (status != ARC_QUEUE_FULL &&
		    (status != ARC_CLOSED || workers[worker] != nullptr))
			world.violate("rule 1: a refusal that nothing explains",
			              arc_status_name(status));
		history.drop_last(items.size());
		release_future(call);
		calls.pop_back();
		return nullptr;
	}

	/* Other threads go on using futures while a worker's own is away. */
	void make_any_call(int worker, bool is_away)
	{
		const Plan &plan = world.plan;
		const uint64_t timeout = dice.one_in(3) ? dice.pick({2, 5, 20, 64, 150}) * MS : 0;

		if (plan.has_futures && dice.one_in(3))
			call(worker, Path::FUTURE, any_items(), timeout);
		else if (is_away)
			return;
		else if (plan.has_region && dice.one_in(3))
			call(worker, Path::REGION, {any_item()}, timeout);
		else if (dice.one_in(20))
			cancel_any(worker);
		else if (plan.has_crowds && dice.one_in(plan.calls_per_ten_steps * 10))
			call(worker, Path::DIRECT, gets(CROWD, dice.pick({1, KEYS})), timeout);
		else if (plan.has_large_values && dice.one_in(100))
			call(worker, Path::DIRECT, large_sets(), timeout);
		else
			call(worker, Path::DIRECT, any_items(), timeout);
	}

	void collect_futures(int worker)
	{
		for (Call *call : referee.pending[worker]) {
			if (call->future == nullptr || arc_future_reply(call->future, 0) == nullptr)
				continue;
			for (size_t i = 0; i < call->operations.size(); i++)
				referee.complete(*call, i,
				                 completion_of(*arc_future_reply(call->future, i)));
			world.reach("a future completed");
			release_future(*call);
		}
	}

	void free_futures()
	{
		for (Call &call : calls)
			release_future(call);
		for (std::vector<arc_future *> &list : spare_futures)
			std::for_each(list.begin(), list.end(), arc_future_free);
	}

	bool calls_from_callbacks = true;
	arc_client *client = nullptr;
	arc_region *region = nullptr;
	arc_worker *workers[MAX_WORKERS] = {}; /* null while closed */

private:
	static constexpr size_t CROWD = 4000;
	static constexpr size_t MOST_KEYS = 12;
	static constexpr size_t TRACED_KEYS = MOST_KEYS;
	static constexpr int HOT_KEYS = 6;

	int any_key() { return dice.below(dice.one_in(2) ? HOT_KEYS : KEYS); }

	Item any_item()
	{
		const int key = any_key();

		if (dice.one_in(2))
			return {Verb::GET, key};
		if (world.plan.has_large_values && dice.one_in(3))
			return {Verb::SET, key, dice.between(100, LARGEST_VALUE)};
		return {Verb::SET, key, dice.between(ID_DIGITS, world.plan.has_crowds ? 12 : 90)};
	}

	std::vector<Item> gets(size_t count, int keys)
	{
		std::vector<Item> items;
		const int first = any_key();

		while (items.size() < count)
			items.push_back(
				{Verb::GET, static_cast<int>(first + dice.below(keys)) % KEYS});
		return items;
	}

	std::vector<Item> large_sets()
	{
		std::vector<Item> items;

		while (items.size() < MOST_KEYS)
			items.push_back({Verb::SET, any_key(), LARGEST_VALUE});
		return items;
	}

	std::vector<Item> any_items()
	{
		std::vector<Item> items{any_item()};

		if (dice.one_in(8))
			return gets(dice.between(2, MOST_KEYS), dice.pick({1, KEYS}));
		if (dice.one_in(10))
			while (items.size() < 4)
				items.push_back(any_item());
		else if (dice.one_in(10) && !world.plan.has_standby &&
		         history.open_delete(items[0].key) == nullptr)
			items[0] = {Verb::DELETE, items[0].key};
		return items;
	}

	/* It may have completed, and its ticket must then name nothing. */
	void cancel_any(int worker)
	{
		if (calls.empty())
			return;
		Call &call =
			calls[calls.size() - 1 - dice.below(std::min<size_t>(calls.size(), 16))];

		if (call.worker != worker || call.ticket == 0 || call.is_cancelled)
			return;
		const arc_status status =
			(call.path == Path::REGION ? arc_region_cancel
		                                   : arc_cancel)(workers[worker], call.ticket);

		TRACE("cancel %s: %s", call.operations[0]->name().c_str(), arc_status_name(status));
		if (status != (call.remaining > 0 ? ARC_OK : ARC_NOT_FOUND))
			world.violate("rule 3: a ticket named another call",
			              call.operations[0]->name());
		call.is_cancelled = call.remaining > 0;
		if (call.path == Path::DIRECT && !world.plan.hands_over)
			for (Operation *operation : call.operations)
				operation->send_by = std::min(operation->send_by, world.now + STEP);
	}

	static Completion completion_of(const arc_reply &reply)
	{
		return {reply.status,
		        {reply.key, reply.key_len},
		        {reply.value, reply.value_len},
		        reply.outcome_unknown,
		        node_number(reply.node),
		        reply.detail};
	}

	/* With a timeout of its own, since the default would count from this poll or the next. */
	void follow_up(int worker)
	{
		if (!calls_from_callbacks || workers[worker] == nullptr ||
		    !dice.one_in(world.plan.has_crowds ? 500 : 20))
			return;
		world.reach("a call from a callback");
		if (dice.one_in(4))
			cancel_any(worker);
		else
			call(worker, Path::DIRECT, any_items(), TIMEOUT);
	}

	static void on_reply(const arc_reply *reply, void *context)
	{
		Call &call = *static_cast<Call *>(context);

		call.callers->referee.complete(call, reply->index, completion_of(*reply));
		call.callers->follow_up(call.worker);
	}

	static void on_region_reply(const arc_region_reply *reply, void *context)
	{
		Call &call = *static_cast<Call *>(context);

		call.callers->referee.complete(call, 0,
		                               {reply->status,
		                                {reply->key, reply->key_len},
		                                {reply->value, reply->value_len},
		                                reply->outcome_unknown,
		                                ANY_NODE,
		                                reply->detail});
	}

	arc_status submit_to_region(Call &call)
	{
		const Operation &operation = *call.operations[0];
		const std::string value = operation.verb == Verb::SET ? operation.value() : "";
		arc_region_request request{};

		request.region = region;
		request.op = operation.verb == Verb::SET ? ARC_REGION_SET : ARC_REGION_GET;
		request.key = names[operation.key].data();
		request.key_len = names[operation.key].size();
		request.value = value.data();
		request.value_len = value.size();
		request.timeout_us = call.timeout / 1000;
		request.ticket = &call.ticket;
		const arc_status status =
			arc_region_submit(workers[call.worker], &request, on_region_reply, &call);

		world.reach(status == ARC_OK ? "a region accepted" : "a region refused");
		return status;
	}

	/* Gets alone become one multi-get, and anything else a batch. */
	arc_status submit(Call &call)
	{
		const bool has_writes =
			std::any_of(call.operations.begin(), call.operations.end(),
		                    [](Operation *each) { return each->is_write(); });
		std::vector<arc_request> requests(has_writes ? call.operations.size() : 1);
		std::vector<std::string> values(requests.size());
		std::vector<arc_key> keys;

		for (const Operation *operation : call.operations)
			keys.push_back(
				{names[operation->key].data(), names[operation->key].size()});
		for (size_t i = 0; i < requests.size(); i++) {
			const Verb verb = call.operations[i]->verb;

			if (verb == Verb::SET)
				values[i] = call.operations[i]->value();
			requests[i].op = verb == Verb::GET   ? ARC_OP_GET
			                 : verb == Verb::SET ? ARC_OP_SET
			                                     : ARC_OP_DELETE;
			requests[i].value = values[i].data();
			requests[i].value_len = values[i].size();
			requests[i].timeout_us = call.timeout / 1000;
			if (keys.size() > requests.size()) {
				requests[i].keys = keys.data();
				requests[i].key_count = keys.size();
			} else {
				requests[i].key = keys[i].data;
				requests[i].key_len = keys[i].len;
			}
		}
		return submit(call, requests);
	}

	arc_status submit(Call &call, std::vector<arc_request> &requests)
	{
		arc_worker *const worker = workers[call.worker];
		arc_request &first = requests[0];

		if (call.path == Path::FUTURE) {
			call.future = take_future(call.worker);
			return requests.size() > 1 ? arc_future_submit_batch(call.future, &first,
			                                                     requests.size())
			                           : arc_future_submit(call.future, &first);
		}
		if (call.operations.size() == 1 && first.op == ARC_OP_GET && call.timeout == 0 &&
		    dice.one_in(2))
			return arc_get(worker, first.key, first.key_len, on_reply, &call);
		first.ticket = &call.ticket;
		return requests.size() > 1
		               ? arc_submit_batch(worker, &first, requests.size(), on_reply, &call)
		               : arc_submit(worker, &first, on_reply, &call);
	}

	arc_future *take_future(int worker)
	{
		arc_future *future = nullptr;

		if (spare_futures[worker].empty()) {
			arc_future_new(client, worker,
			               MOST_KEYS *
			                       (world.plan.has_large_values ? LARGEST_VALUE : 200),
			               &future);
			return future;
		}
		future = spare_futures[worker].back();
		spare_futures[worker].pop_back();
		return future;
	}

	void release_future(Call &call)
	{
		if (call.future != nullptr)
			spare_futures[call.worker].push_back(std::exchange(call.future, nullptr));
	}

	World &world;
	Dice &dice = world.dice;
	History &history;
	Referee &referee;
	std::string names[KEYS];
	std::deque<Call> calls;
	std::vector<arc_future *> spare_futures[MAX_WORKERS];
};
