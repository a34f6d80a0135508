/* Other processes on the Linux interface under the port, and how the doctor keeps out of their way.
 */
#include <limits.h>
#include <linux/if_ether.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "doctor/doctor.h"
#include "doctor/process.h"
#include "dpdk/iface.h"

#define PORT_BLOCK 4096
#define MAX_COLUMNS 9

/* Columns of /proc/net/packet, and of /proc/net/protocols. */
enum {
	PACKET_PROTOCOL = 3,
	PACKET_IFACE = 4,
	PACKET_INODE = 8
};
enum {
	PROTOCOL_NAME = 0,
	PROTOCOL_SOCKETS = 2
};

struct row {
	char text[256];
	const char *columns[MAX_COLUMNS]; /* "" for those that it lacks */
};

static bool
read_row(FILE *table, struct row *row)
{
	char *rest = NULL;

	if (table == NULL || fgets(row->text, sizeof(row->text), table) == NULL)
		return false;
	for (size_t i = 0; i < MAX_COLUMNS; i++) {
		const char *word = strtok_r(i == 0 ? row->text : NULL, " \n", &rest);

		row->columns[i] = word != NULL ? word : "";
	}
	return true;
}

/* Sockets that get every frame of an interface, as those of net_af_packet and tcpdump do. */
struct readers {
	bool exist;
	bool may_be_dpdk;
	long pid; /* of one that may be, if it is known */
};

static struct readers
find_readers(unsigned int index)
{
	FILE *table = fopen("/proc/thread-self/net/packet", "re");
	struct readers readers = {0};
	struct row row;

	while (!readers.may_be_dpdk && read_row(table, &row)) {
		char name[64];

		if (strtoul(row.columns[PACKET_IFACE], NULL, 10) != index ||
		    strtoul(row.columns[PACKET_PROTOCOL], NULL, 16) != ETH_P_ALL)
			continue;
		snprintf(name, sizeof(name), "socket:[%s]", row.columns[PACKET_INODE]);
		readers.exist = true;
		readers.pid = arc_process_holding(name);
		readers.may_be_dpdk = readers.pid == 0 || arc_process_runs_dpdk(readers.pid);
	}
	if (table != NULL)
		fclose(table);
	return readers;
}

/* On any interface: Linux does not say which. */
static bool
has_xdp_sockets(void)
{
	FILE *table = fopen("/proc/thread-self/net/protocols", "re");
	bool found = false;
	struct row row;

	while (read_row(table, &row))
		found |= strcmp(row.columns[PROTOCOL_NAME], "XDP") == 0 &&
		         strtol(row.columns[PROTOCOL_SOCKETS], NULL, 10) > 0;
	if (table != NULL)
		fclose(table);
	return found;
}

static struct rtattr *
find_attribute(struct rtattr *attribute, ssize_t len, unsigned short type)
{
	for (; RTA_OK(attribute, len); attribute = RTA_NEXT(attribute, len))
		if ((attribute->rta_type & NLA_TYPE_MASK) == type)
			return attribute;
	return NULL;
}

static bool
has_xdp_program(unsigned int index)
{
	struct link_message {
		struct nlmsghdr header;
		struct ifinfomsg link;
		struct rtattr attributes[4096];
	} message = {{NLMSG_LENGTH(sizeof(struct ifinfomsg)), RTM_GETLINK, NLM_F_REQUEST, 0, 0},
	             {.ifi_index = (int)index},
	             {{0}}};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	struct rtattr *found = NULL;
	ssize_t len;

	if (fd < 0)
		return false;
	len = send(fd, &message, message.header.nlmsg_len, 0);
	if (len > 0)
		len = recv(fd, &message, sizeof(message), MSG_DONTWAIT);
	close(fd);
	len -= (ssize_t)offsetof(struct link_message, attributes);
	if (message.header.nlmsg_type == RTM_NEWLINK)
		found = find_attribute(message.attributes, len, IFLA_XDP);
	if (found != NULL)
		found = find_attribute(RTA_DATA(found), (ssize_t)RTA_PAYLOAD(found),
		                       IFLA_XDP_ATTACHED);
	return found != NULL && *(const uint8_t *)RTA_DATA(found) != XDP_ATTACHED_NONE;
}

