/* What the gateway concludes from its nodes' versions. */
#include "gateway.h"

extern "C" {
#include "proto/dialect.h"
}

namespace
{

arc_gw_cluster
cluster_of(std::initializer_list<std::string> versions, uint32_t id = 1)
{
	arc_gw_cluster cluster{};

	for (const std::string &version : versions)
		arc_gw_cluster_add(&cluster, "n:1", version.c_str(), id);
	return cluster;
}

std::string
version_of(const arc_gw_cluster &cluster, uint32_t id = 1)
{
	char version[ARC_GW_VERSION_SIZE];

	arc_gw_cluster_version(&cluster, id, version);
	return version;
}

TEST(GatewayCluster, TheLibraryFindsTheSameDialectBehindAGateway)
{
	for (std::string version :
	     {"1.6.18", "1.4.25 Ubuntu", "1.8.0", "1.10.3", "1.11.0", "1.13.4", "1.15.0-3-gabcdef",
	      "0.6.2-E", "0.7.0-E", "0.9.3-E", "1.0.0-E", "UNKNOWN", "2.0", "1.99999999999.0"}) {
		arc_gw_cluster cluster = cluster_of({version});
		std::string passed = version_of(cluster, 0xeeeeeeee);
		arc_dialect direct = arc_dialect_of(version.data(), version.size());

		EXPECT_EQ(arc_dialect_of(passed.data(), passed.size()).release, direct.release)
			<< passed;
		EXPECT_EQ(arc_gw_cluster_max_key(&cluster), direct.max_key_len) << version;
		EXPECT_EQ(cluster.rank > 0, direct.release > 0) << version;
		EXPECT_EQ(passed.find('E') != passed.npos, version.find("-E") != version.npos);
	}
}

TEST(GatewayCluster, TheLeastAbleNodeSpeaksForAll)
{
	EXPECT_STREQ(cluster_of({"1.15.0", "1.9.2", "1.13.0"}).release, "1.9.2");
	EXPECT_STREQ(cluster_of({"1.15.0", "1.6.18", "0.9.0-E"}).release, "1.6.18");
}

TEST(GatewayCluster, ChainsEndAfterOneHop)
{
	arc_gw_cluster first = cluster_of({"1.6.18"}, 1);
	arc_gw_cluster second = cluster_of({"1.6.18", version_of(first, 1)}, 2);

	EXPECT_EQ(version_of(second, 2), "1.6.18 arcline-gateway hop=2 id=00000002");
	EXPECT_STREQ(second.fault, "");
	EXPECT_STRNE(cluster_of({version_of(second, 2), "1.6.18"}, 3).fault, "");
	EXPECT_STREQ(cluster_of({version_of(first, 1)}, 1).fault,
	             "node n:1 is this gateway itself");
}

} // namespace
