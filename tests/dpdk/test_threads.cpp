/* The threads that the driver starts for the library. */
#include <future>

#include "support.h"

namespace
{

using Threads = Wire;

std::string
name_of(pthread_t thread)
{
	char name[16] = "";

	EXPECT_EQ(pthread_getname_np(thread, name, sizeof(name)), 0);
	return name;
}

/* Each names itself as it starts, and a name from the driver could land after that. */
TEST_F(Threads, GetNoNameFromTheDriver)
{
	std::promise<void> is_seen;
	std::future<void> seen = is_seen.get_future();
	pthread_t thread;
	auto wait = [](void *future) -> void * {
		static_cast<std::future<void> *>(future)->wait();
		return nullptr;
	};

	open_port();
	ASSERT_EQ(driver->ops->start_thread(driver, &thread, wait, &seen), 0);
	EXPECT_EQ(name_of(thread), name_of(pthread_self()));
	is_seen.set_value();
	EXPECT_EQ(pthread_join(thread, nullptr), 0);
}

} // namespace
