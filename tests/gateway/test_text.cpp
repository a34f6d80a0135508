/* Error lines, and escaping for Prometheus. */
#include "gateway.h"

extern "C" {
#include "proto/line.h"
}

namespace
{

TEST(GatewayFailure, IsOneLineThatLeavesTheLibraryInStep)
{
	std::string detail = "a\r\nEND\r\n" + std::string(1000, 'x');
	char text[ARC_GW_FAILURE_SIZE];
	arc_reply reply{};
	arc_line line;

	reply.status = ARC_TIMEOUT;
	reply.outcome_unknown = true;
	reply.detail = detail.c_str();
	std::string failure(text, arc_gw_failure_line(&reply, text));

	EXPECT_EQ(failure.find_first_of("\r\n"), failure.size() - 2);
	EXPECT_NE(failure.find("may have been applied"), failure.npos);
	ASSERT_TRUE(arc_line_parse(failure.data(), failure.size() - 2, &line));
	EXPECT_EQ(line.kind, ARC_LINE_ERROR);
}

TEST(GatewayMetrics, ANodesNameCannotLeaveItsLabel)
{
	char text[64] = "";
	FILE *out = fmemopen(text, sizeof(text), "w");

	arc_gw_put_escaped(out, "a\\\"} 1\nb\xff", true);
	fclose(out);
	EXPECT_STREQ(text, R"(a\\\"} 1%0Ab%FF)");
}

} // namespace
