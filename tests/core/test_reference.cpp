/* The reference pages are made from the tables. ARCLINE_WRITE_DOCS=1 writes them again. */
#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include <arcline/arcline.h>

static std::string
cell(const std::string &text)
{
	std::string escaped;

	for (char c : text)
		escaped += c == '|' ? std::string("\\|") : std::string(1, c);
	return escaped;
}

static std::string
source_path(const std::string &name)
{
	return std::string(TEST_DATA_DIR) + "/../../" + name;
}

static std::string
read_source(const std::string &name)
{
	std::stringstream stream;

	stream << std::ifstream(source_path(name)).rdbuf();
	return stream.str();
}

/* What stands above the marker is written by hand. */
static void
expect_page(const std::string &name, const std::string &tables)
{
	const std::string marker =
		"<!-- The rest is generated: see tests/core/test_reference.cpp. -->\n";
	const std::string page = read_source("docs/" + name);
	const std::string wanted = page.substr(0, page.find(marker)) + marker + tables;

	if (getenv("ARCLINE_WRITE_DOCS") != nullptr)
		std::ofstream(source_path("docs/" + name)) << wanted;
	else
		EXPECT_TRUE(page == wanted)
			<< name
			<< " is out of date: run ARCLINE_WRITE_DOCS=1 build/tests/test-core";
}

static std::string
option_tables(const arc_option_info *(*describe)(size_t))
{
	std::ostringstream tables;
	std::string group;

	for (size_t i = 0; const arc_option_info *option = describe(i); i++) {
		const char *tick = option->default_value[0] != '\0' ? "`" : "";

		if (group != option->group)
			tables << "\n## " << option->group
			       << "\n\n| Option | Default | Meaning |\n|---|---|---|\n";
		group = option->group;
		tables << "| `" << option->name << " " << cell(option->argument) << "` | " << tick
		       << option->default_value << tick << " | " << cell(option->help) << " |\n";
	}
	return tables.str();
}

TEST(Reference, ListsEveryOption)
{
	expect_page("options.md", option_tables(arc_option_describe));
	expect_page("region-options.md", option_tables(arc_region_option_describe));
}

static std::string
counter_table(const std::string &heading, const arc_counter_info *(*describe)(size_t))
{
	std::ostringstream table;

	table << "\n## " << heading << "\n\n| Counter | Counts |\n|---|---|\n";
	for (size_t i = 0; const arc_counter_info *counter = describe(i); i++)
		table << "| `" << counter->name << "` | " << cell(counter->help) << " |\n";
	return table.str();
}

TEST(Reference, ListsEveryCounter)
{
	expect_page("counters.md",
	            counter_table("For each worker", arc_counter_describe) +
	                    counter_table("For each worker and node", arc_node_counter_describe));
}
