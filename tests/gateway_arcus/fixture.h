/* One client of the gateway's Arcus commands, in front of scripted nodes. */
#pragma once

#include "../client/fixture.h"
#include "../support/recording.h"

extern "C" {
#include "../../apps/gateway/arcus/arcus.h"
}

class Arcus : public Scripted
{
protected:
	struct Slot {
		arc_arcus_job *job;
		bool submitted = false;
		std::string reply{};
	};

	Arcus() { driver.version = "1.15.0"; }

	void TearDown() override
	{
		vanish();
		Scripted::TearDown();
	}

	static void note_done(const char *reply, size_t len, void *context)
	{
		Slot *slot = static_cast<Slot *>(context);

		EXPECT_NE(slot->job, nullptr);
		slot->job = nullptr;
		slot->reply.assign(reply, len);
	}

	/* Takes whole commands. Lines and blocks get allocations of their own size, for ASan. */
	void say(const std::string &input)
	{
		for (size_t at = 0; at < input.size();) {
			size_t end = input.find("\r\n", at);
			std::vector<char> line(&input[at], &input[end]);
			auto frame = arc_arcus_frame(line.data(), line.size());
			std::vector<char> block;
			arc_arcus_job *job = nullptr;

			at = end + 2;
			if (frame.block == ARC_ARCUS_BLOCK_READ) {
				ASSERT_LE(at + frame.block_len, input.size());
				block.assign(&input[at], &input[at + frame.block_len]);
			}
			at += frame.block_len;
			ASSERT_TRUE(arc_arcus_take(&session, line.data(), line.size(),
			                           block.empty() ? nullptr : block.data(), &job));
			enqueue(job);
		}
		submit_jobs();
	}

	void enqueue(arc_arcus_job *job)
	{
		if (job != nullptr)
			slots.push_back({job});
	}

	void submit_jobs()
	{
		for (Slot &slot : slots) {
			if (!slot.submitted)
				slot.submitted =
					arc_arcus_submit(slot.job, worker, note_done, &slot);
			if (!slot.submitted)
				return;
		}
	}

	/* The replies that are ready, in order. */
	std::string heard(uint64_t elapsed = 0)
	{
		std::string replies;

		run(elapsed);
		submit_jobs();
		for (; !slots.empty() && slots[0].job == nullptr; slots.pop_front())
			replies += slots[0].reply;
		return replies;
	}

	std::string hear(const std::string &reply, int node = 1)
	{
		run();
		peer(node).send(reply);
		return heard();
	}

	void vanish()
	{
		arc_arcus_abandon(arc_arcus_interrupt(&session));
		for (Slot &slot : slots)
			arc_arcus_abandon(slot.job);
		slots.clear();
	}

	static std::string insert(const std::string &key, const std::string &suffix = "",
	                          const std::string &value = "v")
	{
		return "sop insert " + key + " " + std::to_string(value.size()) + suffix + "\r\n" +
		       value + "\r\n";
	}

	static std::string times(size_t count, const std::string &text)
	{
		std::string all;

		while (count-- > 0)
			all += text;
		return all;
	}

	static bool is_server_error(const std::string &reply)
	{
		return reply.rfind("SERVER_ERROR ", 0) == 0 && reply.find('\n') == reply.size() - 1;
	}

	arc_arcus_session session{};
	std::deque<Slot> slots;
};
