/* One schedule: a time of faults and load, and then the proof that the client has recovered. */
#include <stdexcept>

#include <arcline/counters.h>

#include "../client/scripted_discovery.h"
#include "callers.h"
#include "internals.h"

namespace
{

class Schedule
{
public:
	Schedule(uint64_t seed, bool is_traced) : world(seed, is_traced) {}

	Findings run()
	{
		open_client();
		while (world.now < START + LENGTH) {
			disturb();
			step(true);
		}
		check_recovery();
		close_client();
		return std::move(world.findings);
	}

private:
	static constexpr uint64_t LENGTH = 700 * MS;
	/* Room may be short until the next poll, but not for this many in a row. */
	static constexpr int MOST_REFUSALS = 4;

	struct Thread {
		Schedule *schedule = nullptr;
		int id = 0;
		uint64_t away_until = 0; /* paused, or with its worker closed */
		int refusals = 0;
	};

	std::map<std::string, std::string> choose_options()
	{
		const auto duration = [](uint64_t time) { return text("%dms", in_ms(time)); };

		return {
			{"workers", std::to_string(plan.workers)},
			{"sharding", plan.hands_over ? "owner" : "mesh"},
			{"connections-per-node", std::to_string(plan.connections_per_node)},
			{"max-connections", "32"},
			{"failure-mode", plan.failure_mode},
			{"timeout", duration(TIMEOUT)},
			{"stall-timeout", duration(STALL_TIMEOUT)},
			{"connect-timeout", duration(CONNECT_TIMEOUT)},
			{"reconnect-delay", duration(RECONNECT_DELAY)},
			{"fence-timeout", duration(FENCE_TIMEOUT)},
			{"drain-timeout", duration(DRAIN_TIMEOUT)},
			{"failback-delay", "50ms"},
			{"outage-log", "4096"},
			{"enqueue-timeout", "0"},
			{"shutdown-timeout", dice.pick({"0", "8ms"})},
			{"probe-interval", dice.pick({"0", "0", "40ms"})},
			{"timeout-limit", dice.pick({"10", "10", "3"})},
			{"merge-gets", dice.pick({"on", "on", "on", "off"})},
			{"queue-limit", std::to_string(plan.queue_limit)},
			{"queue-bytes", dice.pick({"256K", "1M"})},
			{"reassembly-bytes", dice.pick({"32K", "1M"})},
			{"inbox-size", plan.has_crowds ? "4096" : dice.pick({"32", "256"})},
			{"region-queue-limit", dice.pick({"32", "256"})},
			{"region-queue-bytes", "1M"},
			{"front-stamps", "64"},
			{"max-loads", "4"},
			{"max-load-size", "4K"},
		};
	}

	void open_client()
	{
		arc_config *config = arc_config_new();
		arc_error error{};

		for (const auto &[name, value] : choose_options()) {
			TRACE("%s = %s", name.c_str(), value.c_str());
			arc_config_set(config, name.c_str(), value.c_str());
		}
		TRACE("%d nodes, %d primary, %d sound; latency %d ms, segments of %zu, bursts of "
		      "%zu",
		      plan.nodes, plan.primaries, plan.sound_nodes, in_ms(plan.latency),
		      plan.segment_size, plan.receive_burst);
		first_nodes = listed_nodes();
		arc_status status =
			arc_client_open_on(config, Network::open, &callers.client, &error);

		arc_config_free(config);
		if (status == ARC_OK && plan.has_region)
			status = open_region(&error);
		if (status != ARC_OK)
			throw std::runtime_error(error.message);
		locate_keys();
		for (int id = 0; id < plan.workers; id++)
			open_worker(threads.emplace_back(Thread{this, id}));
	}

	arc_status open_region(arc_error *error)
	{
		arc_region_config *config = arc_region_config_new();

		arc_region_config_set(config, "gzip", "off");
		arc_region_config_set(config, "lifetime", "0");
		arc_region_config_set(config, "max-expanded", "64K");
		const arc_status status =
			arc_region_open(callers.client, "region", config, &callers.region, error);

		arc_region_config_free(config);
		return status;
	}

