// What each error line costs: its request, one key of a get, or the connection.
#include <gtest/gtest.h>

extern "C" {
#include "proto/line.h"
}

namespace
{

// For a plain command, one with a data block and a multi-get: (e)nds it, fails a (k)ey, (r)esets.
std::string
effects_of(const arc_line &line, const std::string &version)
{
	arc_dialect dialect = arc_dialect_of(version.data(), version.size());
	std::string letters;

	for (auto shape : {ARC_SHAPE_LINE, ARC_SHAPE_DATA_BLOCK, ARC_SHAPE_MULTI_GET})
		letters += "ekr"[arc_error_line_effect(line.error, &dialect, shape)];
	return letters;
}

arc_line
error_of(std::string_view text)
{
	arc_line line{};

	EXPECT_TRUE(arc_line_parse(text.data(), text.size(), &line) && arc_line_is_error(&line))
		<< text;
	return line;
}

} // namespace

TEST(ErrorLine, HasItsStatusAndItsCostOnEachServer)
{
	const arc_status full = ARC_SERVER_NO_MEMORY;
	const std::tuple<const char *, arc_status, const char *, const char *> errors[] = {
		{"SERVER_ERROR out of memory storing object", full, "eee", "eee"},
		{"SERVER_ERROR Out of memory during read", full, "eee", "eee"},
		{"SERVER_ERROR out of memory", full, "ere", "eee"},
		{"SERVER_ERROR out of memory writing get response", full, "rrr", "eee"},
		{"SERVER_ERROR out of memory preparing response", full, "err", "ere"},
		{"SERVER_ERROR out of memory reading request", full, "rrr", "rrr"},
		{"SERVER_ERROR out of memory in some new way", full, "err", "err"},
		{"SERVER_ERROR object too large for cache", ARC_TOO_LARGE, "eee", "eee"},
		{"CLIENT_ERROR object too large for cache", ARC_TOO_LARGE, "eee", "eee"},
		{"CLIENT_ERROR too large value", ARC_TOO_LARGE, "eee", "eee"},
		{"CLIENT_ERROR invalid prefix name", ARC_BAD_PREFIX, "eee", "eee"},
		{"CLIENT_ERROR cannot increment or decrement non-numeric value", ARC_NOT_NUMERIC,
	         "eee", "eee"},
		{"CLIENT_ERROR bad command line format", ARC_CLIENT_ERROR, "ere", "ere"},
		{"CLIENT_ERROR bad data chunk", ARC_CLIENT_ERROR, "rrr", "rrr"},
		{"CLIENT_ERROR too long field name", ARC_CLIENT_ERROR, "err", "err"},
		{"CLIENT_ERROR unauthorized", ARC_CLIENT_ERROR, "err", "ere"},
		{"CLIENT_ERROR request too long", ARC_CLIENT_ERROR, "rrr", "rrr"},
		{"SERVER_ERROR internal", ARC_SERVER_ERROR, "err", "eee"},
		{"SERVER_ERROR internal error", ARC_SERVER_ERROR, "err", "err"},
		{"SERVER_ERROR output line too long", ARC_SERVER_ERROR, "err", "err"},
		{"SERVER_ERROR backend failure", ARC_SERVER_ERROR, "eek", "err"},
		{"SERVER_ERROR active request limit reached", ARC_SERVER_ERROR, "eek", "err"},
		{"SERVER_ERROR Connection timed out", ARC_SERVER_ERROR, "eee", "eee"},
		{"SERVER_ERROR arcline: the node is down", ARC_SERVER_ERROR, "eee", "eee"},
		{"SERVER_ERROR", ARC_SERVER_ERROR, "err", "err"},
		{"SWITCHOVER 10.0.0.2:11211", ARC_NOT_MASTER, "eee", "eee"},
		{"NOT_SUPPORTED", ARC_UNSUPPORTED, "err", "eee"},
		{"ERROR", ARC_CLIENT_ERROR, "ere", "ere"},
		{"ERROR no matching command", ARC_CLIENT_ERROR, "err", "err"},
	};

	for (auto [text, status, memcached, arcus] : errors) {
		arc_line line = error_of(text);

		ASSERT_NE(line.error, nullptr);
		EXPECT_EQ(line.status, status) << text;
		EXPECT_EQ(effects_of(line, "1.6.18"), memcached) << text;
		EXPECT_EQ(effects_of(line, "1.15.0"), arcus) << text;
	}
}

TEST(ErrorLine, AGatewayEndsItsReplyWithAProxysLine)
{
	EXPECT_EQ(effects_of(error_of("SERVER_ERROR backend failure"),
	                     "1.6.18 arcline-gateway hop=1 id=0000002a"),
	          "eee");
}

TEST(ErrorLine, OnlyARefusalProvesThatNothingWasWritten)
{
	for (const char *text :
	     {"SERVER_ERROR backend failure", "SERVER_ERROR Connection timed out",
	      "SERVER_ERROR arcline: timed out", "SERVER_ERROR something new"})
		EXPECT_TRUE(error_of(text).error->may_have_written) << text;
	for (const char *text : {"SERVER_ERROR Out of memory during read", "REPL_SLAVE", "ERROR"})
		EXPECT_FALSE(error_of(text).error->may_have_written) << text;
}
