/* A log callback that keeps its lines, as "level component: message". */
#pragma once

#include <condition_variable>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include <arcline/config.h>

class Log
{
public:
	void listen(arc_config *config) { arc_config_set_log(config, add, this); }

	/* The lines since the last call, up to the first that holds text. All, if none comes. */
	std::vector<std::string> until(const std::string &text)
	{
		std::unique_lock<std::mutex> held(lock);
		size_t end = 0;

		changed.wait_for(held, std::chrono::seconds(30), [&] {
			while (end < lines.size())
				if (lines[end++].find(text) != std::string::npos)
					return true;
			return false;
		});
		std::vector<std::string> taken(lines.begin(), lines.begin() + long(end));

		lines.erase(lines.begin(), lines.begin() + long(end));
		return taken;
	}

	/* While it is stalled, the callback does not return. */
	void stall(bool stalls)
	{
		std::lock_guard<std::mutex> held(lock);

		stalled = stalls;
		changed.notify_all();
	}

	bool was_called_here()
	{
		std::lock_guard<std::mutex> held(lock);

		return callers.count(std::this_thread::get_id()) > 0;
	}

private:
	static void add(void *context, arc_log_level level, const char *component,
	                const char *message)
	{
		static const std::string levels[] = {"error", "warning", "info", "debug"};
		auto &log = *static_cast<Log *>(context);
		std::unique_lock<std::mutex> held(log.lock);

		log.lines.push_back(levels[level] + " " + component + ": " + message);
		log.callers.insert(std::this_thread::get_id());
		log.changed.notify_all();
		log.changed.wait(held, [&] { return !log.stalled; });
	}

	std::mutex lock;
	std::condition_variable changed;
	std::vector<std::string> lines;
	std::set<std::thread::id> callers;
	bool stalled = false;
};
