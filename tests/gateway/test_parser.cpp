/* From a client's bytes to commands. */
#include "gateway.h"

namespace
{

const arc_gw_rules memcached_rules = {65536, 1024, 250, false};
const arc_gw_rules arcus_rules = {65536, 1024, 4000, true};

/* Its texts are of no use once the input is gone. */
arc_gw_command
first_command(const std::string &input, const arc_gw_rules &rules = memcached_rules)
{
	arc_gw_parser parser{};
	arc_gw_command command{};

	arc_gw_parse(&parser, &rules, input.data(), input.size(), &command);
	return command;
}

TEST(GatewayParser, ACommandIsWholeOnlyWithItsLastByte)
{
	for (std::string input :
	     {"get a b\r\n", "delete a\n", "set a 0 0 5\r\nb\r\n\r\n\r\n", "set a 0 0 0\r\n\r\n",
	      "mget 3 2\r\na b\r\n", "lop insert a 0 2\r\n\r\n\r\n"}) {
		arc_gw_parser parser{};
		arc_gw_command command;

		for (size_t len = 0; len <= input.size(); len++) {
			arc_gw_parse(&parser, &arcus_rules, input.substr(0, len).data(), len,
			             &command);
			ASSERT_EQ(command.kind == ARC_GW_MORE, len < input.size()) << input << len;
		}
		EXPECT_NE(command.kind, ARC_GW_REFUSAL) << input;
		EXPECT_EQ(command.size, input.size());
	}
}

TEST(GatewayParser, LimitsAreExact)
{
	auto line = [](const std::string &start, size_t size) {
		return start + std::string(size - start.size() - 2, ' ') + "\r\n";
	};

	EXPECT_EQ(first_command(line("get k", 65536)).kind, ARC_GW_GET);
	EXPECT_TRUE(first_command(line("get k", 65537)).is_last);
	EXPECT_EQ(first_command(line("delete k", ARC_GW_LINE_MAX)).kind, ARC_GW_WRITE);
	EXPECT_TRUE(first_command(line("delete k", ARC_GW_LINE_MAX + 1)).is_last);
	EXPECT_TRUE(first_command(std::string(ARC_GW_LINE_MAX, 'x')).is_last);
	EXPECT_EQ(first_command("set k 0 0 1024\r\n").kind, ARC_GW_MORE);
	EXPECT_EQ(first_command("set k 0 0 1025\r\n").kind, ARC_GW_TOO_LARGE);
	EXPECT_EQ(first_command("mget 65537 1\r\n").skip, 65539U);
	for (const arc_gw_rules &rules : {memcached_rules, arcus_rules}) {
		std::string get = "get a " + std::string(rules.max_key, 'k');

		EXPECT_EQ(first_command(get + "\r\n", rules).kind, ARC_GW_GET);
		EXPECT_EQ(first_command(get + "k\r\n", rules).kind, ARC_GW_REFUSAL);
	}
}

TEST(GatewayParser, NumbersKeepAllTheirBits)
{
	arc_gw_command command = first_command("cas k 4294967295 0 0 18446744073709551615\r\n\r\n");

	EXPECT_EQ(command.flags, UINT32_MAX);
	EXPECT_EQ(command.number, UINT64_MAX);
	EXPECT_EQ(first_command("cas k 0 0 0 18446744073709551616\r\n").kind, ARC_GW_REFUSAL);
}

TEST(GatewayParser, ExptimesMeanWhatTheyDoOnTheServer)
{
	const std::tuple<std::string, bool, arc_expiry_kind, int64_t> cases[] = {
		{"0", false, ARC_EXPIRE_NEVER, 0},
		{"2592000", false, ARC_EXPIRE_AFTER, 2592000},
		{"2592001", false, ARC_EXPIRE_AT, 2592001},
		{"2147483647", true, ARC_EXPIRE_AT, INT32_MAX},
		{"-1", false, ARC_EXPIRE_AT, 0},
		{"-1", true, ARC_EXPIRE_STICKY, 0},
		{"-2147483648", true, ARC_EXPIRE_AT, 0}};

	for (auto [text, arcus, kind, seconds] : cases) {
		arc_gw_command command = first_command("touch k " + text + "\r\n",
		                                       arcus ? arcus_rules : memcached_rules);

		ASSERT_EQ(command.kind, ARC_GW_WRITE) << text;
		EXPECT_EQ(command.expiry.kind, kind) << text;
		EXPECT_EQ(command.expiry.seconds, seconds) << text;
	}
}

TEST(GatewayParser, NoreplyCanBeAKey)
{
	EXPECT_FALSE(first_command("delete noreply\r\n").noreply);
	EXPECT_TRUE(first_command("delete noreply noreply\r\n").noreply);
	EXPECT_FALSE(first_command("get a noreply\r\n").noreply);
}

} // namespace
