/* The checks on the EAL's arguments and on a port's address. */
#include "support.h"

extern "C" {
#include "dpdk/compat.h"
#include "dpdk/eal_lcores.h"
}

namespace
{

using Words = std::vector<std::string>;

Words
split(const char *text)
{
	arc_eal_args args;

	if (arc_eal_args_split(text, &args, nullptr) != ARC_OK)
		return {"refused"};
	Words words(args.words + 1, args.words + args.count);

	EXPECT_EQ(args.words[args.count], nullptr);
	arc_free(args.words);
	return words;
}

struct Arguments {
	arc_eal_args given{};
	arc_eal_args plain{};
	arc_error error{};
	bool is_accepted;

	/* On a machine that allows CPUs 0, 1, 2 and 5. */
	explicit Arguments(const char *text)
	{
		cpu_set_t cpus;

		CPU_ZERO(&cpus);
		for (int cpu : {0, 1, 2, 5})
			CPU_SET(cpu, &cpus);
		EXPECT_EQ(arc_eal_args_split(text, &given, nullptr), ARC_OK);
		is_accepted = arc_eal_args_normalise(&given, &plain, &error) == ARC_OK &&
		              arc_eal_lcores_check(&plain, &cpus, &error) == ARC_OK;
	}
	Arguments(const Arguments &) = delete;
	~Arguments()
	{
		arc_free(plain.words);
		arc_free(given.words);
	}
};

Words
normalised(const char *text)
{
	Arguments arguments(text);

	if (!arguments.is_accepted)
		return {arguments.error.message};
	EXPECT_EQ(arguments.plain.words[arguments.plain.count], nullptr);
	return {arguments.plain.words + 1, arguments.plain.words + arguments.plain.count};
}

std::vector<int>
main_cpus(const char *text)
{
	Arguments arguments(text);
	std::vector<int> list;
	cpu_set_t cpus;

	arc_eal_lcores_find_main(&arguments.given, &cpus);
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, &cpus))
			list.push_back(cpu);
	return list;
}

