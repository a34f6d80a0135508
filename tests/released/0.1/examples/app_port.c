/*
 * The application owns the EAL, the port and the address. It serves UDP port 7000, where a datagram
 * holds a key and its answer the cached value, and it answers ARP. Arcline gets only its own TCP.
 *
 *   example-app-port -l 2 -a 0000:3b:00.0 -- --ip 10.0.0.2/24 --servers 10.0.0.5
 */
#include <arpa/inet.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include <rte_arp.h>
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_udp.h>

#include <arcline/arcline.h>
#include <arcline/dpdk.h>

#define PORT_ID 0
#define SERVICE_PORT 7000
#define BURST 32
#define MAX_ANSWER 1400

struct datagram {
	struct rte_ether_hdr ether;
	struct rte_ipv4_hdr ip;
	struct rte_udp_hdr udp;
	char payload[];
} __rte_packed __rte_aligned(2);

static volatile sig_atomic_t stopping;
static struct rte_ether_addr our_mac;
static rte_be32_t our_ip;

static void
stop(int signal_number)
{
	stopping = signal_number;
}

/* The application and worker 0 share transmit queue 0, being the same thread. */
static void
send_back(struct rte_mbuf *frame)
{
	struct rte_ether_hdr *ether = rte_pktmbuf_mtod(frame, struct rte_ether_hdr *);

	ether->dst_addr = ether->src_addr;
	ether->src_addr = our_mac;
	if (rte_eth_tx_burst(PORT_ID, 0, &frame, 1) == 0)
		rte_pktmbuf_free(frame);
}

static bool
answer_arp(struct rte_mbuf *frame)
{
	struct rte_ether_hdr *ether = rte_pktmbuf_mtod(frame, struct rte_ether_hdr *);
	struct rte_arp_hdr *arp = (struct rte_arp_hdr *)(ether + 1);

	if (frame->data_len < sizeof(*ether) + sizeof(*arp) ||
	    ether->ether_type != RTE_BE16(RTE_ETHER_TYPE_ARP) ||
	    arp->arp_opcode != RTE_BE16(RTE_ARP_OP_REQUEST) || arp->arp_data.arp_tip != our_ip)
		return false;
	arp->arp_opcode = RTE_BE16(RTE_ARP_OP_REPLY);
	arp->arp_data = (struct rte_arp_ipv4){our_mac, our_ip, arp->arp_data.arp_sha,
	                                      arp->arp_data.arp_sip};
	send_back(frame);
	return true;
}

/* A miss, a failure and a value that is too long all get an empty answer. */
static void
on_reply(const struct arc_reply *reply, void *context)
{
	struct rte_mbuf *frame = context;
	struct datagram *datagram = rte_pktmbuf_mtod(frame, struct datagram *);
	uint16_t len = 0;

	if (reply->status == ARC_OK && reply->value_len <= MAX_ANSWER) {
		len = (uint16_t)reply->value_len;
		memcpy(datagram->payload, reply->value, len);
	}
	frame->pkt_len = frame->data_len = sizeof(*datagram) + len;
	datagram->udp = (struct rte_udp_hdr){RTE_BE16(SERVICE_PORT), datagram->udp.src_port,
	                                     htons(sizeof(datagram->udp) + len), 0};
	datagram->ip.dst_addr = datagram->ip.src_addr;
	datagram->ip.src_addr = our_ip;
	datagram->ip.total_length = htons(frame->data_len - sizeof(datagram->ether));
	datagram->ip.hdr_checksum = 0;
	datagram->ip.hdr_checksum = rte_ipv4_cksum(&datagram->ip);
	send_back(frame);
}

