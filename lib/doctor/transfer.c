/*
 * Moves large data over every queue and to every node. A `version` fits one small frame on one
 * queue, so it shows nothing of offloads, the MTU, the NIC's reach into memory, or the other
 * queues.
 */
#include <string.h>

#include <rte_ethdev.h>
#include <rte_malloc.h>

#include "client/client.h"
#include "doctor/doctor.h"
#include "doctor/probe.h"
#include "dpdk/port.h"
#include "net/classify.h"

#define CHECK "transfer"
/* A receive queue that has had this many of our bytes has carried part of a large reply. */
#define QUEUE_BYTES 16384
/* Where the device's hash is unknown, this many more connections for each queue find them all. */
#define TRIES_PER_QUEUE 8

struct transfer {
	struct arc_doctor *doctor;
	struct arc_note note;
	struct arc_probe probe;
	struct arc_link *links[ARC_MAX_CHANNELS];
	uint16_t port_id;
	uint16_t queue_count; /* 0 on the socket driver */
	const struct rte_eth_rxtx_callback *meters[ARC_MAX_CHANNELS];
	uint64_t queue_bytes[ARC_MAX_CHANNELS];
	size_t nodes_passed;
	size_t least_sent;
	size_t least_received;
};

static uint16_t
meter(uint16_t port_id, uint16_t queue, struct rte_mbuf **frames, uint16_t count, uint16_t room,
      void *context)
{
	struct transfer *transfer = context;
	const struct arc_port *port = transfer->doctor->port;
	uint16_t local_port;

	(void)port_id;
	(void)room;
	for (uint16_t i = 0; i < count; i++)
		if (arc_frame_classify(frames[i], port->address.ip,
		                       (uint16_t)port->config->options.vlan,
		                       &local_port) == ARC_FRAME_FLOW &&
		    (uint16_t)(local_port - port->address.first_port) < port->address.port_count)
			transfer->queue_bytes[queue] += frames[i]->pkt_len;
	return count;
}

static unsigned int
count_used_queues(const struct transfer *transfer)
{
	unsigned int count = 0;

	for (uint16_t queue = 0; queue < transfer->queue_count; queue++)
		count += transfer->queue_bytes[queue] >= QUEUE_BYTES;
	return count;
}

static void
describe_fault(struct transfer *transfer, const struct arc_probe_result *result)
{
	static const char *const steps[] = {"connecting", "a small get", "a large request",
	                                    "a large reply", "a delete"};
	struct arc_note *note = &transfer->note;

	if (transfer->probe.link_count > 1)
		ARC_SAY(note->detail, "on worker %u, ", transfer->probe.worker);
	ARC_NOTE_FAIL(note, ARC_NODE_DOWN, "%s ", steps[result->step]);
	if (result->fault == ARC_PROBE_WRONG_REPLY)
		ARC_SAY(note->detail, "got the answer \"%s\"", result->text);
	else if (result->fault == ARC_PROBE_CLOSED)
		ARC_SAY(note->detail, "failed: %s", result->text);
	else
		ARC_SAY(note->detail, "took over %s%s%s",
		        arc_config_get(transfer->doctor->config, "connect-timeout"),
		        result->text[0] != '\0' ? ": " : "", result->text);
}

static void
advise(struct transfer *transfer, const struct arc_probe_result *result, bool node_works)
{
	struct arc_note *note = &transfer->note;
	bool uses_dpdk = transfer->queue_count > 0;

	if (transfer->links[transfer->probe.worker]->outage != NULL) {
		note->status = ARC_DRIVER_FAILED;
		ARC_SAY(note->fix, "%s", transfer->links[transfer->probe.worker]->outage);
	} else if (result->fault != ARC_PROBE_STALLED) {
		ARC_SAY(note->fix, "check that the server needs no SASL, and its limits on "
		                   "connections (-c), memory (-m) and item size (-I)");
	} else if (node_works && transfer->queue_count > 1) {
		note->status = ARC_DRIVER_FAILED;
		ARC_SAY(note->fix, "another connection to this node worked, so a queue of the port "
		                   "does not: set 'queues' to 1, and the workers share the first");
	} else if (result->step <= ARC_PROBE_SMALL) {
		ARC_SAY(note->fix, "check the server's load, and the path to it for loss");
	} else {
		ARC_SAY(note->fix,
		        "small frames pass, so check that every hop has the same MTU, or "
		        "lower %s",
		        uses_dpdk ? "'mtu'" : "the interface's");
		if (uses_dpdk && result->step == ARC_PROBE_SEND)
			ARC_SAY(note->fix, "; then try 'tso' off");
	}
}

/* A proxy may not know `stats`, and the application does not need it. */
static bool
lacks_statistics(const struct transfer *transfer, const struct arc_probe_result *result)
{
	if (transfer->probe.writes)
		return false;
	return result->step == ARC_PROBE_DONE
	               ? result->received < QUEUE_BYTES
	               : result->step == ARC_PROBE_RECEIVE && result->fault != ARC_PROBE_STALLED;
}