TEST(EalArguments, SplitLikeAShellWithoutExpanding)
{
	EXPECT_EQ(split(" \t"), Words{});
	EXPECT_EQ(split("a b c d e"), (Words{"a", "b", "c", "d", "e"}));
	EXPECT_EQ(split(" -l 0\n--vdev='a b,c=\"d\"' ''"),
	          (Words{"-l", "0", "--vdev=a b,c=\"d\"", ""}));
	EXPECT_EQ(split(R"(a\ b "c\"d\e" '\' $HOME *)"),
	          (Words{"a b", "c\"d\\e", "\\", "$HOME", "*"}));
	for (const char *text : {"'open", "\"open", "a\\", "\"a\\"})
		EXPECT_EQ(split(text), Words{"refused"}) << text;
}

TEST(EalArguments, WhatWouldEndTheProcessIsRefused)
{
	for (const char *text : {"-h",
	                         "--help",
	                         "--he",
	                         "-vh",
	                         "-l 0 --help",
	                         "--log-level=help",
	                         "--log-level help",
	                         "--log-l=help",
	                         "-l 0-3",
	                         "-l3",
	                         "-l 3,0",
	                         "-c 0x8",
	                         "-l 0-2 -S 4",
	                         "-l 0-1 -s 0x4",
	                         "-l 0 --lcores 1",
	                         "-c 1 -l 0",
	                         "-l 0@3",
	                         "--coremask 8",
	                         "-Rx=1",
	                         "--huge-unlink==",
	                         "--trace-bufsz 1",
	                         "--no-huge --mbuf-pool-ops-name=bucket",
	                         "--proc-type secondary --in-memory",
	                         "--lcores 0@0,1@(2,4)",
	                         "--lcores=3,0@1",
	                         "-l 99999999999",
	                         "-l",
	                         "--bogus",
	                         "stray",
	                         "--",
	                         "-",
	                         "''",
	                         "--no-huge=1"})
		EXPECT_FALSE(Arguments(text).is_accepted) << text;
}

TEST(EalArguments, OrdinaryOnesPass)
{
	for (const char *text :
	     {"", "-l 0-2,5 -n4 -a 0000:3b:00.0,x=1", "-c 0x27", "--file-prefix -h",
	      "--lcores 0@0,9@1 -S 9", "-l ' 0 , 2 '", "-l 3 -l 2",
	      "--trace-bufsz 1K --mbuf-pool-ops-name=bucket --proc-type secondary",
	      "--lcores '(7,8)@(0,5),9-12@1,2'", "--huge-unlink --huge-unlink=never",
	      "--log-level=pmd.*:debug --in-memory --vdev=net_tap0,iface=a"})
		EXPECT_TRUE(Arguments(text).is_accepted) << text;
}

TEST(EalArguments, ReachEveryReleaseInAFormThatItReads)
{
	const std::map<const char *, const char *> forms = {
		{"-m 64 --no-huge -m128 --no-huge", "-m 128 --no-huge"},
		{"--memory-size=64 -m=32", "-m 32"},
		{"--socket-mem 1 --numa-mem=2,3 --numa-limit 4",
	         "--socket-mem 2,3 --socket-limit 4"},
		{"--coremask 3 --service-corelist=1 --version", "-c 3 -S 1 -v"},
		{"-a0:0.0,x=1 --allow=0:1.0 --vdev=a --vdev a",
	         "-a 0:0.0,x=1 -a 0:1.0 --vdev a --vdev a"},
		{"--huge-unlink --huge-worker-stack=64", "--huge-unlink --huge-worker-stack=64"},
		{"--telemetry --no-telemetry", "--no-telemetry"},
		{"--syslog local0 --log-color --no-pci --log-timestamp=iso --syslog", "--no-pci"},
		{"--log-level 1 --log-level=lib.*:alert --log-level=a:b,em --log-level=eal:err",
	         "--log-level 3 --log-level lib.*:3 --log-level a:b,3 --log-level eal:err"},
	};

	for (const auto &[given, plain] : forms)
		EXPECT_EQ(normalised(given), split(plain)) << given;
}

TEST(EalArguments, RemappingIsTakenWhereDpdkHasIt)
{
	for (const char *text : {"-R -l 2,5 -S 1", "-R8 -c 0x24 -s 0x200", "--remap-lcore-ids=8"}) {
		Arguments arguments(text);

		EXPECT_EQ(arguments.is_accepted, ARC_DPDK_REMAPS_LCORES) << text;
		if (!arguments.is_accepted) {
			EXPECT_SAYS(arguments.error, rte_version());
		}
	}
}

TEST(EalArguments, TellWhereTheMainLcoreRuns)
{
	const std::map<const char *, std::vector<int>> places = {
		{"-l 5,1-2", {1}},
		{"-l 1-5 --main-lcore 4", {4}},
		{"-c 0x28", {3}},
		{"--lcores 7@1,3@(4,6-7)", {4, 6, 7}},
		{"--lcores (2-3),9@0", {2, 3}},
		{"--lcores 0@1,0@2", {2}},
		{"-l 200,204 -R10 --main-lcore 11", {204}},
		{"-l 1 --main-lcore 2", {}},
		{"-l 1,x", {}},
	};

	for (const auto &[text, cpus] : places)
		EXPECT_EQ(main_cpus(text), cpus) << text;
}

TEST(Address, IsReadFromTheOptions)
{
	Config config({{"ip", "10.1.2.3/22"}, {"router", "10.1.0.1"}, {"local-ports", "1-65535"}});
	arc_port_address address;

	ASSERT_EQ(arc_port_address_parse(config.options(), &address, nullptr), ARC_OK);
	EXPECT_EQ(address.ip, RTE_IPV4(10, 1, 2, 3));
	EXPECT_EQ(address.prefix_len, 22);
	EXPECT_EQ(address.router, RTE_IPV4(10, 1, 0, 1));
	EXPECT_EQ(address.first_port, 1);
	EXPECT_EQ(address.port_count, 65535);

	config.set({{"ip", "10.1.2.0/31"}, {"router", "10.1.2.1"}});
	EXPECT_EQ(arc_port_address_parse(config.options(), &address, nullptr), ARC_OK);
	config.set({{"ip", "10.1.2.3/32"}, {"router", "10.9.0.1"}});
	EXPECT_EQ(arc_port_address_parse(config.options(), &address, nullptr), ARC_OK);
}

TEST(Address, EachMistakeNamesItsOption)
{
	const std::map<std::string, Words> mistakes = {
		{"ip",
	         {"", "10.0.0.2", "10.0.0.2/", "10.0.0.2/0", "10.0.0.2/33", "10.0.0.2/24x",
	          "10.0.2/24", "10.0.0.0/24", "10.0.0.255/24", "127.0.0.1/8", "224.0.0.1/24",
	          "::1/24", "1111111111111111111/24"}},
		{"router", {"gateway", "10.0.1.1", "10.0.0.2", "10.0.0.255", "10.0.0.1/24"}},
		{"local-ports", {"5", "5-", "0-9", "9-5", "1-65536", "1-9,", "-1-9", "7-7"}},
	};

	for (const auto &[name, values] : mistakes) {
		for (const std::string &value : values) {
			Config config({{"ip", "10.0.0.2/24"}, {"workers", "2"}});
			arc_port_address address;
			arc_error error{};

			config.set({{name, value}});
			EXPECT_EQ(arc_port_address_parse(config.options(), &address, &error),
			          ARC_INVALID_ARGUMENT)
				<< value;
			EXPECT_SAYS(error, "option '" + name + "'");
		}
	}
}

} // namespace