	std::vector<Listed> listed_nodes() const
	{
		std::vector<Listed> listed;

		for (const Node &node : network.nodes)
			if (node.is_listed)
				listed.emplace_back(node.number, node.number >= plan.primaries);
		return listed;
	}

	void locate_keys()
	{
		for (int key = 0; key < KEYS; key++) {
			const std::string name = key_name(key);
			char node[ARC_NODE_NAME_SIZE] = "";

			arc_client_locate(callers.client, name.data(), name.size(), node);
			referee.owners[key] = node_number(node);
		}
	}

	void open_worker(Thread &thread)
	{
		TRACE("worker %d opens", thread.id);
		if (arc_worker_open(callers.client, thread.id, &callers.workers[thread.id]) !=
		    ARC_OK)
			throw std::runtime_error("a worker did not open");
		pretend_to_have_no_worker();
		arc_worker_subscribe(
			callers.workers[thread.id],
			[](const arc_event *event, void *context) {
				const auto *of = static_cast<Thread *>(context);

				of->schedule->on_event(of->id, *event);
			},
			&thread);
		if (referee.closed_until[thread.id] == NEVER)
			referee.closed_until[thread.id] = world.now;
	}

	void close_worker(int id)
	{
		TRACE("worker %d closes", id);
		referee.closed_until[id] = NEVER;
		referee.start_deadlines(id);
		network.links[id].is_closing = true;
		arc_worker_close(std::exchange(callers.workers[id], nullptr));
		callers.collect_futures(id);
		referee.forget_completed(id);
		evidence.after_poll(id);
		evidence.check_failures(id, counter(id, "connections_failed"));
		if (!referee.pending[id].empty())
			world.violate("rule 3: never completed",
			              referee.pending[id][0]->operations[0]->name());
		fenced_until = world.now + FENCE_TIMEOUT;
	}

	void on_event(int worker, const arc_event &event)
	{
		TRACE("worker %d: %s %s %s", worker, arc_event_name(event.kind), event.node,
		      event.detail);
		world.reach(arc_event_name(event.kind));
		if (event.kind == ARC_EVENT_NODE_DOWN)
			evidence.note_node_down(node_number(event.node), event.detail);
		if (event.kind != ARC_EVENT_CLUSTER_SWITCHED)
			return;
		world.cluster_switched_at = world.now;
		if (event.cluster == cluster)
			return;
		cluster = event.cluster;
		world.reach(cluster == 0 ? "a failback" : "a failover");
		if (cluster != 0)
			evidence.check_failover();
	}

	void start_fault(Node &node, uint64_t kind, uint64_t duration)
	{
		static const std::pair<const char *, Fault> kinds[] = {
			{"slow", Fault::SLOW},      {"slow", Fault::SLOW},
			{"hung", Fault::HUNG},      {"cut off", Fault::CUT_OFF},
			{"full", Fault::FULL},      {"refusing", Fault::REFUSING},
			{"resetting", Fault::NONE}, {"late", Fault::NONE},
		};
		const auto &[name, fault] = kinds[kind % std::size(kinds)];

		TRACE("node %d is %s for %d ms", node.number, name, in_ms(duration));
		world.reach(std::string("a node that is ") + name);
		node.is_sound = false;
		node.fault = fault;
		node.fault_until = world.now + duration;
		node.delay = dice.pick({1, 3, 10, 25}) * MS;
		if (name == std::string_view("resetting"))
			network.reset(node);
		if (name == std::string_view("late"))
			for (Stream *stream : network.active)
				if (stream->node == &node)
					stream->held_until = node.fault_until;
	}

	void disturb_nodes()
	{
		const uint64_t kind = dice.below(UINT32_MAX);
		const uint64_t duration = dice.between(5, dice.pick({50, 250, 500})) * MS;

		if (plan.has_standby && dice.one_in(2))
			for (int number = plan.sound_nodes; number < plan.primaries; number++)
				start_fault(network.nodes[number], kind, duration);
		else
			start_fault(network.nodes[dice.between(plan.sound_nodes, plan.nodes - 1)],
			            kind, duration);
	}