static bool
look_up(struct arc_worker *worker, struct rte_mbuf *frame)
{
	const struct datagram *datagram = rte_pktmbuf_mtod(frame, struct datagram *);
	size_t key_len;

	if (frame->data_len < sizeof(*datagram) ||
	    datagram->ether.ether_type != RTE_BE16(RTE_ETHER_TYPE_IPV4) ||
	    datagram->ip.version_ihl != RTE_IPV4_VHL_DEF || datagram->ip.dst_addr != our_ip ||
	    datagram->ip.next_proto_id != IPPROTO_UDP ||
	    datagram->udp.dst_port != RTE_BE16(SERVICE_PORT))
		return false;
	key_len = ntohs(datagram->udp.dgram_len) - sizeof(datagram->udp);
	return key_len <= frame->data_len - sizeof(*datagram) &&
	       arc_get(worker, datagram->payload, key_len, on_reply, frame) == ARC_OK;
}

static void
serve(struct arc_port *port, struct arc_worker *worker)
{
	signal(SIGINT, stop);
	signal(SIGTERM, stop);
	puts("serving");
	fflush(stdout);
	while (!stopping) {
		struct rte_mbuf *frames[BURST];
		uint16_t count = rte_eth_rx_burst(PORT_ID, 0, frames, BURST);

		/* Arcline takes its frames, and leaves the rest at the front. */
		count = arc_port_input(port, frames, count);
		for (uint16_t i = 0; i < count; i++)
			if (!answer_arp(frames[i]) && !look_up(worker, frames[i]))
				rte_pktmbuf_free(frames[i]);
		arc_poll(worker);
	}
}

static bool
start_device(void)
{
	const struct rte_eth_conf conf = {0};
	int socket = (int)rte_socket_id();
	/* Enough for our queues, and for the frames that Arcline may hold. */
	struct rte_mempool *pool =
		rte_pktmbuf_pool_create("rx", 10239, 256, 0, RTE_MBUF_DEFAULT_BUF_SIZE, socket);

	return pool != NULL && rte_eth_dev_configure(PORT_ID, 1, 1, &conf) == 0 &&
	       rte_eth_rx_queue_setup(PORT_ID, 0, 1024, socket, NULL, pool) == 0 &&
	       rte_eth_tx_queue_setup(PORT_ID, 0, 1024, socket, NULL) == 0 &&
	       rte_eth_dev_start(PORT_ID) == 0 && rte_eth_macaddr_get(PORT_ID, &our_mac) == 0;
}

static enum arc_status
run(struct arc_config *config, struct arc_error *error)
{
	const struct arc_port_attachment attachment = {.port_id = PORT_ID};
	struct arc_client *client = NULL;
	struct arc_worker *worker = NULL;
	struct arc_port *port;
	char ip[INET_ADDRSTRLEN];
	enum arc_status status = arc_port_attach(config, &attachment, &port, error);

	if (status != ARC_OK)
		return status;
	sscanf(arc_config_get(config, "ip"), "%15[0-9.]", ip);
	our_ip = inet_addr(ip);

	arc_config_set_port(config, port);
	status = arc_client_open(config, &client, error);
	if (status == ARC_OK)
		status = arc_worker_open(client, 0, &worker);
	if (status == ARC_OK)
		serve(port, worker);
	arc_worker_close(worker);
	arc_client_close(client);
	arc_port_close(port);
	return status;
}

int
main(int argc, char **argv)
{
	struct arc_error error = {.message = "cannot open a worker"};
	int used = rte_eal_init(argc, argv);
	struct arc_config *config;
	enum arc_status status;

	if (used < 0 || !start_device())
		rte_exit(ARC_CLASS_FAILURE, "cannot start port %d\n", PORT_ID);
	argc -= used;
	config = arc_config_new();
	/* The TCP ports that this application leaves to Arcline. */
	arc_config_set(config, "local-ports", "49152-65535");
	status = arc_config_parse_args(config, &argc, argv + used, &error);
	if (status == ARC_OK && argc > 1)
		status = arc_config_refuse_argument(config, argv[used + 1], NULL, &error);
	if (status == ARC_OK)
		status = run(config, &error);
	if (status != ARC_OK)
		fprintf(stderr, "%s\n", error.message);
	arc_config_free(config);
	rte_eth_dev_stop(PORT_ID);
	rte_eth_dev_close(PORT_ID);
	rte_eal_cleanup();
	return arc_status_classify(status);
}
