/*
 * Asks who has the port's own address, and then each next hop's. It drives the device itself,
 * before any worker: a worker announces its address, which would take it from a host that has it.
 */
#include "net/arp.h"

#include "client/client.h"
#include "core/alloc.h"
#include "core/clock.h"
#include "discovery/discovery.h"
#include "doctor/doctor.h"
#include "dpdk/port.h"

#define CHECK "arp"
/* Four requests leave in this time. */
#define CONFLICT_WAIT (200 * ARC_MS)
#define POLL_STEP (200 * ARC_US)

struct survey {
	const struct arc_port *port;
	struct arc_counters counters;
	struct arc_interface interface;
	struct arc_arp arp;
	struct arc_neighbour_user *hops;
	size_t hop_count;
	size_t unrouted;
	uint32_t first_unrouted;
};

static void
transmit(struct survey *survey)
{
	struct arc_channel *channel = survey->port->channels;
	struct rte_mbuf *frames[ARC_BURST];
	struct arc_burst burst = {frames, frames + ARC_BURST};
	uint16_t count;
	uint16_t sent = 0;

	arc_arp_output(&survey->arp, &burst);
	count = (uint16_t)(burst.next - frames);
	if (count > 0 && arc_channel_enter_device(channel)) {
		sent = rte_eth_tx_burst(channel->port_id, 0, frames, count);
		arc_channel_leave_device(channel);
	}
	rte_pktmbuf_free_bulk(frames + sent, count - sent);
}

static void
receive(struct survey *survey, uint16_t queue, uint64_t now)
{
	const struct arc_interface *interface = &survey->interface;
	struct arc_channel *channel = survey->port->channels;
	struct rte_mbuf *frames[ARC_BURST];
	uint16_t count;

	if (!arc_channel_enter_device(channel))
		return;
	count = rte_eth_rx_burst(channel->port_id, queue, frames, ARC_BURST);
	arc_channel_leave_device(channel);
	for (uint16_t i = 0; i < count; i++) {
		struct arc_packet packet;
		struct rte_ether_addr from;

		if (arc_packet_parse(&packet, frames[i], interface->ip, interface->vlan) !=
		    ARC_PACKET_ARP)
			continue;
		/* Other processes on the same interface may share the address. */
		from = arc_packet_source_mac(&packet);
		if (!rte_is_same_ether_addr(&from, &interface->mac))
			arc_arp_input(&survey->arp, &packet, false, now);
	}
	rte_pktmbuf_free_bulk(frames, count);
}

/* Until all have answered, or the time is over. Returns how many have. */
static size_t
ask(struct survey *survey, const struct arc_neighbour_user *users, size_t count, uint64_t patience)
{
	uint64_t deadline = arc_clock_now() + patience;

	for (;; arc_clock_sleep(POLL_STEP)) {
		uint64_t now = arc_clock_now();
		size_t answered = 0;

		for (uint16_t queue = 0; queue < survey->port->device.plan.rx_queues; queue++)
			receive(survey, queue, now);
		for (size_t i = 0; i < count; i++) {
			if (users[i].neighbour->resolved)
				answered++;
			else
				arc_arp_ask(&survey->arp, users[i].neighbour, now);
		}
		if (answered == count || now >= deadline)
			return answered;
		transmit(survey);
	}
}

/* RFC 5227's probe has no sender's address, so it changes nobody's table. */
static bool
find_conflict(struct survey *survey, struct arc_note *note)
{
	uint32_t ip = survey->interface.ip;
	struct arc_neighbour_user self;
	char mac[RTE_ETHER_ADDR_FMT_SIZE];
	bool found;

	survey->interface.ip = 0;
	arc_arp_attach(&survey->arp, &self, ip, arc_clock_now());
	found = ask(survey, &self, 1, CONFLICT_WAIT) > 0;
	if (found) {
		rte_ether_format_addr(mac, sizeof(mac), &self.neighbour->mac);
		arc_ip_format(ip, note->subject);
		ARC_NOTE_FAIL(note, ARC_DRIVER_FAILED, "%s already has the address in option 'ip'",
		              mac);
		ARC_SAY(note->fix, "set 'ip' to an unused address on that network");
	}
	arc_arp_detach(&survey->arp, &self);
	survey->interface.ip = ip;
	return found;
}

static void
add_hop(struct survey *survey, uint32_t node)
{
	uint32_t hop = arc_interface_next_hop(&survey->interface, node);

	/* The node's own check says what is wrong with an address that no port can reach. */
	if (!arc_interface_is_peer(&survey->interface, node))
		return;
	if (hop == 0) {
		if (survey->unrouted++ == 0)
			survey->first_unrouted = node;
		return;
	}
	for (size_t i = 0; i < survey->hop_count; i++)
		if (survey->hops[i].neighbour->ip == hop)
			return;
	arc_arp_attach(&survey->arp, &survey->hops[survey->hop_count++], hop, arc_clock_now());
}

static void
report_unrouted(struct arc_doctor *doctor, const struct survey *survey)
{
	struct arc_note note = {.check = CHECK};

	arc_ip_format(survey->first_unrouted, note.subject);
	ARC_NOTE_FAIL(&note, ARC_NODE_DOWN, "it is outside %s, and there is no router to ask for",
	              doctor->config->options.ip);
	if (survey->unrouted > 1)
		ARC_SAY(note.detail, "; so are %zu more nodes", survey->unrouted - 1);
	ARC_SAY(note.fix,
	        "set 'router' to that network's gateway, or correct the prefix length in 'ip'");
	arc_report_add(&doctor->report, &note);
}

