/* The port and its link. */
#include "dpdk/port.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_ethdev.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "doctor/doctor.h"
#include "doctor/pci.h"
#include "dpdk/eal.h"

#define LINK_WAIT_STEP (10 * ARC_MS)
#define OWN_PREFIX "arcline-doctor-"

static const char *
option_against_page_files(const struct arc_eal_args *args)
{
	if (arc_eal_args_find(args, "--no-huge") != NULL ||
	    arc_eal_args_find(args, "--in-memory") != NULL)
		return "";
	/* The EAL refuses to unlink a file that it will add pages to. */
	return arc_eal_args_find(args, "--single-file-segments") != NULL ? " --in-memory"
	                                                                 : " --huge-unlink";
}

/* With a prefix of its own the EAL cannot meet the files of a running program, and it keeps none.
 */
static void
leave_no_files(const struct arc_doctor *doctor, struct arc_config *config)
{
	size_t size = strlen(config->options.eal) + 128;
	char *arguments = arc_alloc(size, 1);

	if (arguments == NULL) {
		config->out_of_memory = true;
		return;
	}
	snprintf(arguments, size, "%s --no-shconf --no-telemetry --file-prefix=" OWN_PREFIX "%d%s",
	         config->options.eal, getpid(), option_against_page_files(&doctor->eal));
	arc_config_set(config, "eal", arguments);
	arc_free(arguments);
}

static enum arc_status
open_port(struct arc_doctor *doctor, struct arc_error *error)
{
	struct arc_config *config = arc_config_copy(doctor->config);
	enum arc_status status;

	if (config == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	arc_config_set(config, "link-timeout", "0");
	if (doctor->eal.words != NULL && !arc_eal_is_running())
		leave_no_files(doctor, config);
	status = arc_port_open(config, &doctor->port, error);
	if (strstr(rte_eal_get_runtime_dir(), OWN_PREFIX) != NULL)
		rmdir(rte_eal_get_runtime_dir());
	arc_config_free(config);
	return status;
}

/* Returns true, and makes note a failure, if a device that the EAL's arguments name is at fault. */
static bool
explain_devices(const struct arc_doctor *doctor, struct arc_note *note)
{
	const char *device;

	for (int at = 0; (device = arc_eal_args_next(&doctor->eal, "-a", &at)) != NULL;)
		if (arc_pci_explain(device, note))
			return true;
	return false;
}

static void
explain_failure(const struct arc_doctor *doctor, const struct arc_error *error,
                struct arc_note *note)
{
	bool suspect_pci = error->status == ARC_DRIVER_FAILED && doctor->eal.words != NULL &&
	                   arc_eal_args_find(&doctor->eal, "--no-pci") == NULL &&
	                   rte_eth_dev_count_avail() == 0;

	if (suspect_pci && explain_devices(doctor, note))
		return;
	ARC_SAY(note->subject, "%s", doctor->config->options.iface);
	arc_note_take_error(note, error);
	if (suspect_pci)
		arc_pci_list(note);
}

static void
describe(const struct arc_port *port, struct arc_note *note)
{
	const struct arc_device *device = &port->device;
	char mac[RTE_ETHER_ADDR_FMT_SIZE];
	struct rte_eth_dev_info info;

	rte_ether_format_addr(mac, sizeof(mac), &device->mac);
	ARC_SAY(note->subject, "%s", device->name);
	if (rte_eth_dev_info_get(device->id, &info) == 0)
		ARC_SAY(note->detail, "%s, ", info.driver_name);
	ARC_SAY(note->detail, "%s, %s, MTU %u, %u receive queue%s", mac, port->config->options.ip,
	        device->plan.mtu, device->plan.rx_queues, device->plan.rx_queues == 1 ? "" : "s");
}

/* Small replies would work, and large ones crawl or fail. */
static void
check_gro(const struct arc_device *device, struct arc_note *note)
{
	if (!device->traits->sees_gro || !device->iface.merges_frames || device->gro != NULL)
		return;
	ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED,
	              "; Linux merges frames on it (GRO), and the port has no socket for those");
	ARC_SAY(note->fix, "run 'ethtool -K %s gro off lro off'", device->name);
}

