#include <algorithm>

#include "fixture.h"

using Regions = Cached;

TEST_F(Regions, BadSettingsNameTheirCause)
{
	const std::pair<Options, const char *> cases[] = {
		{{{"lifetme", "1s"}}, "unknown region option 'lifetme'"},
		{{{"refresh", "often"}}, "refresh"},
		{{{"prefix", "a b"}}, "holds a space"},
		{{{"prefix", std::string(300, 'p')}}, "at most 255 bytes"},
		{{{"stale-lifetime", "1s"}}, "needs 'serve-stale'"},
		{{{"target", "t"}}, "live-regions"},
		{{{"front", "f"}, {"front-entries", "5"}}, "the same front-entries"},
	};
	arc_client *client = new_client();

	ASSERT_NE(new_region(client, "first", {{"front", "f"}}), nullptr);
	for (const auto &[options, cause] : cases) {
		EXPECT_EQ(new_region(client, "r", options), nullptr) << cause;
		EXPECT_NE(strstr(error.message, cause), nullptr) << error.message;
	}
	for (const char *name : {"first", "", "a:b", static_cast<const char *>(nullptr)})
		EXPECT_EQ(new_region(client, name, {}), nullptr);
	EXPECT_EQ(new_region(new_client({{"read-from", "any"}}), "r", {}), nullptr);
	open_workers(client, nullptr);
	EXPECT_EQ(new_region(client, "late", {}), nullptr);
	EXPECT_EQ(error.status, ARC_WRONG_CONTEXT);
}

TEST_F(Regions, ClientSettingsThatWouldServeOldValuesAreRefused)
{
	const Options front = {{"front", "f"}, {"share-loads", "process"}};
	const Options logged = {{"front", "f"}, {"invalidation", "remove"}};

	EXPECT_EQ(new_region(new_client({{"read-from", "any"}}), "r", front), nullptr);
	EXPECT_NE(strstr(error.message, "read-from=master"), nullptr) << error.message;
	EXPECT_EQ(new_region(new_client({{"failure-mode", "redistribute"}}), "r", logged), nullptr);
	EXPECT_NE(strstr(error.message, "redistribute"), nullptr) << error.message;
}

TEST_F(Regions, AFailedSettingLeavesTheOldOneAndCanBePutRight)
{
	arc_region_config *config = region_config_of({{"lease", "7s"}});
	arc_client *client = new_client();
	arc_region *region = nullptr;

	EXPECT_EQ(arc_region_config_set(config, "lease", "soon"), ARC_INVALID_ARGUMENT);
	EXPECT_STREQ(arc_region_config_get(config, "lease"), "7s");
	EXPECT_EQ(arc_region_open(client, "r", config, &region, nullptr), ARC_INVALID_ARGUMENT);
	for (size_t i = 0; const arc_option_info *option = arc_region_option_describe(i); i++)
		EXPECT_EQ(arc_region_config_set(config, option->name, option->default_value),
		          ARC_OK)
			<< option->name;
	EXPECT_EQ(arc_region_open(client, "r", config, &region, nullptr), ARC_OK);
	arc_region_config_free(config);
}

