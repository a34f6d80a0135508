#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include <arcline/stats.h>

class Snapshot
{
public:
	explicit Snapshot(const arc_client *client)
	{
		if (arc_stats_take(client, &stats) != ARC_OK)
			throw std::runtime_error("no snapshot");
		while (const arc_node_stats *node = arc_stats_node(stats, nodes.size()))
			nodes.push_back(node);
	}
	Snapshot(const Snapshot &) = delete;
	~Snapshot() { arc_stats_free(stats); }

	const arc_worker_stats *worker(unsigned int id) const
	{
		return arc_stats_worker(stats, id);
	}

	uint64_t count(size_t node, const std::string &name) const
	{
		for (size_t i = 0; const arc_counter_info *info = arc_node_counter_describe(i); i++)
			if (name == info->name)
				return nodes.at(node)->counters[i];
		throw std::runtime_error("no counter of a node is named " + name);
	}

	std::vector<const arc_node_stats *> nodes;

private:
	arc_stats *stats = nullptr;
};
