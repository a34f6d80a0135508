/* The order of one client's replies, and the memory that they take. */
#include "gateway.h"

#include <random>
#include <utility>
#include <vector>

namespace
{

constexpr uint32_t window = 20;
constexpr size_t limit = 4096;
constexpr size_t largest_value = 6000;

/* A client whose keys are answered in any order, and who reads when it likes. */
class RandomClient
{
public:
	explicit RandomClient(unsigned int seed) : random(seed)
	{
		arc_gw_replies_init(&replies, window, limit);
	}
	~RandomClient() { arc_gw_replies_free(&replies); }

	void step(bool may_ask)
	{
		if (arc_gw_slot *slot = arc_gw_replies_to_repeat(&replies)) {
			asked.push_back({slot, std::stoul(std::string(slot->text, slot->len))});
			arc_gw_slot_repeated(slot);
			repeats++;
		}
		while (may_ask && random() % 3 > 0 && arc_gw_replies_have_room(&replies))
			ask(random() % 4 == 0);
		if (!asked.empty())
			answer(random() % asked.size());
		if (random() % 8 == 0)
			read(random() % 8000);
	}

	void finish()
	{
		drain();
		ask(true);
		drain();
	}

	arc_gw_replies replies;
	std::string expected, received;
	size_t repeats = 0;

private:
	void drain()
	{
		while (replies.count > 0 || arc_gw_buffer_len(&replies.output) > 0)
			step(false);
	}

	/* A key is its own number. -1 is a miss and -2 a failure. */
	void ask(bool is_last)
	{
		std::string key = std::to_string(sizes.size());
		int size = random() % 50 == 0 ? random() % largest_value : int(random() % 12) - 2;

		asked.push_back(
			{arc_gw_replies_add_key(&replies, {key.data(), key.size()}, is_last, false),
		         sizes.size()});
		sizes.push_back(size);
		EXPECT_TRUE(arc_gw_replies_await_key(&replies, {key.data(), key.size()}));
		if (size >= 0)
			expected += "VALUE " + key + " 7 " + std::to_string(size) + "\r\n" +
			            std::string(size, key.back()) + "\r\n";
		if (size == -2 && ending == "END\r\n")
			ending = "SERVER_ERROR " + key + "\r\n";
		if (is_last)
			expected += std::exchange(ending, "END\r\n");
	}

	void answer(size_t index)
	{
		auto [slot, number] = asked[index];
		std::string key = std::to_string(number);
		std::string value(std::max(sizes[number], 0), key.back());
		std::string failure = "SERVER_ERROR " + key + "\r\n";
		arc_reply hit{};

		asked.erase(asked.begin() + index);
		hit.key = key.data();
		hit.key_len = key.size();
		hit.value = value.data();
		hit.value_len = value.size();
		hit.flags = 7;
		if (sizes[number] == -2)
			arc_gw_slot_fail(slot, failure.data(), failure.size());
		else if (sizes[number] == -1)
			arc_gw_slot_answer(slot, nullptr, 0);
		else
			arc_gw_slot_hit(slot, &hit, random() % 16 > 0);
	}

	void read(size_t len)
	{
		len = std::min(len, arc_gw_buffer_len(&replies.output));
		if (len > 0)
			received.append(arc_gw_buffer_data(&replies.output), len);
		replies.output.start += len;
		arc_gw_buffer_trim(&replies.output);
	}

	std::mt19937 random;
	std::vector<std::pair<arc_gw_slot *, size_t>> asked;
	std::vector<int> sizes;
	std::string ending = "END\r\n";
};

TEST(GatewayReplies, ComeInOrderAndWithinTheirBound)
{
	const size_t bound = 2 * limit + largest_value + window * 64;

	for (unsigned int seed = 0; seed < 10; seed++) {
		RandomClient client(seed);

		for (int i = 0; i < 5000; i++) {
			client.step(true);
			ASSERT_LE(client.replies.output.size + client.replies.held, bound * 3 / 2);
		}
		client.finish();
		EXPECT_TRUE(client.received == client.expected) << seed;
		EXPECT_GT(client.repeats, 0U);
		EXPECT_EQ(client.replies.held + client.replies.request_bytes +
		                  client.replies.unsized + client.replies.reserved,
		          0U);
	}
}

TEST(GatewayReplies, AValueThatHasOutgrownItsRoomIsDroppedAgain)
{
	const std::string value(3 * limit, 'v');
	arc_gw_replies replies;
	arc_reply hit{};

	hit.key = "k";
	hit.key_len = 1;
	hit.value = value.data();
	hit.value_len = 10;
	arc_gw_replies_init(&replies, window, limit);
	arc_gw_slot *first = arc_gw_replies_add_key(&replies, {"k", 1}, false, false);
	arc_gw_slot *second = arc_gw_replies_add_key(&replies, {"k", 1}, true, false);

	ASSERT_FALSE(arc_gw_slot_hit(second, &hit, false));
	ASSERT_EQ(arc_gw_replies_to_repeat(&replies), second);
	arc_gw_slot_repeated(second);
	hit.value_len = value.size();
	ASSERT_FALSE(arc_gw_slot_hit(second, &hit, true));
	EXPECT_EQ(arc_gw_replies_to_repeat(&replies), nullptr);
	arc_gw_slot_answer(first, nullptr, 0);
	ASSERT_EQ(arc_gw_replies_to_repeat(&replies), second);
	arc_gw_slot_repeated(second);
	EXPECT_TRUE(arc_gw_slot_hit(second, &hit, false));
	EXPECT_EQ(replies.count + replies.held + replies.reserved + replies.dropped, 0U);
	arc_gw_replies_free(&replies);
}

TEST(GatewayReplies, AClientThatLeavesGivesEverythingBack)
{
	for (unsigned int seed = 0; seed < 200; seed++) {
		RandomClient client(seed);

		for (int i = 0; i < 200; i++)
			client.step(true);
		arc_gw_replies_discard(&client.replies);
		for (uint32_t i = 0; i < window; i++)
			client.step(false);
		EXPECT_EQ(client.replies.count + client.replies.held + client.replies.output.size,
		          0U);
	}
}

} // namespace