/* Returns false if the check is over. node_works: an earlier probe of this node has passed. */
static bool
try_node(struct transfer *transfer, const struct arc_node *node, unsigned int worker,
         bool node_works)
{
	struct arc_note *note = &transfer->note;
	struct arc_probe_result result;

	transfer->probe.worker = worker;
	transfer->probe.node = node->endpoint;
	transfer->probe.writes = transfer->doctor->may_write && !node->is_replica;
	if (!arc_probe_run(&transfer->probe, &result)) {
		ARC_NOTE_FAIL(note, ARC_NO_MEMORY, "out of memory");
		ARC_SAY(note->fix, "free some memory");
		return false;
	}
	if (lacks_statistics(transfer, &result)) {
		note->verdict = ARC_VERDICT_WARNING;
		ARC_SAY(note->detail, "it gives no statistics, so no large reply was tried");
		ARC_SAY(note->fix, "run 'doctor --write', which stores a value and reads it back");
	} else if (result.step != ARC_PROBE_DONE) {
		describe_fault(transfer, &result);
		advise(transfer, &result, node_works);
	} else {
		transfer->least_sent = ARC_MIN(transfer->least_sent, result.sent);
		transfer->least_received = ARC_MIN(transfer->least_received, result.received);
		return true;
	}
	ARC_SAY(note->subject, "%s", node->name);
	return false;
}

static bool
try_every_queue(struct transfer *transfer, const struct arc_node *node)
{
	unsigned int tries = TRIES_PER_QUEUE * transfer->queue_count;

	for (unsigned int worker = 0; worker < transfer->probe.link_count; worker++)
		if (!try_node(transfer, node, worker, worker > 0))
			return false;
	for (; tries > 0 && count_used_queues(transfer) < transfer->queue_count; tries--)
		if (!try_node(transfer, node, 0, true))
			return false;
	return true;
}

static void
describe_success(struct transfer *transfer)
{
	struct arc_note *note = &transfer->note;
	unsigned int used = count_used_queues(transfer);

	ARC_SAY(note->detail, "%zu KB went to %s and %zu KB came back", transfer->least_sent / 1000,
	        transfer->nodes_passed > 1 ? "each node" : "the node",
	        transfer->least_received / 1000);
	if (transfer->probe.link_count > 1)
		ARC_SAY(note->detail, ", on %u workers and %u of %u receive queues",
		        transfer->probe.link_count, used, transfer->queue_count);
	ARC_SAY(note->detail, "; %s",
	        transfer->doctor->may_write ? "the value was stored, compared and deleted"
	                                    : "nothing was stored");
}

static void
try_nodes(struct transfer *transfer, const struct arc_node_list *list)
{
	for (; transfer->nodes_passed < list->count; transfer->nodes_passed++) {
		const struct arc_node *node = &list->nodes[transfer->nodes_passed];

		if (!(transfer->nodes_passed == 0 ? try_every_queue(transfer, node)
		                                  : try_node(transfer, node, 0, false)))
			return;
	}
	describe_success(transfer);
}

/* All on this thread. Linux picks the queues of sockets, so one worker stands for them all. */
static bool
open_links(struct transfer *transfer)
{
	const struct arc_port *port = transfer->doctor->port;
	struct arc_probe *probe = &transfer->probe;
	struct arc_error error;

	for (; probe->link_count < (port != NULL ? port->channel_count : 1U); probe->link_count++) {
		if (probe->driver->ops->open_link(probe->driver, probe->link_count,
		                                  &transfer->links[probe->link_count],
		                                  &error) != ARC_OK) {
			arc_note_take_error(&transfer->note, &error);
			return false;
		}
	}
	if (port == NULL)
		return true;
	transfer->port_id = arc_port_id(port);
	transfer->queue_count = port->device.plan.rx_queues;
	for (uint16_t queue = 0; queue < transfer->queue_count; queue++)
		transfer->meters[queue] =
			rte_eth_add_rx_callback(transfer->port_id, queue, meter, transfer);
	return true;
}

static void
close_links(struct transfer *transfer)
{
	struct arc_driver *driver = transfer->probe.driver;

	for (uint16_t queue = 0; queue < transfer->queue_count; queue++)
		if (rte_eth_remove_rx_callback(transfer->port_id, queue, transfer->meters[queue]) ==
		    0)
			rte_free((void *)transfer->meters[queue]);
	for (unsigned int i = 0; i < transfer->probe.link_count; i++)
		driver->ops->close_link(driver, transfer->links[i]);
}

static void
check_cluster(struct arc_doctor *doctor, unsigned int cluster)
{
	struct transfer transfer = {
		.doctor = doctor,
		.note = {.check = CHECK, .cluster = cluster},
		.probe = {.links = transfer.links,
	                  .step_timeout = doctor->config->options.connect_timeout},
		.least_sent = SIZE_MAX,
		.least_received = SIZE_MAX,
	};

	if (doctor->answering[cluster].count == 0) {
		arc_report_skip(&doctor->report, CHECK, cluster, "it needs a node that answers");
		return;
	}
	transfer.probe.driver = doctor->clients[cluster]->driver;
	if (open_links(&transfer))
		try_nodes(&transfer, &doctor->answering[cluster]);
	close_links(&transfer);
	arc_report_add(&doctor->report, &transfer.note);
}

void
arc_doctor_check_transfer(struct arc_doctor *doctor)
{
	for (unsigned int i = 0; i < ARC_MAX(doctor->cluster_count, 1); i++)
		check_cluster(doctor, i);
}