TEST_F(Regions, BadRequestsAreRefused)
{
	const Caller a = process({})[0], other = process({})[0];
	const auto refusal = [&](const arc_region_request &request) {
		return arc_region_submit(a.worker, &request, on_answer, &answers);
	};
	arc_region_request request = region_request_of(a.region, ARC_REGION_SET, "k");

	EXPECT_EQ(refusal(region_request_of(a.region, ARC_REGION_GET, "a b")), ARC_KEY_BAD_BYTE);
	EXPECT_EQ(refusal(region_request_of(a.region, ARC_REGION_GET, "arcline.1:x")),
	          ARC_BAD_PREFIX);
	EXPECT_EQ(refusal(region_request_of(nullptr, ARC_REGION_GET, "k")), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(refusal(region_request_of(other.region, ARC_REGION_GET, "k")),
	          ARC_INVALID_ARGUMENT);
	request.value_len = 1;
	EXPECT_EQ(refusal(request), ARC_INVALID_ARGUMENT);
	request = region_request_of(a.region, ARC_REGION_GET_OR_LOAD, "k", "x");
	request.argument_len = SIZE_MAX;
	EXPECT_EQ(refusal(request), ARC_TOO_LARGE);
	request.argument_len = request.reserved[4] = 1;
	EXPECT_EQ(refusal(request), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(answered(), Summaries{});
}

TEST_F(Regions, AFullQueueRefusesAndRecovers)
{
	const Caller a = process({}, {{"region-queue-limit", "2"}})[0];
	const arc_region_request request = region_request_of(a.region, ARC_REGION_GET, "k");

	submit(a, ARC_REGION_GET, "k");
	submit(a, ARC_REGION_GET, "k");
	EXPECT_EQ(arc_region_submit(a.worker, &request, nullptr, nullptr), ARC_QUEUE_FULL);
	EXPECT_EQ(answered().size(), 2U);
	EXPECT_EQ(get(a), "not_found");
}

TEST_F(Regions, KeysTakeThePrefixAndTheDigest)
{
	const Caller a =
		process({{"prefix", "p"}, {"key-digest", "md5"}, {"key-case", "upper"}})[0];

	EXPECT_EQ(ask(a, ARC_REGION_SET, "message digest", "v"), "ok");
	EXPECT_EQ(server.value("p:F96B697D7CB7938D525A2F31AAF161D0"), "v");
	EXPECT_EQ(get(a, "message digest"), "v from cluster");
}

TEST_F(Regions, ValuesPassThroughGzipAndACorruptOneIsNoMiss)
{
	const Caller a = process({{"gzip-threshold", "100"}})[0];
	const std::string text(5000, 't');

	EXPECT_EQ(ask(a, ARC_REGION_SET, "k", text), "ok");
	EXPECT_EQ(server.find("k")->flags, ARC_FLAG_GZIP);
	EXPECT_EQ(get(a), text + " from cluster");
	server.put("k", "plain", ARC_FLAG_GZIP);
	EXPECT_EQ(load(a), "undecodable");
	EXPECT_EQ(ask(a, ARC_REGION_GET_RAW, "k"), "plain from cluster");
	EXPECT_EQ(loads.size(), 0U);
}

static arc_status
reverse_value(void * /*context*/, arc_value *value, void *buffer, size_t /*size*/)
{
	const char *data = static_cast<const char *>(value->data);

	std::reverse_copy(data, data + value->len, static_cast<char *>(buffer));
	value->data = buffer;
	return ARC_OK;
}

TEST_F(Regions, TheApplicationsCodecServesLoadsAndReads)
{
	customise = [](arc_region_config *config) {
		arc_region_config_set_codec(config, reverse_value, reverse_value, nullptr);
	};
	const Caller a = process({})[0];

	load(a);
	finish(0, "abc");
	EXPECT_EQ(answered(), Summaries{"abc from loader"});
	EXPECT_EQ(server.value("k"), "cba");
	EXPECT_EQ(get(a), "abc from cluster");
}

TEST_F(Regions, CancellingAndClosingCompleteEachStageOnce)
{
	const Caller a = process({{"front", "f"}})[0];

	ask(a, ARC_REGION_SET, "hit", "v");
	for (bool closes : {false, true}) {
		std::vector<arc_ticket> tickets = {submit(a, ARC_REGION_GET_OR_LOAD, "waiting")};

		run();
		tickets.push_back(submit(a, ARC_REGION_GET, "hit"));
		tickets.push_back(submit(a, ARC_REGION_GET_OR_LOAD, "reading"));
		tickets.push_back(submit(a, ARC_REGION_SET, "writing"));
		if (closes)
			arc_worker_close(a.worker);
		for (arc_ticket ticket : tickets)
			EXPECT_EQ(arc_region_cancel(a.worker, ticket),
			          closes ? ARC_NOT_FOUND : ARC_OK);
		EXPECT_EQ(answered(),
		          closes ? (Summaries{"v from front", "closed", "closed", "closed"})
		                 : Summaries(4, "cancelled"));
	}
	EXPECT_EQ(arc_client_close(clients[0]), ARC_WRONG_CONTEXT) << "a load is unfinished";
}
