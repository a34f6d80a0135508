/* Finding and checking an interface, and adding a DPDK device on it. */
#include "dpdk/iface.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <rte_dev.h>
#include <rte_ethdev.h>

#include "core/error.h"
#include "dpdk/eal_log.h"
#include "dpdk/plan.h"

/* None of them means anything in DPDK's device arguments. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"
#define PORT_BLOCK 4096
#define MIN_RING_FRAMES 128

static uint16_t
count_rx_queues(int fd, struct ifreq *request)
{
	struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};

	request->ifr_data = (void *)&channels;
	if (ioctl(fd, SIOCETHTOOL, request) != 0)
		return 1;
	return (uint16_t)ARC_MAX(channels.rx_count + channels.combined_count, 1U);
}

static uint32_t
read_setting(int fd, struct ifreq *request, uint32_t command)
{
	struct ethtool_value value = {.cmd = command};

	request->ifr_data = (void *)&value;
	return ioctl(fd, SIOCETHTOOL, request) == 0 ? value.data : 0;
}

static bool
query_through(int fd, struct arc_iface *iface)
{
	struct ifreq request = {.ifr_ifindex = (int)iface->index};

	if (ioctl(fd, SIOCGIFNAME, &request) != 0 || ioctl(fd, SIOCGIFFLAGS, &request) != 0)
		return false;
	memcpy(iface->name, request.ifr_name, sizeof(iface->name));
	iface->is_up = (request.ifr_flags & IFF_UP) != 0;
	iface->has_carrier = (request.ifr_flags & IFF_RUNNING) != 0;
	iface->is_promiscuous = (request.ifr_flags & IFF_PROMISC) != 0;
	if (iface->mtu != 0)
		return true; /* the rest matters only at the start */
	if (ioctl(fd, SIOCGIFMTU, &request) != 0)
		return false;
	iface->mtu = (uint16_t)ARC_MIN(request.ifr_mtu, ARC_PLAN_MAX_MTU);
	iface->is_ethernet = ioctl(fd, SIOCGIFHWADDR, &request) == 0 &&
	                     request.ifr_hwaddr.sa_family == ARPHRD_ETHER;
	iface->rx_queues = count_rx_queues(fd, &request);
	iface->merges_frames = read_setting(fd, &request, ETHTOOL_GGRO) != 0 ||
	                       (read_setting(fd, &request, ETHTOOL_GFLAGS) & ETH_FLAG_LRO) != 0;
	return true;
}

bool
arc_iface_query(struct arc_iface *iface)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool found;
	int code;

	if (fd < 0)
		return false;
	found = query_through(fd, iface);
	code = errno;
	close(fd);
	errno = code;
	return found;
}

static bool
linux_has_address(uint32_t ip)
{
	struct ifaddrs *list;
	bool found = false;

	if (getifaddrs(&list) != 0)
		return false;
	for (const struct ifaddrs *entry = list; entry != NULL; entry = entry->ifa_next) {
		const struct sockaddr_in *address = (const void *)entry->ifa_addr;

		found |= address != NULL && address->sin_family == AF_INET &&
		         ntohl(address->sin_addr.s_addr) == ip;
	}
	freeifaddrs(list);
	return found;
}

static bool
may_open_raw_sockets(void)
{
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return errno != EPERM && errno != EACCES;
	close(fd);
	return true;
}

static enum arc_status
check_usable(const struct arc_options *options, uint32_t ip, const struct arc_iface *iface,
             struct arc_error *error)
{
	if (!iface->is_ethernet)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "interface %s is not Ethernet: name another, or use driver=socket",
		                iface->name);
	if (!iface->is_up)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "interface %s is down: run 'ip link set %s up'", iface->name,
		                iface->name);
	if (!may_open_raw_sockets())
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"no permission for raw frames on %s: run as root or with CAP_NET_RAW "
			"and CAP_NET_ADMIN, or use driver=socket",
			iface->name);
	if (options->mtu > iface->mtu)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'mtu' is above the %u of interface %s: raise that with "
		                "'ip link set %s mtu %u'",
		                iface->mtu, iface->name, iface->name, (unsigned int)options->mtu);
	if (options->iface_driver == ARC_IFACE_AF_PACKET && linux_has_address(ip))
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"Linux has the address in option 'ip' (%s) and would reset Arcline's "
			"connections: choose an unused address on the same network",
			options->ip);
	if (options->iface_driver == ARC_IFACE_AF_XDP &&
	    iface->rx_queues > arc_plan_queues_wanted(options))
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"af_xdp must read all %u receive queues of %s: use that many workers, "
			"or run 'ethtool -L %s combined %u'",
			iface->rx_queues, iface->name, iface->name,
			arc_plan_queues_wanted(options));
	return ARC_OK;
}

