/* The limit on locked memory, with net_null posing as a device behind an IOMMU. */
#include <atomic>

#include <dlfcn.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "support.h"

constexpr size_t DPDK_MEMORY = 32768;

/* These three stand before the real ones. */
static std::atomic<bool> is_posing;

int
access(const char *name, int type) noexcept
{
	return is_posing && strstr(name, "vfio") != nullptr ? 0
	                                                    : faccessat(AT_FDCWD, name, type, 0);
}

ssize_t
readlink(const char *path, char *buf, size_t len) noexcept
{
	return is_posing && strstr(path, "iommu_group") != nullptr
	               ? snprintf(buf, len, "groups/1")
	               : readlinkat(AT_FDCWD, path, buf, len);
}

uint64_t
rte_eal_get_physmem_size()
{
	return is_posing ? DPDK_MEMORY
	                 : reinterpret_cast<uint64_t (*)()>(dlsym(RTLD_NEXT, __func__))();
}

namespace
{

class LockedMemory : public Wire
{
protected:
	/* Opens and closes the port without the right to lock anything more. */
	arc_status try_without_privileges()
	{
		__user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
		__user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {};
		rlimit limit;

		syscall(SYS_capget, &header, held);
		getrlimit(RLIMIT_MEMLOCK, &limit);
		__user_cap_data_struct dropped[] = {held[0], held[1]};
		const rlimit nothing = {0, limit.rlim_max};

		dropped[CAP_TO_INDEX(CAP_IPC_LOCK)].effective &= ~CAP_TO_MASK(CAP_IPC_LOCK);
		syscall(SYS_capset, &header, dropped);
		setrlimit(RLIMIT_MEMLOCK, &nothing);
		is_posing = true;
		arc_port *opened = nullptr;
		arc_status status = arc_port_open(config.config, &opened, &error);

		is_posing = false;
		setrlimit(RLIMIT_MEMLOCK, &limit);
		syscall(SYS_capset, &header, held);
		arc_port_close(opened);
		return status;
	}
};

TEST_F(LockedMemory, TooLowALimitIsRefused)
{
	EXPECT_EQ(try_without_privileges(), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "ulimit -l");
}

TEST_F(LockedMemory, WhatWasPinnedBeforeTheHostGaveUpItsPrivilegesIsReached)
{
	static char pinned[DPDK_MEMORY];

	/* The sanitizers ignore mlock(). */
	if (syscall(SYS_mlock, pinned, sizeof(pinned)) != 0)
		GTEST_SKIP() << "this user may lock no memory";
	EXPECT_EQ(try_without_privileges(), ARC_OK) << error.message;
	syscall(SYS_munlock, pinned, sizeof(pinned));
}

} // namespace
