/* Connects to each node as a worker does, and asks for its version. */
#include <string.h>

#include <arcline/worker.h>

#include "client/startup.h"
#include "core/alloc.h"
#include "core/clock.h"
#include "discovery/discovery.h"
#include "doctor/doctor.h"

#define CHECK "node"
#define POLL_STEP (200 * ARC_US)
#define NOT_A_CACHE                                                                                \
	"something else listens there: give the port of memcached or Arcus, which must allow the " \
	"ASCII protocol without TLS or SASL"

/* The first row whose symptom is in a driver's words, in any letter case, gives the fix. */
static const struct {
	const char *symptom;
	const char *fix;
} remedies[] = {
	/* Only a reply that was rejected is quoted, and the rows below must not match within it. */
	{": \"", NOT_A_CACHE},
	{"did not answer with its version", NOT_A_CACHE},
	{"not answered the version",
         "it accepts connections and says nothing: check that it is a cache server, that it is not "
         "stopped or swapping, and that it is below its connection limit (-c)"},
	{"cannot be resolved", "correct the name, or add it to DNS or /etc/hosts"},
	{"by ICMP", "a firewall rejects the connection: open that port to this client's address"},
	{"refused",
         "nothing listens there: start the server, or correct the port; a server that is bound to "
         "127.0.0.1 needs -l with this address"},
	{"closed the connection",
         "it hangs up at once: check its connection limit (-c), and that it is a cache server that "
         "needs no TLS"},
	{"reset", "the connection is reset: check that it is a cache server that needs no TLS, its "
                  "connection limit (-c), and any firewall on the way"},
	{"reaches only other hosts",
         "list the node by an address that other hosts can reach, or set 'driver' to socket"},
	{"network is unreachable", "give Linux a route to it: 'ip route' shows those that it has"},
	{"no route to host",
         "its host does not answer ARP, or a router refuses: check that it is up"},
	{"not accepted the connection",
         "check that its host is up, and that no firewall drops packets to that port"},
	{"bad TCP checksums",
         "a peer on the same machine leaves its checksums for a NIC to finish: run 'ethtool -K "
         "PEER tx off' on the far end of the veth, or on the hypervisor's tap"},
};

static void
explain(const char *cause, struct arc_note *note)
{
	/* The TCP stack's own diagnoses read "cause; advice". */
	const char *advice = strstr(cause, "; ");
	size_t i = 0;

	while (i < ARC_DIM(remedies) && strcasestr(cause, remedies[i].symptom) == NULL)
		i++;
	if (strchr(cause, '"') != NULL)
		advice = NULL; /* it quotes the server */
	ARC_NOTE_FAIL(note, ARC_NODE_DOWN, "%.*s",
	              (int)(advice != NULL ? (size_t)(advice - cause) : strlen(cause)), cause);
	if (i < ARC_DIM(remedies))
		ARC_SAY(note->fix, "%s", remedies[i].fix);
	else if (advice != NULL)
		ARC_SAY(note->fix, "%s", advice + 2);
	else
		ARC_SAY(note->fix, "check that memcached or Arcus serves the ASCII protocol there");
}

static size_t
report_nodes(struct arc_doctor *doctor, unsigned int cluster, struct arc_worker *worker)
{
	/* A node leaves that state within connect-timeout; only a list that keeps growing could
	 * not. */
	uint64_t deadline =
		arc_clock_now() + 2 * doctor->config->options.connect_timeout + ARC_SECOND;
	const struct arc_node_info *node;
	size_t count;

	do {
		if (arc_poll(worker) == 0)
			arc_clock_sleep(POLL_STEP);
	} while (arc_count_missing(worker, true) > 0 && arc_clock_now() < deadline);

	for (count = 0; (node = arc_worker_node(worker, count)) != NULL; count++) {
		struct arc_note note = {.check = CHECK, .cluster = cluster};

		ARC_SAY(note.subject, "%s", node->name);
		if (node->state == ARC_NODE_STATE_UP)
			ARC_SAY(note.detail, "version %s%s", node->version,
			        node->is_replica ? ", a replica" : "");
		else
			explain(node->detail[0] != '\0' ? node->detail
			                                : "it has not accepted the connection",
			        &note);
		arc_report_add(&doctor->report, &note);
	}
	return count;
}

/* For the transfer. A node that has left the list in the meantime is left out. */
static void
keep_answering(struct arc_node_list *list, struct arc_client *client, struct arc_worker *worker)
{
	const struct arc_view *view = arc_discovery_acquire_locked(client->discovery);
	const struct arc_node_info *node;

	list->nodes = arc_alloc(view->node_count, sizeof(*list->nodes));
	for (size_t i = 0; list->nodes != NULL && (node = arc_worker_node(worker, i)) != NULL; i++)
		for (size_t j = 0; node->state == ARC_NODE_STATE_UP && j < view->node_count; j++)
			if (strcmp(view->nodes[j].name, node->name) == 0)
				list->nodes[list->count++] = view->nodes[j];
	arc_view_release(view);
}

static void
check_cluster(struct arc_doctor *doctor, unsigned int cluster)
{
	struct arc_note note = {.check = CHECK, .cluster = cluster};
	struct arc_worker *worker;
	enum arc_status status;

	if (doctor->obstacle != NULL || doctor->clients[cluster] == NULL) {
		arc_report_skip(&doctor->report, CHECK, cluster,
		                doctor->obstacle != NULL ? doctor->obstacle
		                                         : "it needs the list of nodes");
		return;
	}
	status = arc_worker_open(doctor->clients[cluster], 0, &worker);
	if (status != ARC_OK) {
		ARC_NOTE_FAIL(&note, status, "cannot open a worker: %s", arc_status_text(status));
		ARC_SAY(note.fix, "the log has the cause; for memory, lower 'queue-bytes', "
		                  "'reassembly-bytes' or 'max-connections'");
		arc_report_add(&doctor->report, &note);
		return;
	}
	if (report_nodes(doctor, cluster, worker) == 0)
		arc_report_skip(&doctor->report, CHECK, cluster, "the list of nodes is empty");
	keep_answering(&doctor->answering[cluster], doctor->clients[cluster], worker);
	arc_worker_close(worker);
}

void
arc_doctor_check_nodes(struct arc_doctor *doctor)
{
	for (unsigned int i = 0; i < ARC_MAX(doctor->cluster_count, 1); i++)
		check_cluster(doctor, i);
}
