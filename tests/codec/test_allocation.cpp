#include <cstdlib>

#include <dlfcn.h>

#include "support.h"

namespace
{

uint64_t sanitizer_bytes;

/* All that this thread has ever allocated, or 0 if the allocator does not say. */
uint64_t
bytes_allocated()
{
	using Mallctl = int(const char *, void *, size_t *, void *, size_t);
	using Install = int(void (*)(const void *, size_t), void (*)(const void *));
	static auto *mallctl = reinterpret_cast<Mallctl *>(dlsym(RTLD_DEFAULT, "mallctl"));
	static auto *install = reinterpret_cast<Install *>(
		dlsym(RTLD_DEFAULT, "__sanitizer_install_malloc_and_free_hooks"));
	static const bool hooked =
		install != nullptr &&
		install([](const void *, size_t size) { sanitizer_bytes += size; },
	                [](const void *) {}) != 0;
	uint64_t bytes = sanitizer_bytes;
	size_t size = sizeof(bytes);

	if (!hooked && mallctl != nullptr)
		mallctl("thread.allocated", &bytes, &size, nullptr, 0);
	return bytes;
}

TEST(Allocation, NothingThatAWorkerCallsAllocates)
{
	const arc_live_region region = {"t", "", 0, true, true, ARC_KEY_DATE_DAY, nullptr, 0};
	const arc_key_param param = {"id", "7", 1};
	const std::string plain(100000, 'x');
	arc_value value = value_of(plain);
	Codec codec = make_codec();
	SlicedCodec sliced = make_sliced_codec();
	uint64_t before = bytes_allocated();
	void *volatile probe = malloc(1);
	char key[100];
	size_t len;

	free(probe);
	if (bytes_allocated() == before)
		GTEST_SKIP() << "neither jemalloc nor a sanitizer is there to count allocations";
	before = bytes_allocated();
	for (int digest = ARC_DIGEST_NONE; digest <= ARC_DIGEST_JENKINS; digest++) {
		const arc_key_format format = {"p", arc_key_digest(digest), false};

		EXPECT_EQ(arc_key_build(&format, "key", 3, key, sizeof(key), &len), ARC_OK);
	}
	EXPECT_EQ(arc_live_key(&region, &param, 1, 0, key, sizeof(key), &len), ARC_OK);
	EXPECT_EQ(arc_codec_encode(codec.get(), &value), ARC_OK);
	EXPECT_EQ(value.flags, ARC_FLAG_GZIP);
	EXPECT_EQ(arc_codec_decode(codec.get(), &value), ARC_OK);
	EXPECT_EQ(encode_in_slices(sliced, &value, &len), ARC_OK);
	value = value_of(plain);
	EXPECT_EQ(arc_codec_encode(codec.get(), &value), ARC_OK);
	EXPECT_EQ(decode_in_slices(sliced, &value, &len), ARC_OK);
	EXPECT_EQ(bytes_allocated(), before);
}

} // namespace
