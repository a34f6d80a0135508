/* A memcached node with faults. Each connection has its own input, which it may run much later. */
#pragma once

#include <charconv>
#include <utility>

#include "history.h"

enum class Fault {
	NONE,
	SLOW,
	HUNG,     /* its kernel still accepts connections */
	CUT_OFF,  /* it does not */
	FULL,     /* it turns sets down */
	REFUSING, /* its process is gone */
};

struct Command {
	Verb verb = Verb::VERSION;
	std::vector<int> keys;
	Operation *write = nullptr;
	const char *error = nullptr;
	size_t size = 0;
	uint64_t arrives_at = 0;
};

/* The node's end of a connection. */
struct Session : Carrier {
	std::string partial; /* the command that the client is still writing */
	uint64_t partial_since = 0;
	bool is_turned_down = false; /* at its first line, so its data is to be dropped */
	std::deque<Command> input;
	size_t input_size = 0;
	uint64_t busy_until = 0;
	uint64_t held_until = 0; /* the thread that serves it stands still */

	std::string output;
	uint64_t commands = 0;           /* that have been written whole, */
	std::deque<uint64_t> reply_ends; /* and where the unread replies end in all the output */
	uint64_t output_total = 0;
};

class Node
{
public:
	Node(World &in, History &into, int as) : number(as), world(in), history(into) {}

	bool stands_still() const { return fault == Fault::HUNG || fault == Fault::CUT_OFF; }

	/* The bytes that take up the client's send window. */
	size_t unread(const Session &session) const
	{
		bool is_reading =
			session.input.empty() && !stands_still() && world.now >= session.held_until;

		return session.input_size + (is_reading ? 0 : session.partial.size());
	}

	void take(Session &session, std::string_view bytes)
	{
		size_t done = 0;

		if (session.partial.empty())
			session.partial_since = world.now;
		session.partial += bytes;
		while (size_t size =
		               parse(session, std::string_view(session.partial).substr(done))) {
			done += size;
			session.partial_since = world.now;
		}
		session.partial.erase(0, done);
	}

	void serve(Session &session)
	{
		while (!session.input.empty() && !stands_still() &&
		       world.now >= std::max({session.input.front().arrives_at, session.busy_until,
		                              session.held_until})) {
			const size_t before = session.output.size();

			run(session, session.input.front());
			session.output_total += session.output.size() - before;
			session.reply_ends.push_back(session.output_total);
			session.input_size -= session.input.front().size;
			session.input.pop_front();
			if (fault == Fault::SLOW)
				session.busy_until = world.now + delay;
		}
	}

	const int number;
	Fault fault = Fault::NONE;
	uint64_t fault_until = 0;
	uint64_t delay = 0;   /* between commands, while it is slow */
	bool is_sound = true; /* it has had no fault so far */
	bool is_listed = true;
	uint64_t unlisted_at = 0;

private:
	/* Takes the next word, and returns the number behind its first `skip` letters. */
	static size_t next_number(std::string_view &line, size_t skip = 0)
	{
		size_t value = 0;

		line.remove_prefix(line.find(' ') + 1 + skip);
		std::from_chars(line.data(), line.data() + line.size(), value);
		return value;
	}

	void enqueue(Session &session, Command command) const
	{
		command.arrives_at =
			std::max(world.now, world.port_down_until) + world.plan.latency;
		session.commands++;
		session.input_size += command.size;
		session.input.push_back(std::move(command));
	}

	/* Returns the size of the first command, or zero if it is not whole. */
	size_t parse(Session &session, std::string_view bytes)
	{
		const size_t end = bytes.find("\r\n");
		std::string_view line = bytes.substr(0, end);
		Command command;

		if (end == std::string_view::npos)
			return 0;
		const size_t size = command.size = end + 2;
		const std::string_view verb = line.substr(0, line.find(' '));

		if (verb == "set")
			return parse_set(session, line, bytes.substr(size));
		if (verb == "get" || verb == "delete")
			command.verb = verb == "get" ? Verb::GET : Verb::DELETE;
		else if (verb != "version")
			world.violate("protocol: an unknown command",
			              std::string(line.substr(0, 40)));
		while (command.verb != Verb::VERSION && line.find(' ') != std::string_view::npos)
			command.keys.push_back(next_number(line, 1) % KEYS);
		if (command.verb == Verb::DELETE)
			command.write = history.open_delete(command.keys[0]);
		enqueue(session, std::move(command));
		return size;
	}

	size_t parse_set(Session &session, std::string_view line, std::string_view rest)
	{
		const size_t line_size = line.size() + 2;
		const int key = next_number(line, 1) % KEYS;

		next_number(line);
		next_number(line);
		const size_t len = next_number(line);

		if (fault == Fault::FULL && !session.is_turned_down) {
			session.is_turned_down = true;
			enqueue(session, {Verb::SET, {key}, nullptr, full_line(), line_size});
		}
		if (rest.size() < len + 2)
			return 0;
		Operation *set = history.set_of(key, rest.substr(0, len));

		if (set == nullptr || rest.substr(len, 2) != "\r\n")
			world.violate("protocol: a value that nobody set", text("k%d", key));
		else if (session.partial_since >= set->send_by)
			world.violate("rule 3: sent after it was given up", set->name());
		if (!std::exchange(session.is_turned_down, false) && set != nullptr)
			enqueue(session, {Verb::SET, {key}, set, nullptr, line_size + len + 2});
		return line_size + len + 2;
	}

	const char *full_line() const
	{
		return world.dice.pick({"SERVER_ERROR out of memory storing object\r\n",
		                        "SERVER_ERROR Out of memory during read\r\n"});
	}

	void run(Session &session, const Command &command)
	{
		std::string &out = session.output;

		if (command.error != nullptr) {
			out += command.error;
			turned_down[command.keys[0]]++;
		} else if (command.verb == Verb::VERSION) {
			out += "VERSION 1.6.18\r\n";
		} else if (command.verb == Verb::GET) {
			for (int key : command.keys)
				if (const Operation *set = history.held(number, key))
					out.append("VALUE k")
						.append(std::to_string(key))
						.append(" 0 ")
						.append(std::to_string(set->len))
						.append("\r\n")
						.append(set->value())
						.append("\r\n");
			out += "END\r\n";
		} else {
			const int key = command.keys[0];

			out += command.verb == Verb::SET              ? "STORED\r\n"
			       : history.held(number, key) != nullptr ? "DELETED\r\n"
			                                              : "NOT_FOUND\r\n";
			TRACE("node %d applies %s", number,
			      command.write != nullptr ? command.write->name().c_str()
			                               : text("a purge of k%d", key).c_str());
			history.apply(number, key, command.write, session);
		}
	}

	World &world;
	History &history;

public:
	/* For each key, the error lines that no request has yet been failed with. */
	int turned_down[KEYS] = {};
};
