/* The queue through which frames reach another worker. */
#include <atomic>
#include <chrono>
#include <csignal>
#include <thread>

#include "support.h"

extern "C" {
#include "dpdk/inbox.h"
}

namespace
{

class Inbox : public testing::Test
{
protected:
	static constexpr unsigned int CAPACITY = 8;
	arc_inbox *inbox = arc_inbox_create(CAPACITY);

	~Inbox() override { arc_free(inbox); }

	unsigned int put(rte_mbuf *first, unsigned int count)
	{
		rte_mbuf *frames[2 * CAPACITY];

		for (unsigned int i = 0; i < count; i++)
			frames[i] = first + i;
		return arc_inbox_put(inbox, frames, count);
	}

	std::vector<rte_mbuf *> take(unsigned int count = CAPACITY)
	{
		std::vector<rte_mbuf *> frames(count);

		frames.resize(arc_inbox_take(inbox, frames.data(), count));
		return frames;
	}
};

TEST_F(Inbox, KeepsOrderUpToItsCapacity)
{
	std::vector<rte_mbuf> frames(CAPACITY + 2);

	EXPECT_EQ(put(&frames[0], 3), 3U);
	EXPECT_EQ(take(1), std::vector{&frames[0]});
	EXPECT_EQ(put(&frames[3], CAPACITY - 1), CAPACITY - 2);
	EXPECT_EQ(put(&frames.back(), 1), 0U);
	const std::vector<rte_mbuf *> rest = take(2 * CAPACITY);

	ASSERT_EQ(rest.size(), CAPACITY);
	for (unsigned int i = 0; i < CAPACITY; i++) {
		EXPECT_EQ(rest[i], &frames[i + 1]);
		EXPECT_EQ(rest[i]->tx_offload, 0U);
	}
}

TEST_F(Inbox, EachProducersFramesArriveOnceAndInOrder)
{
	constexpr unsigned int PRODUCERS = 3;
	constexpr unsigned int EACH = 600;
	std::vector<rte_mbuf> frames(size_t{PRODUCERS} * EACH);
	std::vector<std::thread> threads;
	unsigned int next[PRODUCERS] = {};
	auto pause = [] { std::this_thread::sleep_for(std::chrono::microseconds(1)); };

	for (size_t id = 0; id < PRODUCERS; id++) {
		threads.emplace_back([&, id] {
			rte_mbuf *own = &frames[id * EACH];

			for (unsigned int i = 0; i < EACH; i++)
				own[i].pkt_len = i;
			for (unsigned int done = 0; done < EACH; pause())
				done += put(own + done, std::min(3U, EACH - done));
		});
	}
	for (size_t left = frames.size(); left > 0; pause()) {
		for (const rte_mbuf *frame : take(5)) {
			EXPECT_EQ(frame->pkt_len, next[(frame - frames.data()) / EACH]++);
			left--;
		}
	}
	for (std::thread &thread : threads)
		thread.join();
}

/* A signal stops the other producer at any instruction, as the scheduler might. */
TEST_F(Inbox, APreemptedProducerHoldsNobodyUp)
{
	static std::atomic<bool> is_stopped;
	static std::atomic<bool> was_waited_for;
	static constexpr timespec MOMENT = {0, 100000};
	std::atomic<bool> is_putting = false;
	std::atomic<bool> is_done = false;
	std::atomic<unsigned int> laps = 0;
	std::vector<rte_mbuf> frames(2);

	auto before = signal(SIGUSR1, [](int) {
		const time_t deadline = time(nullptr) + 20;

		is_stopped = true;
		while (is_stopped && time(nullptr) < deadline)
			nanosleep(&MOMENT, nullptr);
		if (is_stopped.exchange(false))
			was_waited_for = true;
	});
	std::thread other([&] {
		for (rte_mbuf *frame; !is_done; laps++) {
			is_putting = true;
			put(&frames[0], 1);
			is_putting = false;
			arc_inbox_take(inbox, &frame, 1);
		}
	});

	for (int tries = 0; tries < 40 && !was_waited_for;) {
		for (unsigned int seen = laps; laps == seen;)
			nanosleep(&MOMENT, nullptr);
		pthread_kill(other.native_handle(), SIGUSR1);
		while (!is_stopped)
			nanosleep(&MOMENT, nullptr);
		if (is_putting) {
			tries++;
			EXPECT_EQ(put(&frames[1], 1), 1U);
			const std::vector<rte_mbuf *> taken = take();

			EXPECT_TRUE(!taken.empty() && taken.back() == &frames[1]);
		}
		is_stopped = false;
	}
	is_done = true;
	other.join();
	signal(SIGUSR1, before);
	EXPECT_FALSE(was_waited_for);
}

} // namespace
