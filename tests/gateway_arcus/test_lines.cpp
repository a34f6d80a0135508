/* How the lines of Arcus's commands are framed and checked. */
#include <random>

#include "fixture.h"

TEST_F(Arcus, RefusesAsTheServerDoesAndSendsNothing)
{
	start();
	for (const Exchange &exchange : load_recording("arcus-1.15/refusals.jsonl")) {
		SCOPED_TRACE(exchange.send.substr(0, 100));
		say(exchange.send);
		EXPECT_EQ(heard(), exchange.reply);
		EXPECT_EQ(sent(), "");
	}
}

TEST_F(Arcus, ExplainsWhatOnlyTheServerCouldDo)
{
	const std::pair<std::string, std::string> cases[] = {
		{"lop get " + std::string(4001, 'k') + " 0\r\n", "key is too long"},
		{"lop get a\tb 0\r\n", "control byte"},
		{"bop mget 3 1 0..9 1\r\na\nb\r\n", "control byte"},
		{"mop get k 4 1\r\na\r\nb\r\n", "control byte"},
		{"bop update k 1 30 & 0x0102 -1\r\n", "31 bytes"},
		{"flush_prefix p 1900000000\r\n", "30 days"},
		{std::string("flush_prefix p\0q\r\n", 18), "bad command line format"},
		{"scan key 0\r\n", "does not scan"},
	};

	start();
	for (const auto &[command, cause] : cases) {
		say(command);
		std::string reply = heard();

		EXPECT_EQ(reply.rfind("CLIENT_ERROR ", 0), 0U) << reply;
		EXPECT_NE(reply.find(cause), std::string::npos) << reply;
		EXPECT_EQ(sent(), "");
	}
}

TEST_F(Arcus, SendsWhatALineMeans)
{
	const char *cases[][2] = {
		{"  lop  get  k  +0..-1 ", "lop get k 0..-1"},
		{"lop create k 1 -5 -7 error", "lop create k 1 2592001 -1 error"},
		{"sop create k 1 -1 0 unreadable", "sop create k 1 -1 0 unreadable"},
		{"mop create k 1 1900000000 noreply", "mop create k 1 1900000000 0"},
		{"setattr k maxcount=5 maxcount=-1", "setattr k maxcount=-1"},
		{"bop count k 0xab..0xcd 0 NE 0x01,,0x02,",
	         "bop count k 0xAB..0xCD 0 NE 0x01,0x02"},
		/* Arcus 1.15 asserts that a position is below 2^31. */
		{"bop gbp k asc 0..4294967295", "bop gbp k asc 0..2147483647"},
		{"flush_prefix noreply", "flush_prefix noreply 0"},
	};

	start();
	for (const auto &[line, meant] : cases) {
		say(std::string(line) + "\r\n");
		EXPECT_EQ(sent(), std::string(meant) + "\r\n");
	}
}

TEST(ArcusFrame, FindsTheBlockAlsoOfARefusedLine)
{
	const struct {
		const char *line;
		arc_arcus_block block;
		size_t len;
	} cases[] = {
		{"lop insert k 0 5", ARC_ARCUS_BLOCK_READ, 7},
		{"sop exist k 0", ARC_ARCUS_BLOCK_READ, 2},
		{"sop insert k 32766", ARC_ARCUS_BLOCK_READ, 32768},
		{"bop insert k 0x01 0x02 5 getrim", ARC_ARCUS_BLOCK_READ, 7},
		{"bop update k 1 0 5 pipe", ARC_ARCUS_BLOCK_READ, 7},
		{"bop smget 3 2 0..9 1", ARC_ARCUS_BLOCK_READ, 5},
		{"bop update k 1 0 -1 noreply", ARC_ARCUS_BLOCK_NONE, 0},
		{"mop get k 0 0", ARC_ARCUS_BLOCK_NONE, 0},
		{"lop get k x", ARC_ARCUS_BLOCK_NONE, 0},
		{"sop insert k 32767", ARC_ARCUS_BLOCK_SKIP, 32769},
		{"lop insert k x 5", ARC_ARCUS_BLOCK_SKIP, 7},
		{"mop insert k f 5 create 0 0 0 x x x x x x x x x", ARC_ARCUS_BLOCK_SKIP, 7},
		{"bop insert k 1 0xZZ 5", ARC_ARCUS_BLOCK_SKIP, 7},
		{"bop update k x 0 ? 0x01 5 pipe", ARC_ARCUS_BLOCK_SKIP, 7},
		{"mop delete k 3 9", ARC_ARCUS_BLOCK_SKIP, 5},
		{"bop mget 3 2 0..9 51", ARC_ARCUS_BLOCK_SKIP, 5},
		{"bop smget 3000000 10000 0..9 1", ARC_ARCUS_BLOCK_SKIP, 3000002},
		{"lop insert k 0 five", ARC_ARCUS_BLOCK_UNKNOWN, 0},
		{"sop insert k -1", ARC_ARCUS_BLOCK_UNKNOWN, 0},
		{"lop insert  0 5", ARC_ARCUS_BLOCK_UNKNOWN, 0},
		{"lop insert my key 0 5", ARC_ARCUS_BLOCK_UNKNOWN, 0},
		{"mop insert k field 1 5 create 0 0 0", ARC_ARCUS_BLOCK_UNKNOWN, 0},
		{"bop insert my key 1 0x01 5", ARC_ARCUS_BLOCK_UNKNOWN, 0},
		{"mop get key 0 3 1", ARC_ARCUS_BLOCK_UNKNOWN, 0},
	};

	for (const auto &each : cases) {
		auto frame = arc_arcus_frame(each.line, strlen(each.line));

		EXPECT_EQ(frame.block, each.block) << each.line;
		EXPECT_EQ(frame.block_len, each.len) << each.line;
	}
}

/* What the library sends is a fixed point: it is accepted, and sent again as it is. */
TEST_F(Arcus, MutatedLinesAreRefusedOrSentWellFormed)
{
	const std::vector<std::string> words = {
		"0",    "1",         "3",      "-1",      "31",     "4294967296", "0x",
		"0x01", "0x01,0x02", "1..2",   "..",      "EQ",     "&",          "create",
		"drop", "delete",    "getrim", "noreply", "unique", "asc",        "a=1"};
	std::mt19937 random(1);
	size_t accepted = 0;

	start({{"timeout", "100s"}});
	for (const char *name : {"list", "set", "map", "btree", "btree-multi"}) {
		for (const Exchange &seed :
		     load_recording(std::string("arcus-1.15/") + name + ".jsonl")) {
			for (int round = 0; round < 20; round++) {
				std::string line = seed.send.substr(0, seed.send.find('\r')) + " ";
				size_t at = line.find(' ', random() % line.size());
				size_t gone = random() % 2 ? line.find(' ', at + 1) - at : 0;

				line.replace(at, gone, " " + words[random() % words.size()]);
				auto frame = arc_arcus_frame(line.data(), line.size());
				bool reads = frame.block == ARC_ARCUS_BLOCK_READ;

				say(line + "\r\n" +
				    (reads ? std::string(frame.block_len - 2, 'x') + "\r\n" : ""));
				std::string wire = sent();

				accepted += !wire.empty();
				if (!wire.empty()) {
					say(wire);
					ASSERT_EQ(sent(), wire) << line;
				}
				vanish();
			}
		}
	}
	EXPECT_GT(accepted, 100U);
}
