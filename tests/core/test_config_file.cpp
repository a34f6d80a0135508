#include <codecvt>
#include <locale>
#include <random>
#include <sstream>

#include "config_file.h"

using namespace std::string_literals;

static std::string
data_file(const std::string &name)
{
	std::stringstream text;

	text << std::ifstream(TEST_DATA_DIR "/" + name).rdbuf();
	return text.str();
}

static std::string
format_record()
{
	return data_file("config/format-1.ini");
}

static std::string
replaced(std::string text, const std::string &from, const std::string &to)
{
	for (size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
		text.replace(at, from.size(), to);
	return text;
}

static std::string
as_utf16(const std::string &text, bool big)
{
	std::string bytes;

	for (char16_t unit :
	     std::wstring_convert<std::codecvt_utf8_utf16<char16_t>, char16_t>().from_bytes(text)) {
		bytes += static_cast<char>(big ? unit >> 8 : unit);
		bytes += static_cast<char>(big ? unit : unit >> 8);
	}
	return bytes;
}

/* Everything that files have set, one a line. */
static std::string
file_settings(const arc_config *config, const Shop &shop)
{
	std::map<std::string, std::string> all;
	std::string text;

	for (size_t i = 0; const arc_option_info *option = arc_option_describe(i); i++)
		if (arc_config_origin(config, "client", option->name) == ARC_ORIGIN_FILE)
			all[option->name] = arc_config_get(config, option->name);
	for (size_t r = 0; const char *name = arc_config_region_name(config, r); r++) {
		arc_region_config *region = arc_region_config_new();
		std::string &changes = all["region "s + name];

		EXPECT_EQ(arc_region_config_load(region, config, name, nullptr), ARC_OK);
		for (size_t i = 0; const arc_option_info *option = arc_region_option_describe(i);
		     i++)
			if (std::string value = arc_region_config_get(region, option->name);
			    value != option->default_value)
				changes += "("s + option->name + " " + value + ")";
		arc_region_config_free(region);
	}
	all["shop"] = shop.greeting + " "s + std::to_string(shop.verbose) + " " +
	              std::to_string(shop.pause);
	for (const auto &[name, value] : all)
		text.append(name).append("=").append(value).append("\n");
	return text;
}

static const char record_meaning[] = R"(dns-servers=
eal=-l 0 --vdev 'net_null0' # kept ; kept
failure-mode=Retry
live-regions-path=/apps/"a"
merge-gets=No
queue-bytes=16 MiB
read-only=true
region Top-10.v2=(front main)
region plain=
region profiles=(prefix p#1;2)(lifetime 5min)(refresh sus)
service=shop
shop=안녕 = hello 1 2000000000
standby=servers=192.0.2.7,192.0.2.8; zk=spare@192.0.2.9
timeout=1.5s
workers=2
zk=192.0.2.1:2181, 192.0.2.2:2181 192.0.2.3:2181/prod
)";

TEST_F(ConfigFile, TheRecordOfTheFormatKeepsItsMeaning)
{
	ASSERT_EQ(load(format_record()), "");
	EXPECT_EQ(file_settings(config, shop), record_meaning);
	EXPECT_EQ(config->options.timeout, 1500 * ARC_MS);
	EXPECT_EQ(config->options.queue_bytes, 16U << 20);
	EXPECT_EQ(config->options.failure_mode, ARC_FAILURE_RETRY);
	EXPECT_FALSE(config->options.merge_gets);
}

TEST_F(ConfigFile, MeansTheSameHoweverItWasSaved)
{
	const std::string clean = format_record();
	const std::string windows = replaced(clean, "\n", "\r\n");
	const std::string bom = "\ufeff";
	const std::map<std::string, std::string> forms = {
		{"BOM", bom + clean},
		{"joined files", replaced(clean, "[perf]", bom + "[perf]")},
		{"CRLF", windows},
		{"CR", replaced(clean, "\n", "\r")},
		{"no last newline", clean.substr(0, clean.size() - 1)},
		{"UTF-16LE", as_utf16(bom + windows, false)},
		{"UTF-16BE", as_utf16(bom + windows, true)},
		{"bare UTF-16LE", as_utf16("# \U0001f600\n" + clean, false)},
		{"bare UTF-16BE", as_utf16(clean, true)},
		{"stray blanks", replaced(clean, "\n", " \t\n  ")},
		{"non-breaking spaces", replaced(clean, " ", "\u00a0")},
		{"ideographic spaces", replaced(clean, " ", "\u3000")},
		{"zero-width spaces", replaced(clean, "=", "\u200b=\u200b")},
		{"a comment in a code page", replaced(clean, "café", "caf\xe9")},
		{"capitals", replaced(replaced(clean, "[app shop]", "[APP Shop]"), "zk  ", "ZK")},
	};

	for (const auto &[name, bytes] : forms) {
		renew();
		EXPECT_EQ(load(bytes), "") << name;
		EXPECT_EQ(file_settings(config, shop), record_meaning) << name;
	}
}

TEST_F(ConfigFile, KeepsEveryCharacterOfAnEmoji)
{
	ASSERT_EQ(load(as_utf16("[app shop]\ngreeting = \U0001f469\u200d\U0001f527", true)), "");
	EXPECT_STREQ(shop.greeting, "\U0001f469\u200d\U0001f527");
}

TEST_F(ConfigFile, AMistakeIsNamedWithItsLineAndChangesNothing)
{
	const std::pair<std::string, const char *> cases[] = {
		{"timeuot = 1s",
	         "2: unknown option 'timeuot' in [client]; did you mean 'timeout'?"},
		{"driver = dpkd", "2: option 'driver' needs one of auto|dpdk|socket, not 'dpkd'; "
	                          "did you mean 'dpdk'?"},
		{"timeout = 1,5s", "2: option 'timeout' needs a duration"},
		{"log-level = warnign", "2: option 'log-level' needs a level"},
		{"timeout =", "2: option 'timeout' needs a duration"},
		{"lifetime = 1s", "2: option 'lifetime' belongs in [region NAME], not [client]"},
		{"verbose = on", "2: option 'verbose' belongs in [app shop], not [client]"},
		{"[region a]\nzk = a", "3: option 'zk' belongs in [client], not [region a]"},
		{"[region a]\nlifetme = 1s",
	         "3: unknown option 'lifetme' in [region a]; did you mean 'lifetime'?"},
		{"[region a]\nprefix = " + std::string(256, 'p'),
	         "3: option 'prefix' needs a value of at most 255"},
		{"[app shop]\nlimit = 10", "3: option 'limit' needs a whole number from 1 to 9"},
		{"[app shop]\ngreting = x",
	         "3: unknown option 'greting' in [app shop]; did you mean 'greeting'?"},
		{"[cleint]", "2: unknown section [cleint]; did you mean [client]?"},
		{"[gatway]\nlisten = a", "2: unknown section [gatway]; did you mean [gateway]?"},
		{"[region:a]", "2: unknown section [region:a]; did you mean [region NAME]?"},
		{"[client a]", "2: unknown section [client a]; did you mean [client]?"},
		{"[shop]", "2: unknown section [shop]; there are [client]"},
		{"[]", "2: unknown section []"},
		{"[app shpo]", "2: section [app shpo]: did you mean [app shop]?"},
		{"[region]", "2: section [region] must be [region NAME]"},
		{"[region a b]", "2: section [region a b] must be"},
		{"[region " + std::string(65, 'r') + "]", "2: section [region rrr"},
		{"[client", "2: the section's name lacks its ]"},
		{"[client] zk = a", "2: only a comment may follow"},
		{"\r\n\r[Client]\nWorkers = 3", "5: option 'workers' is already set on line 1"},
		{"[perf]\na = 1\nA = 1", "4: option 'a' is already set on line 3"},
		{"servers: a", "2: expected NAME = VALUE"},
		{"= a", "2: expected NAME = VALUE"},
		{"servers = a\n  b", "3: expected NAME = VALUE; to continue a value"},
		{"standby = zk=a;\n  servers=b", "3: indenting does not join lines"},
		{"standby =\n  servers=b", "3: indenting does not join lines"},
		{"standby = servers=a ; servers=b", "2: option 'standby' is a list"},
		{"servers = a ;b", "2: option 'servers' is a list"},
		{"servers = a \\", "2: the line ends with a backslash, but"},
		{"servers = a \\\n# b \\\nc", "2: the line ends with a backslash, but"},
		{"servers = a # b \\\nc",
	         "2: a line that ends with a backslash cannot hold a comment"},
		{"servers = a \\ # b\nc",
	         "2: a line that ends with a backslash cannot hold a comment"},
		{"service = \"a", "2: the value lacks its closing quote"},
		{"servers = \"a\", \"b\"", "2: text follows the closing quote"},
		{"servers = \"a\"; \"b\"", "2: text follows the closing quote"},
		{"service = \u201ca\u201d", "2: the value has typographic quotes"},
		{"service = \"a\" # b \\\nworkers = 2",
	         "2: a line that ends with a backslash cannot"},
		{"service = 'a \\\nb'; c \\\nd \\\nworkers = 2",
	         "2: a line that ends with a backslash cannot"},
		{"service = # none \\\nworkers = 2", "2: a line that ends with a backslash cannot"},
		{"servers = \"a\" ; b", "2: option 'servers' is a list"},
		{"log-repeat-period = 0.5ns", "2: option 'log-repeat-period' needs a duration"},
		{"service = #a", "2: put quotes around a value that starts with #"},
		{"service = a\0b"s, "2: a NUL byte"},
		{"# \x1b[0m", "2: a control character (0x1b)"},
		{"service = caf\xe9", "2: the line is not valid UTF-8"},
		{"\xa0service = a", "2: the line is not valid UTF-8"},
		{"service = \xc0\xa3", "2: the line is not valid UTF-8"},
	};

	for (const auto &[text, message] : cases) {
		std::string got = load("workers = 2\n" + text);

		EXPECT_EQ(got.rfind("FILE:"s + message, 0), 0U) << text << "\n" << got;
		EXPECT_EQ(config->options.workers, 1U) << text;
		EXPECT_EQ(arc_config_region_name(config, 0), nullptr) << text;
	}
}

TEST_F(ConfigFile, RefusesWhatIsNoTextFile)
{
	EXPECT_EQ(load("\xff\xfe\0\0z\0\0\0"s).rfind("FILE:1: a NUL byte", 0), 0U);
	EXPECT_EQ(load(as_utf16("zk = a", false) + "b").rfind("FILE:1: the line is not valid", 0),
	          0U);
	EXPECT_EQ(load(std::string((1 << 20) + 1, '\n')),
	          "cannot read the configuration file 'FILE': it is over 1 MiB");
	EXPECT_EQ(outcome(arc_config_load_file(config, "/", &error)),
	          "cannot read the configuration file '/': Is a directory");
	unlink(path.c_str());
	EXPECT_EQ(parse({"--config", path}),
	          "cannot read the configuration file 'FILE': No such file or directory");
	EXPECT_EQ(parse({"--config"}), "option 'config' needs a value: FILE");
	EXPECT_EQ(load(""), "");
}

TEST_F(ConfigFile, CutsNothingShort)
{
	std::string servers = "a";
	std::string sections;

	while (servers.size() < 500000)
		servers += ",192.0.2.1:11211";
	ASSERT_EQ(load("servers = " + servers), "");
	EXPECT_EQ(config->options.servers, servers);
	for (int i = 0; i < 10000; i++)
		sections += "[perf]\n";
	EXPECT_EQ(load(sections), "");
	EXPECT_EQ(load(sections + "a = 1"),
	          "FILE:10001: a file holds at most 10000 options and sections");
}

TEST_F(ConfigFile, ADamagedFileLoadsOrNamesALine)
{
	const std::string clean = format_record();
	const std::string marks = "\\\n\r\"'#;=[] \t\xff\xc3\0"s;
	std::mt19937 random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): the same files each run
	int refused = 0;

	for (int round = 0; round < 1500; round++) {
		std::string bytes = round % 4 == 0 ? as_utf16(clean, round % 8 == 0) : clean;

		for (unsigned int edits = 1 + random() % 3; edits > 0; edits--)
			bytes.replace(random() % bytes.size(), random() % 3, random() % 3,
			              marks[random() % marks.size()]);
		bytes.resize(round % 3 == 0 ? random() % bytes.size() : bytes.size());
		renew();
		std::string message = load(bytes);

		refused += !message.empty();
		ASSERT_TRUE(message.empty() ||
		            (message.rfind("FILE:", 0) == 0 && isdigit(message[5])))
			<< message;
	}
	EXPECT_GT(refused, 300);
	EXPECT_LT(refused, 1400);
}