/* An EAL that is running has probed its devices already. */
static bool
is_in_use(struct arc_doctor *doctor, struct arc_note *note)
{
	return (!arc_eal_is_running() && arc_pci_find_user(&doctor->eal, note)) ||
	       arc_doctor_find_iface_user(doctor, note);
}

void
arc_doctor_check_port(struct arc_doctor *doctor)
{
	const struct arc_options *options = &doctor->config->options;
	struct arc_note note = {.check = "port"};
	struct arc_error error;

	if (!doctor->uses_dpdk && options->driver == ARC_DRIVER_AUTO && options->ip[0] != '\0') {
		ARC_NOTE_FAIL(&note, ARC_INVALID_ARGUMENT,
		              "option 'ip' is set, but no port is named");
		ARC_SAY(note.fix, "name one with 'iface' or 'eal', or set 'driver' to socket");
		doctor->uses_dpdk = true;
	} else if (!doctor->uses_dpdk || doctor->obstacle != NULL) {
		arc_report_skip(&doctor->report, note.check, 0,
		                doctor->uses_dpdk
		                        ? doctor->obstacle
		                        : "neither 'iface' nor 'eal' is in use, so this is the "
		                          "socket driver");
		return;
	} else if (is_in_use(doctor, &note)) {
		/* The note says by whom. */
	} else if (open_port(doctor, &error) == ARC_OK) {
		describe(doctor->port, &note);
		if (doctor->port_claim >= 0)
			ARC_SAY(note.detail,
			        "; another process is on it, so the doctor keeps to "
			        "TCP ports %s",
			        options->local_ports);
		check_gro(&doctor->port->device, &note);
	} else {
		arc_config_blame(doctor->given, error.status, &error);
		explain_failure(doctor, &error, &note);
	}
	if (doctor->port == NULL)
		doctor->obstacle = "it needs the port";
	arc_report_add(&doctor->report, &note);
}

static bool
await_link(const struct arc_doctor *doctor)
{
	uint64_t deadline = arc_clock_now() + doctor->config->options.link_timeout;

	while (!arc_port_has_link(doctor->port) && arc_clock_now() < deadline)
		arc_clock_sleep(LINK_WAIT_STEP);
	return arc_port_has_link(doctor->port);
}

static void
describe_link(const struct arc_device *device, struct arc_note *note)
{
	struct rte_eth_link link;

	ARC_SAY(note->detail, "up");
	/* The drivers on an interface make their speed up. */
	if (device->iface.index == 0 && rte_eth_link_get_nowait(device->id, &link) == 0 &&
	    link.link_speed != RTE_ETH_SPEED_NUM_NONE &&
	    link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
		ARC_SAY(note->detail, ", %u Mbit/s, %s duplex", link.link_speed,
		        link.link_duplex == RTE_ETH_LINK_FULL_DUPLEX ? "full" : "half");
}

void
arc_doctor_check_link(struct arc_doctor *doctor)
{
	struct arc_note note = {.check = "link"};
	const struct arc_device *device;

	if (doctor->port == NULL) {
		arc_report_skip(&doctor->report, note.check, 0,
		                doctor->uses_dpdk ? doctor->obstacle : ARC_DOCTOR_NO_DPDK);
		return;
	}
	device = &doctor->port->device;
	ARC_SAY(note.subject, "%s", device->name);
	if (await_link(doctor)) {
		describe_link(device, &note);
	} else {
		ARC_NOTE_FAIL(&note, ARC_DRIVER_FAILED, "no link after %s",
		              arc_config_get(doctor->config, "link-timeout"));
		ARC_SAY(note.fix, "check the cable, and that the switch's port is enabled");
		if (device->iface.index != 0)
			ARC_SAY(note.fix,
			        "; on a veth, bring up the peer that 'ip link show %s' names",
			        device->name);
		else
			ARC_SAY(note.fix, " with the same speed and FEC; or raise 'link-timeout'");
		doctor->obstacle = "it needs the link";
	}
	arc_report_add(&doctor->report, &note);
}
