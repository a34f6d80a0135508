/* A configuration with an application's options, and files for it. */
#ifndef ARC_TESTS_CORE_CONFIG_FILE_H
#define ARC_TESTS_CORE_CONFIG_FILE_H

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>
#include <string>
#include <vector>

#include <arcline/region.h>

extern "C" {
#include "core/config.h"
#include "core/util.h"
}

struct Shop {
	const char *greeting;
	bool verbose;
	uint64_t pause;
	uint64_t timeout;
	uint64_t limit = 77;
};

inline const arc_option shop_options[] = {
	ARC_OPTION_OF(Shop, greeting, "Shop", "greeting", TEXT, "TEXT", "hi", 0, 0, "What to say."),
	ARC_OPTION_OF(Shop, verbose, "Shop", "verbose", SWITCH, "", "", 0, 0, "Say more."),
	ARC_OPTION_OF(Shop, pause, "Shop", "pause", SECONDS, "SECONDS", "1", 0, 0, "Rest."),
	ARC_OPTION_OF(Shop, timeout, "Shop", "timeout", CHOICE, "short|long", "short", 0, 0,
                      "Wait."),
	ARC_OPTION_OF(Shop, limit, "Shop", "limit", COUNT, "N", "", 1, 9, "The most."),
};

class ConfigFile : public testing::Test
{
protected:
	ConfigFile() { renew(); }

	~ConfigFile() override
	{
		arc_config_free(config);
		unlink(path.c_str());
	}

	void renew()
	{
		arc_config_free(config);
		config = arc_config_new();
		EXPECT_EQ(arc_config_add_options(config, "app shop", shop_options,
		                                 ARC_DIM(shop_options), &shop, &error),
		          ARC_OK);
	}

	/* "", or the message with the file's name as "FILE". */
	std::string outcome(arc_status status) const
	{
		std::string message = status == ARC_OK ? "" : error.message;

		if (size_t at = message.find(path); at != std::string::npos)
			message.replace(at, path.size(), "FILE");
		return message;
	}

	const char *write(const std::string &bytes) const
	{
		std::ofstream(path, std::ios::binary) << bytes;
		return path.c_str();
	}

	std::string load(const std::string &bytes)
	{
		return outcome(arc_config_load_file(config, write(bytes), &error));
	}

	std::string parse(std::vector<std::string> words)
	{
		std::vector<char *> argv;

		words.insert(words.begin(), "program");
		argv.reserve(words.size());
		for (auto &word : words)
			argv.push_back(word.data());
		int argc = static_cast<int>(argv.size());
		arc_status status = arc_config_parse_args(config, &argc, argv.data(), &error);

		if (status == ARC_OK && argc > 1)
			status = arc_config_refuse_argument(config, argv[1], nullptr, &error);
		return outcome(status);
	}

	const std::string path =
		testing::TempDir() + "arcline-" + std::to_string(getpid()) + ".ini";
	arc_config *config = nullptr;
	arc_error error{};
	Shop shop{};
};

#endif