	/* The first node stays, so that the ring is never empty. */
	void change_ring()
	{
		Node &node = network.nodes[dice.between(1, plan.nodes - 1)];

		node.is_listed = !node.is_listed;
		node.unlisted_at = world.ring_changed_at = world.now;
		TRACE("node %d %s the ring", node.number, node.is_listed ? "joins" : "leaves");
		publish_nodes(callers.client, listed_nodes());
		locate_keys();
	}

	void disturb()
	{
		Thread &thread = threads[dice.below(plan.workers)];

		if (dice.one_in(100))
			disturb_nodes();
		if (plan.changes_ring && dice.one_in(100))
			change_ring();
		if (plan.has_outages && world.now >= world.port_down_until && dice.one_in(250)) {
			world.port_down_until = world.now + dice.between(2, 250) * MS;
			TRACE("the port is down for %d ms",
			      in_ms(world.port_down_until - world.now));
		}
		if (is_away(thread))
			return;
		if (plan.has_pauses && dice.one_in(120)) {
			thread.away_until =
				world.now + dice.between(2, dice.pick({30, 100, 450})) * MS;
			TRACE("worker %d pauses for %d ms", thread.id,
			      in_ms(thread.away_until - world.now));
			world.reach("a pause");
		} else if (plan.reopens && dice.one_in(200)) {
			close_worker(thread.id);
			thread.away_until = world.now + dice.pick({0, 1, 40}) * MS;
			world.reach("a worker closed and reopened");
		}
	}

	bool is_away(const Thread &thread) const { return world.now < thread.away_until; }

	void poll(int id)
	{
		referee.before_poll(id);
		arc_poll(callers.workers[id]);
		callers.collect_futures(id);
		referee.after_poll(id);
		evidence.after_poll(id);
	}

	/* Rule 1: a node that holds little of a worker's room is not refused more. */
	void ask_a_sound_node(Thread &thread)
	{
		const int key = dice.below(KEYS);

		if (!referee.is_on_sound_node(key) ||
		    !referee.do_sound_nodes_hold_little(thread.id) ||
		    world.now < world.ring_changed_at + DRAIN_TIMEOUT)
			return;
		if (callers.call(thread.id, probe_path, {{probe_verb, key, 100}}) != nullptr)
			thread.refusals = 0;
		else if (++thread.refusals == MOST_REFUSALS)
			world.violate("rule 1: a sound node's keys were refused",
			              text("k%d on node %d, by worker %d", key, referee.owners[key],
			                   thread.id));
	}

	void step(bool has_load)
	{
		bool is_clear = world.now >= std::max(fenced_until, world.port_down_until);

		network.advance(STEP);
		for (Node &node : network.nodes)
			if (world.now >= node.fault_until)
				node.fault = Fault::NONE;
		for (Thread &thread : threads) {
			if (!is_away(thread) && callers.workers[thread.id] == nullptr)
				open_worker(thread);
			for (uint64_t calls =
			             (plan.calls_per_ten_steps + dice.below(10 * plan.workers)) /
			             (10 * plan.workers);
			     has_load && calls > 0; calls--)
				callers.make_any_call(thread.id, is_away(thread));
			for (uint64_t i = 0; i < plan.polls_per_step && !is_away(thread); i++)
				poll(thread.id);
			is_clear &= !is_away(thread) && !network.links[thread.id].has_backlog;
			if (network.links[thread.id].has_backlog)
				backlogs++;
		}
		if (!is_clear)
			return;
		referee.note_clear_step();
		if (has_load)
			ask_a_sound_node(threads[dice.below(plan.workers)]);
	}

	void finish_calls()
	{
		const uint64_t limit = world.now + 1000 * MS;

		while (world.now < limit &&
		       std::any_of(threads.begin(), threads.end(), [&](const Thread &thread) {
			       return !referee.pending[thread.id].empty();
		       }))
			step(false);
	}

