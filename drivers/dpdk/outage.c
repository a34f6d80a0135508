/* Keeps the set of a port's outages, and bars and admits its workers. */
#include "dpdk/outage.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "core/clock.h"
#include "dpdk/port.h"

#define DEVICE_CAUSES (~(unsigned int)ARC_OUTAGE_LINK_DOWN)
#define WAIT_STEP (50 * ARC_US)
/* Far longer than any processor keeps a store to itself. */
#define STORE_DRAIN_TIME (100 * ARC_MS)

/* Stands for a full barrier on every thread. Registering is slow, so it waits for the need. */
static void
fence_all_threads(void)
{
	if (syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0 &&
	    syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0)
		return;
	for (uint64_t end = arc_clock_now() + STORE_DRAIN_TIME; arc_clock_now() < end;)
		arc_clock_sleep(ARC_MS);
}

static void
set_access(struct arc_port *port, enum arc_device_access access)
{
	/* Pairs with the acquire in arc_channel_enter_device(), and brings port->device. */
	for (uint16_t id = 0; id < port->channel_count; id++)
		__atomic_store_n(&port->channels[id].access, access, __ATOMIC_SEQ_CST);
}

static void
bar_workers(struct arc_port *port)
{
	set_access(port, ARC_ACCESS_BARRED);
	/* Now either we see that a worker has entered, or it sees the bar. */
	fence_all_threads();
	/* The acquire pairs with the release in arc_channel_leave_device(). */
	for (uint16_t id = 0; id < port->channel_count; id++)
		while (__atomic_load_n(&port->channels[id].is_in_device, __ATOMIC_ACQUIRE))
			arc_clock_sleep(WAIT_STEP);
}

/* The link's state takes no lock, since an application may report it from its polling loop. */
void
arc_outage_begin(struct arc_port *port, unsigned int causes)
{
	if ((causes & DEVICE_CAUSES) == 0) {
		__atomic_fetch_or(&port->outages, causes, __ATOMIC_RELAXED);
		return;
	}
	pthread_mutex_lock(&port->access_lock);
	if ((__atomic_fetch_or(&port->outages, causes, __ATOMIC_RELAXED) & DEVICE_CAUSES) == 0)
		bar_workers(port);
	pthread_mutex_unlock(&port->access_lock);
}

static void
remove_causes(struct arc_port *port, unsigned int causes)
{
	unsigned int before = __atomic_fetch_and(&port->outages, ~causes, __ATOMIC_RELAXED);

	if (before != 0 && (before & ~causes) == 0)
		__atomic_add_fetch(&port->restorations, 1, __ATOMIC_RELEASE);
}

void
arc_outage_end(struct arc_port *port, unsigned int causes)
{
	unsigned int barring;

	if ((causes & DEVICE_CAUSES) == 0) {
		remove_causes(port, causes);
		return;
	}
	pthread_mutex_lock(&port->access_lock);
	barring = arc_outage_causes(port) & DEVICE_CAUSES;
	if (barring != 0 && (barring & ~causes) == 0)
		set_access(port, ARC_ACCESS_RENEWED);
	remove_causes(port, causes);
	pthread_mutex_unlock(&port->access_lock);
}

unsigned int
arc_outage_causes(const struct arc_port *port)
{
	return __atomic_load_n(&port->outages, __ATOMIC_RELAXED);
}

const char *
arc_outage_text(const struct arc_port *port)
{
	unsigned int causes = arc_outage_causes(port);

	if (causes & ARC_OUTAGE_IFACE_DELETED)
		return "the port's interface was deleted: make it again with the same name and "
		       "MTU, "
		       "and bring it up";
	if (causes & ARC_OUTAGE_REMOVED)
		return "the port's device was removed: plug it in again, and bind it to the same "
		       "driver";
	if (causes & ARC_OUTAGE_FAILED)
		return "the port's device has failed and is being probed again: see the log";
	if (causes & ARC_OUTAGE_RESET)
		return "the port's device is being reset, as its driver asked";
	if (causes & ARC_OUTAGE_DRIVER_RECOVERING)
		return "the port's driver is recovering from an error of the device";
	if (causes & ARC_OUTAGE_SUSPENDED)
		return "the application has suspended the port";
	if (causes & ARC_OUTAGE_LINK_DOWN)
		return "the port's link is down: check the cable and the far end";
	return NULL;
}
