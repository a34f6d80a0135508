/* A place for a capture, and what it holds. tshark checks the format, in dts/. */
#pragma once

#include <filesystem>
#include <fstream>

#include "support.h"

struct Captured {
	Bytes bytes;
	uint32_t full_len;
	bool is_outbound;
	uint32_t queue;
	uint64_t time;
};

struct CaptureFile {
	CaptureFile()
	{
		EXPECT_NE(mkdtemp(directory.data()), nullptr);
		path = directory + "/capture";
	}
	CaptureFile(const CaptureFile &) = delete;
	~CaptureFile() { std::filesystem::remove_all(directory); }

	std::vector<Captured> frames()
	{
		std::vector<uint32_t> words(std::filesystem::file_size(path) / 4);
		std::vector<Captured> found;
		size_t at = 0;

		std::ifstream(path).read(reinterpret_cast<char *>(words.data()),
		                         long(words.size() * 4));
		for (; at < words.size(); at += words.at(at + 1) / 4) {
			const uint32_t *block = &words[at];
			const uint32_t *end = &words.at(at + block[1] / 4 - 1);
			const auto *data = reinterpret_cast<const uint8_t *>(block + 7);

			EXPECT_EQ(*end, block[1]);
			if (block[0] == 5)
				dropped = block[6];
			if (block[0] == 6)
				found.push_back({Bytes(data, data + block[5]), block[6],
				                 end[-4] == 2, end[-2],
				                 uint64_t{block[3]} << 32 | block[4]});
		}
		return found;
	}

	std::string directory = testing::TempDir() + "arcline-XXXXXX";
	std::string path;
	int64_t dropped = -1; /* by the file's last block */
};