	/* Whether every worker can write to and read from every node. */
	bool serves_every_node()
	{
		std::vector<Callers::Item> items;
		std::vector<const Call *> calls;

		for (int node = 0; node < plan.primaries; node++) {
			const int key = std::find(referee.owners, referee.owners + KEYS, node) -
			                referee.owners;

			if (key < KEYS)
				items.insert(items.end(),
				             {{Verb::SET, key, ID_DIGITS}, {Verb::GET, key}});
		}
		for (const Thread &thread : threads)
			calls.push_back(callers.call(thread.id, Path::DIRECT, items));
		finish_calls();
		return std::all_of(calls.begin(), calls.end(), [](const Call *call) {
			return call != nullptr &&
			       std::all_of(call->operations.begin(), call->operations.end(),
			                   [](const Operation *each) {
						   return each->is_acknowledged();
					   });
		});
	}

	bool has_traffic() const
	{
		return std::any_of(network.active.begin(), network.active.end(),
		                   [](const Stream *stream) {
					   return stream->is_heard() &&
			                          (stream->waiting > 0 || !stream->output.empty());
				   });
	}

	/* As a program that polls only while it has requests, and has them seldom. */
	void check_recovery()
	{
		int tries = 0;

		callers.calls_from_callbacks = false;
		for (Thread &thread : threads)
			thread.away_until = 0;
		step(false);
		finish_calls();
		for (Node &node : network.nodes)
			node.fault_until = 0;
		network.advance(4 * RECONNECT_DELAY);
		do
			step(false);
		while (has_traffic());
		do {
			network.advance(4 * RECONNECT_DELAY);
			fenced_until = world.now + FENCE_TIMEOUT;
			TRACE("every node is well, and the program has requests again");
		} while (!serves_every_node() && ++tries < MOST_TRIES);
		if (tries == MOST_TRIES)
			world.violate("rule 2: a node that is well was never served again", "");
	}

	const char *first_leak() const
	{
		for (const Thread &thread : threads)
			if (const char *leak = find_leak(callers.workers[thread.id]))
				return leak;
		return nullptr;
	}

	void close_client()
	{
		for (int i = 0; i < 1000 && first_leak() != nullptr; i++)
			step(false);
		if (first_leak() != nullptr)
			world.violate("leak: a worker's memory", first_leak());
		if (views_still_held(callers.client) != 0)
			world.violate("leak: a view", "");
		for (const Thread &thread : threads)
			close_worker(thread.id);
		note_coverage();
		callers.free_futures();
		if (arc_client_close(callers.client) != ARC_OK)
			world.violate("leak: the client did not close", "");
	}

	void note_coverage()
	{
		for (size_t i = 0; const arc_counter_info *info = arc_counter_describe(i); i++)
			for (const Thread &thread : threads)
				if (const uint64_t count =
				            arc_client_counter(callers.client, thread.id, i))
					world.reach(info->name, count);
		for (const auto &[status, count] : referee.totals)
			world.reach(std::string("status ") + arc_status_name(status), count);
		world.reach("a receive backlog", backlogs);
	}

	uint64_t counter(int worker, std::string_view name) const
	{
		size_t index = 0;

		while (arc_counter_describe(index)->name != name)
			index++;
		return arc_client_counter(callers.client, worker, index);
	}

	static constexpr int MOST_TRIES = 4;

	World world;
	const Plan &plan = world.plan;
	Dice &dice = world.dice;
	History history{world};
	Network network{world, history};
	Evidence evidence{world, network};
	Referee referee{world, history, network, evidence};
	Callers callers{world, history, referee};
	std::deque<Thread> threads;
	const Path probe_path = plan.has_region && dice.one_in(2) ? Path::REGION : Path::DIRECT;
	const Verb probe_verb = dice.pick({Verb::GET, Verb::SET});
	unsigned int cluster = 0;
	uint64_t fenced_until = 0; /* a worker that closes may leave writes in doubt on any node */
	uint64_t backlogs = 0;
};

} // namespace

Findings
run_schedule(uint64_t seed, bool is_traced)
{
	return Schedule(seed, is_traced).run();
}