static void
report_silent(struct arc_doctor *doctor, const struct survey *survey, uint32_t ip, bool alone)
{
	const struct arc_options *options = &doctor->config->options;
	bool is_router = ip == survey->interface.router;
	struct arc_note note = {.check = CHECK};

	arc_ip_format(ip, note.subject);
	ARC_NOTE_FAIL(&note, ARC_NODE_DOWN, "no answer%s in %s",
	              is_router ? " from the router" : "",
	              arc_config_get(doctor->config, "connect-timeout"));
	if (is_router)
		ARC_SAY(note.fix, "set 'router' to the gateway of %s, and check that it is up",
		        options->ip);
	else
		ARC_SAY(note.fix, "check that the host %s is up, and on the network of %s",
		        note.subject, options->ip);
	if (alone) {
		ARC_SAY(note.fix, "; the port works, since others answer");
	} else {
		ARC_SAY(note.fix,
		        "; since nobody answers, also check that %s is plugged into that network, ",
		        survey->port->device.name);
		if (options->vlan != 0)
			ARC_SAY(note.fix, "and that its switch port carries VLAN %u tagged",
			        (unsigned int)options->vlan);
		else
			ARC_SAY(note.fix, "and set 'vlan' if its switch port is tagged");
	}
	arc_report_add(&doctor->report, &note);
}

static void
report_hops(struct arc_doctor *doctor, const struct survey *survey, size_t answered)
{
	struct arc_note note = {.check = CHECK};
	char text[RTE_ETHER_ADDR_FMT_SIZE];

	if (survey->unrouted > 0)
		report_unrouted(doctor, survey);
	for (size_t i = 0; i < survey->hop_count; i++) {
		const struct arc_neighbour *hop = survey->hops[i].neighbour;

		if (!hop->resolved) {
			report_silent(doctor, survey, hop->ip, answered > 0);
		} else if (answered == 1) {
			arc_ip_format(hop->ip, note.subject);
			rte_ether_format_addr(text, sizeof(text), &hop->mac);
			ARC_SAY(note.detail, "%sanswers from %s",
			        hop->ip == survey->interface.router ? "the router " : "", text);
		}
	}
	if (answered > 1)
		ARC_SAY(note.detail, "%zu neighbours answer", answered);
	if (survey->hop_count + survey->unrouted == 0) {
		note.verdict = ARC_VERDICT_SKIPPED;
		ARC_SAY(note.detail, "no node's address to ask for");
	}
	if (note.detail[0] == '\0')
		return;
	ARC_SAY(note.detail, "; no other host has %s", arc_ip_format(survey->interface.ip, text));
	arc_report_add(&doctor->report, &note);
}

static void
run_survey(struct arc_doctor *doctor, struct survey *survey, const struct arc_view *const *views)
{
	struct arc_note note = {.check = CHECK};

	if (find_conflict(survey, &note)) {
		arc_report_add(&doctor->report, &note);
		doctor->obstacle = "connecting would take the address from the other host";
		return;
	}
	for (size_t i = 0; i < ARC_CLUSTERS_MAX; i++)
		for (size_t node = 0; views[i] != NULL && node < views[i]->node_count; node++)
			add_hop(survey, views[i]->nodes[node].endpoint.ip);
	report_hops(doctor, survey,
	            ask(survey, survey->hops, survey->hop_count,
	                doctor->config->options.connect_timeout));
}

static void
survey_nodes(struct arc_doctor *doctor, const struct arc_view *const *views, size_t node_count)
{
	const struct arc_port *port = doctor->port;
	struct survey survey = {.port = port,
	                        .hops = arc_alloc(node_count + 1, sizeof(*survey.hops))};
	struct arc_error error = {ARC_NO_MEMORY, "out of memory"};

	survey.interface = (struct arc_interface){
		.counters = &survey.counters,
		.pool = port->device.pool,
		.ip = port->address.ip,
		.netmask = (uint32_t) ~(UINT64_C(0xffffffff) >> port->address.prefix_len),
		.router = port->address.router,
		.vlan = (uint16_t)port->config->options.vlan,
		.mac = port->device.mac,
	};
	/* The channel is never polled. It only admits us to the device, which may be reset. */
	if (survey.hops != NULL &&
	    arc_arp_init(&survey.arp, &survey.interface, (uint32_t)node_count + 1,
	                 ARC_SECOND * 3600) &&
	    arc_channel_open(port->channels, &error) == ARC_OK) {
		run_survey(doctor, &survey, views);
		arc_channel_close(port->channels);
	} else {
		struct arc_note note = {.check = CHECK};

		arc_note_take_error(&note, &error);
		arc_report_add(&doctor->report, &note);
	}
	arc_arp_destroy(&survey.arp);
	arc_free(survey.hops);
}

void
arc_doctor_check_arp(struct arc_doctor *doctor)
{
	const struct arc_view *views[ARC_CLUSTERS_MAX] = {NULL};
	size_t node_count = 0;

	if (!doctor->uses_dpdk || doctor->obstacle != NULL) {
		arc_report_skip(&doctor->report, CHECK, 0,
		                doctor->uses_dpdk ? doctor->obstacle : ARC_DOCTOR_NO_DPDK);
		return;
	}
	for (size_t i = 0; i < ARC_CLUSTERS_MAX; i++) {
		if (doctor->clients[i] != NULL) {
			views[i] = arc_discovery_acquire_locked(doctor->clients[i]->discovery);
			node_count += views[i]->node_count;
		}
	}
	survey_nodes(doctor, views, node_count);
	for (size_t i = 0; i < ARC_CLUSTERS_MAX; i++)
		if (views[i] != NULL)
			arc_view_release(views[i]);
}