enum arc_status
arc_iface_find(const struct arc_options *options, uint32_t ip, struct arc_iface *iface,
               struct arc_error *error)
{
	const char *name = options->iface;

	if (strlen(name) >= IF_NAMESIZE || name[strspn(name, NAME_CHARACTERS)] != '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'iface' needs a name of up to %d letters, digits, '_', '.' "
		                "and '-', not '%s'",
		                IF_NAMESIZE - 1, name);
	*iface = (struct arc_iface){.index = if_nametoindex(name)};
	if (iface->index == 0 || !arc_iface_query(iface))
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "there is no interface %s in this network namespace: 'ip link' "
		                "lists them",
		                name);
	return check_usable(options, ip, iface, error);
}

static int
add_af_packet(const struct arc_options *options, const struct arc_iface *iface, const char *device)
{
	unsigned int frame_size = arc_plan_buffer_size(iface->mtu);
	/* The driver takes the ring for an array, so a block is whole pages and whole frames. */
	unsigned int block_frames = (unsigned int)getpagesize() / ARC_PLAN_BUFFER_STEP;
	unsigned int frames = (unsigned int)options->rx_descriptors;
	char arguments[128];
	int code;

	/* The rings are locked in memory, so RLIMIT_MEMLOCK may allow only shorter ones. */
	do {
		snprintf(arguments, sizeof(arguments),
		         "iface=%s,qpairs=%u,framesz=%u,blocksz=%u,framecnt=%u", options->iface,
		         arc_plan_queues_wanted(options), frame_size, frame_size * block_frames,
		         RTE_ALIGN_MUL_CEIL(frames, block_frames));
		code = rte_eal_hotplug_add("vdev", device, arguments);
		frames /= 2;
	} while (code != 0 && frames >= MIN_RING_FRAMES);
	return code;
}

static int
add_af_xdp(const struct arc_options *options, const struct arc_iface *iface, const char *device)
{
	char arguments[128];

	/* Zero copy needs each buffer to be physically contiguous, which takes huge pages. */
	snprintf(arguments, sizeof(arguments), "iface=%s,queue_count=%u,force_copy=%d",
	         options->iface, iface->rx_queues, !rte_eal_has_hugepages());
	return rte_eal_hotplug_add("vdev", device, arguments);
}

enum arc_status
arc_iface_add_device(const struct arc_options *options, const struct arc_iface *iface,
                     uint16_t *port_id, struct arc_error *error)
{
	bool is_xdp = options->iface_driver == ARC_IFACE_AF_XDP;
	const char *driver = is_xdp ? "af_xdp" : "af_packet";
	char device[RTE_ETH_NAME_MAX_LEN];
	int code;

	snprintf(device, sizeof(device), "net_%s_arc%u", driver, iface->index);
	code = is_xdp ? add_af_xdp(options, iface, device) : add_af_packet(options, iface, device);
	if (code != 0 || rte_eth_dev_get_port_by_name(device, port_id) != 0)
		return arc_eal_fail(
			error,
			"cannot open %s with net_%s: check that DPDK has that driver, and "
			"that 'ulimit -l' allows a few MiB for each queue",
			iface->name, driver);
	return ARC_OK;
}

/* An abstract socket's name is a lock that spans the network namespace and leaves no file. */
static bool
claim_block(int fd, uint32_t ip, unsigned int first_port)
{
	struct sockaddr_un name = {.sun_family = AF_UNIX};

	snprintf(name.sun_path + 1, sizeof(name.sun_path) - 1, "arcline/%08x/%u", ip, first_port);
	return bind(fd, (const struct sockaddr *)&name, sizeof(name)) == 0;
}

enum arc_status
arc_iface_claim_ports(struct arc_port_address *address, int *claim, struct arc_error *error)
{
	unsigned int end = address->first_port + address->port_count;

	*claim = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (*claim < 0)
		return arc_fail(error, ARC_DRIVER_FAILED, "cannot create a socket: %s",
		                arc_errno_text(errno));
	for (unsigned int first = address->first_port; first < end; first += PORT_BLOCK) {
		if (claim_block(*claim, address->ip, first)) {
			address->first_port = (uint16_t)first;
			address->port_count = PORT_BLOCK;
			return ARC_OK;
		}
	}
	return arc_fail(error, ARC_DRIVER_FAILED,
	                "%u other Arcline processes use the address in option 'ip': choose another",
	                address->port_count / PORT_BLOCK);
}