TEST_F(ConfigFile, FlagsWinWhereverTheyStandAndFilesWinOverCalls)
{
	arc_config_set(config, "merge-limit", "5");
	arc_config_set(config, "inbox-size", "5");
	write("workers = 2\nvlan = 2\nmerge-limit = 2\nmtu = 1000\n[app shop]\nlimit = 2\npause = "
	      "2");
	ASSERT_EQ(parse({"--workers=3", "--limit", "3", "--config", path, "--vlan", "3"}), "");
	ASSERT_EQ(load("workers = 4\nmtu = 4000"), "");

	const arc_options &options = config->options;

	EXPECT_EQ((std::vector<uint64_t>{options.workers, options.vlan, shop.limit,
	                                 options.merge_limit, options.inbox_size, options.mtu,
	                                 shop.pause}),
	          (std::vector<uint64_t>{3, 3, 3, 2, 5, 4000, 2 * ARC_SECOND}));
	EXPECT_EQ(arc_config_origin(config, "app shop", "limit"), ARC_ORIGIN_FLAG);
	EXPECT_EQ(arc_config_origin(config, "client", "inbox-size"), ARC_ORIGIN_CALL);
	EXPECT_EQ(arc_config_origin(config, "client", "zk"), ARC_ORIGIN_DEFAULT);
	arc_config_set(config, "workers", "6");
	EXPECT_EQ(options.workers, 6U);
}