/*
 * Two stacks with one address reset each other's connections on the ports that they share. The
 * other process may have these very options, so the doctor takes ports that they do not allow.
 */
static bool
take_other_ports(struct arc_doctor *doctor)
{
	struct arc_port_address given;
	char range[sizeof("65535-65535")];

	if (doctor->port_claim >= 0 ||
	    arc_port_address_parse(&doctor->given->options, &given, NULL) != ARC_OK)
		return true; /* done already, or the port will refuse its options */
	for (unsigned int first = PORT_BLOCK; first <= UINT16_MAX; first += PORT_BLOCK) {
		struct arc_port_address block = {
			.ip = given.ip, .first_port = (uint16_t)first, .port_count = PORT_BLOCK};
		int claim = -1;

		if (first + PORT_BLOCK > given.first_port &&
		    first < (unsigned int)given.first_port + given.port_count)
			continue;
		if (arc_iface_claim_ports(&block, &claim, NULL) == ARC_OK) {
			snprintf(range, sizeof(range), "%u-%u", block.first_port,
			         (uint16_t)(block.first_port + PORT_BLOCK - 1));
			arc_config_set(doctor->config, "local-ports", range);
			doctor->port_claim = claim;
			return true;
		}
		if (claim >= 0)
			close(claim);
	}
	return false;
}

/* Only net_af_packet can share an interface. The other drivers take or answer all of its frames. */
static bool
find_user(struct arc_doctor *doctor, const char *name, const char *driver, struct arc_note *note)
{
	struct arc_iface iface = {.index = if_nametoindex(name)};
	struct readers readers;

	if (iface.index == 0)
		return false;
	readers = find_readers(iface.index);
	/* Closing net_af_xdp detaches whichever program is there. */
	if (has_xdp_program(iface.index) && (strcmp(driver, "af_xdp") == 0 || has_xdp_sockets())) {
		arc_note_in_use(note, 0);
		ARC_SAY(note->fix,
		        "; if a process that was killed left its XDP program there, run 'ip link "
		        "set %s xdp off'",
		        name);
	} else if (strcmp(driver, "tap") == 0 && arc_iface_query(&iface) && iface.has_carrier) {
		arc_note_in_use(note, 0);
	} else if (strcmp(driver, "af_packet") == 0 ? readers.exist && !take_other_ports(doctor)
	                                            : readers.may_be_dpdk) {
		arc_note_in_use(note, readers.may_be_dpdk ? readers.pid : 0);
	} else {
		return false;
	}
	ARC_SAY(note->subject, "%s", name);
	return true;
}

/* For a value of --vdev, such as "net_af_xdp0,iface=eth1". */
static bool
find_vdev_user(struct arc_doctor *doctor, const char *vdev, struct arc_note *note)
{
	static const char *const drivers[] = {"af_packet", "af_xdp", "pcap", "tap"};
	const char *value = strstr(vdev, "iface=");
	char name[IF_NAMESIZE];

	if (value == NULL)
		return false;
	value += strlen("iface=");
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(value, ","), value);
	for (size_t i = 0; i < ARC_DIM(drivers); i++)
		if (memmem(vdev, strcspn(vdev, ","), drivers[i], strlen(drivers[i])) != NULL)
			return find_user(doctor, name, drivers[i], note);
	return false;
}

bool
arc_doctor_find_iface_user(struct arc_doctor *doctor, struct arc_note *note)
{
	const char *name = doctor->given->options.iface;
	const char *vdev;

	for (int at = 0; (vdev = arc_eal_args_next(&doctor->eal, "--vdev", &at)) != NULL;)
		if (find_vdev_user(doctor, vdev, note))
			return true;
	return find_user(doctor, name, arc_config_get(doctor->given, "iface-driver"), note);
}
