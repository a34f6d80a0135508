#include <random>

#include "fixture.h"

extern "C" {
#include "cache/lru.h"
#include "core/alloc.h"
}

TEST(Heap, BlocksNeverOverlapAndAllMergeAgain)
{
	std::vector<std::pair<char *, std::string>> blocks;
	std::mt19937 random(1);
	arc_heap heap{};
	int refusals = 0;

	ASSERT_TRUE(arc_heap_init(&heap, 1 << 16));
	for (int i = 0; i < 20000 || !blocks.empty(); i++) {
		if (i < 20000 && (blocks.empty() || random() % 5 < 3)) {
			const std::string text(random() % (1 << random() % 13),
			                       static_cast<char>(i));
			char *block = static_cast<char *>(arc_heap_take(&heap, text.size()));

			refusals += block == nullptr;
			if (block != nullptr) {
				text.copy(block, text.size());
				blocks.emplace_back(block, text);
			}
			continue;
		}
		std::swap(blocks[random() % blocks.size()], blocks.back());
		const auto &[block, text] = blocks.back();

		ASSERT_EQ(std::string(block, text.size()), text);
		ASSERT_EQ(reinterpret_cast<uintptr_t>(block) % 16, 0U);
		arc_heap_give(&heap, block);
		blocks.pop_back();
	}
	EXPECT_GT(refusals, 0);
	EXPECT_EQ(arc_heap_take(&heap, SIZE_MAX), nullptr);
	EXPECT_NE(arc_heap_take(&heap, heap.size - 16), nullptr);
	arc_free(heap.memory);
}

class Lru : public testing::Test
{
protected:
	void open(size_t entries, size_t bytes)
	{
		const arc_store_params params = {0, entries, bytes};

		store = arc_lru_ops.open(&params, nullptr);
	}

	arc_store_key key_of(const std::string &key) const
	{
		return {key.data(), key.size(), collide ? 7 : std::hash<std::string>()(key)};
	}

	bool put(const std::string &name, size_t size)
	{
		const arc_store_key key = key_of(name);

		return arc_lru_ops.put(store, &key, size) != nullptr;
	}

	/* 0 if it has no record. */
	size_t size_of(const std::string &name)
	{
		const arc_store_key key = key_of(name);
		size_t size = 0;

		return arc_lru_ops.find(store, &key, &size) != nullptr ? size : 0;
	}

	void TearDown() override { arc_lru_ops.close(store); }

	void *store = nullptr;
	bool collide = false;
};

TEST_F(Lru, EvictsTheLeastRecentlyUsedEntry)
{
	open(2, 4096);
	put("a", 1);
	put("b", 2);
	size_of("a");
	put("c", 3);
	EXPECT_EQ(std::vector({size_of("a"), size_of("b"), size_of("c")}),
	          std::vector<size_t>({1, 0, 3}));
}

TEST_F(Lru, AHitOutlivesHalfARoomOfNewEntriesUnderEitherLimit)
{
	for (const auto &[entries, bytes] : {std::pair{100, 1 << 20}, std::pair{10000, 110000}}) {
		if (store != nullptr)
			arc_lru_ops.close(store);
		open(entries, bytes);
		put("hot", 1000);
		put("cold", 1000);
		for (int i = 0, gap = 1; gap <= 60; gap++) {
			for (int j = 0; j < gap; j++)
				put(std::to_string(i++), 1000);
			ASSERT_EQ(size_of("hot"), 1000U) << "after " << gap << " others";
		}
		EXPECT_EQ(size_of("cold"), 0U);
	}
}

TEST_F(Lru, KeepsWithinItsBytes)
{
	size_t kept = 0;

	open(1000, 16384);
	for (const std::string &key : numbered_keys(100))
		EXPECT_TRUE(put(key, 1000));
	for (const std::string &key : numbered_keys(100))
		kept += size_of(key);
	EXPECT_EQ(kept, 15000U);
	EXPECT_FALSE(put("key99", 5000));
	EXPECT_EQ(size_of("key99"), 0U) << "a refused record must not leave the old one";
}

TEST_F(Lru, KeysOfOneHashStayApartAndFew)
{
	size_t size = 0, kept = 0;

	collide = true;
	open(1000, 1 << 20);
	for (const std::string &key : numbered_keys(100))
		put(key, ++size);
	size = 0;
	for (const std::string &key : numbered_keys(100)) {
		size++;
		kept += size_of(key) != 0;
		EXPECT_TRUE(size_of(key) == 0 || size_of(key) == size);
	}
	EXPECT_EQ(kept, 16U);
}

using Records = std::map<std::string, std::vector<char>>;

static const arc_store_ops map_store = {
	[](const arc_store_params *, void *context) { return context; },
	[](void *store) { static_cast<Records *>(store)->clear(); },
	[](void *store, const arc_store_key *key, size_t *size) -> const void * {
		auto &record = (*static_cast<Records *>(store))[{key->data, key->len}];

		*size = record.size();
		return record.empty() ? nullptr : record.data();
	},
	[](void *store, const arc_store_key *key, size_t size) -> void * {
		return ((*static_cast<Records *>(store))[{key->data, key->len}] =
	                        std::vector<char>(size))
	                .data();
	},
	[](void *store, const arc_store_key *key) {
		static_cast<Records *>(store)->erase({key->data, key->len});
	},
	nullptr,
	{},
};

TEST_F(Cached, TheApplicationsStoreIsInvalidatedLikeTheBuiltInOne)
{
	static Records records;

	customise = [](arc_region_config *config) {
		arc_region_config_set_store(config, &map_store, &records);
	};
	const Caller a = process({{"front", "f"}, {"prefix", "p"}})[0];

	ask(a, ARC_REGION_SET, "k", "v");
	EXPECT_EQ(records.count("p:k"), 1U);
	EXPECT_EQ(get(a), "v from front");
	plain(a, request_of(ARC_OP_DELETE, "p:k"));
	EXPECT_EQ(get(a), "not_found");
}