TEST_F(ConfigFile, AFlagThatNamesAClusterOrAPortReplacesTheFiles)
{
	write("zk = a\nservice = s\nlive-regions = on\neal = -l 0\nip = 192.0.2.2/24");
	for (const auto &words :
	     {std::vector<std::string>{"--servers=b", "--iface=e", "--config", path},
	      {"--config", path, "--servers=b", "--iface=e"}}) {
		renew();
		ASSERT_EQ(parse(words), "");
		EXPECT_EQ(file_settings(config, shop), "ip=192.0.2.2/24\nshop=hi 0 1000000000\n");
		EXPECT_STREQ(config->options.zk, "");
		EXPECT_FALSE(config->options.live_regions);
	}
}

TEST_F(ConfigFile, ACopyOutlivesTheFile)
{
	ASSERT_EQ(load("service = shop"), "");
	arc_config *copy = arc_config_copy(config);

	renew();
	EXPECT_STREQ(copy->options.service, "shop");
	arc_config_free(copy);
}

TEST_F(ConfigFile, RegionsTakeTheirSectionsOverTheirDefaults)
{
	arc_region_config *region = arc_region_config_new();
	auto take = [&](const char *name) {
		return arc_region_config_load(region, config, name, &error);
	};

	ASSERT_EQ(
		load("[region profiles]\nlifetime = 1s\nprefix = a\n[region shard1]\n[region wbe]"),
		"");
	ASSERT_EQ(load("[region profiles]\nlifetime = 2s"), "");
	arc_region_config_set(region, "front", " main ");
	EXPECT_EQ(take("orders"), ARC_NOT_FOUND);
	EXPECT_EQ(take("shard2"), ARC_NOT_FOUND);
	EXPECT_EQ(outcome(take("profile")),
	          "FILE:1: section [region profiles]: did you mean [region "
	          "profile]? If not, add that section, even empty");
	EXPECT_EQ(take("web"), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(take("Profiles"), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(take(std::string(200, 'a').c_str()), ARC_INVALID_ARGUMENT);
	EXPECT_STREQ(arc_region_config_get(region, "prefix"), "");
	EXPECT_EQ(take("profiles"), ARC_OK);
	EXPECT_STREQ(arc_region_config_get(region, "lifetime"), "2s");
	EXPECT_STREQ(arc_region_config_get(region, "prefix"), "a");
	EXPECT_STREQ(arc_region_config_get(region, "front"), "main");
	EXPECT_STREQ(arc_config_region_name(config, 1), "shard1");
	EXPECT_EQ(arc_config_region_name(config, 3), nullptr);
	arc_region_config_free(region);
}

TEST_F(ConfigFile, AValueRefusedLaterIsTracedToItsLine)
{
	auto blame = [&](const char *message) {
		snprintf(error.message, sizeof(error.message), "%s", message);
		return outcome(arc_config_blame(config, ARC_INVALID_ARGUMENT, &error));
	};

	ASSERT_EQ(load("ip = x\nstandby = y\nzk = z"), "");
	ASSERT_EQ(parse({"--zk", "z"}), "");
	EXPECT_EQ(blame("option 'ip' needs"), "FILE:1: option 'ip' needs");
	EXPECT_EQ(blame("standby 1: no"), "FILE:2: standby 1: no");
	EXPECT_EQ(blame("option 'ip-checksum-offload'"), "option 'ip-checksum-offload'");
	EXPECT_EQ(blame("zk: no"), "zk: no");
}

TEST_F(ConfigFile, TheJavaTableHasOurDefaults)
{
	std::istringstream page(data_file("../../docs/java-settings.md"));
	arc_region_config *region = arc_region_config_new();
	int rows = 0;

	for (std::string line; std::getline(page, line);) {
		char name[64];
		char value[64];
		bool of_region = line.find("| Region: ") != std::string::npos;

		if (sscanf(replaced(line, "Region: ", "").c_str(),
		           "|%*[^|]|%*[^|]| `%63[a-z-]` | `%63[^`]`", name, value) != 2)
			continue;
		EXPECT_STREQ(of_region ? arc_region_config_get(region, name)
		                       : arc_config_get(config, name),
		             value)
			<< line;
		rows++;
	}
	EXPECT_GE(rows, 20);
	arc_region_config_free(region);
}
