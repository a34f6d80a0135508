/* A net_null device whose frames the test supplies and sees, and the peer behind it. */
#ifndef ARC_TESTS_DPDK_SUPPORT_H
#define ARC_TESTS_DPDK_SUPPORT_H

#include <deque>
#include <map>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include <rte_arp.h>
#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_tcp.h>

extern "C" {
#include "core/alloc.h"
#include "dpdk/driver.h"
#include "dpdk/eal_args.h"
#include "dpdk/port.h"
}

using Settings = std::map<std::string, std::string>;
using Bytes = std::vector<uint8_t>;

constexpr uint32_t OUR_IP = RTE_IPV4(192U, 0, 2, 10);
constexpr uint32_t PEER_IP = RTE_IPV4(192U, 0, 2, 20);
constexpr uint16_t PEER_PORT = 11211;
constexpr rte_ether_addr PEER_MAC = {{2, 0, 0, 0, 0, 20}};
constexpr unsigned int MAX_QUEUES = 4;

#define EXPECT_SAYS(error, text) EXPECT_PRED_FORMAT2(testing::IsSubstring, text, (error).message)

struct Config {
	arc_config *config = arc_config_new();

	explicit Config(const Settings &settings) { set(settings); }
	Config(const Config &) = delete;
	~Config() { arc_config_free(config); }

	void set(const Settings &settings)
	{
		for (const auto &[name, value] : settings)
			EXPECT_EQ(arc_config_set(config, name.c_str(), value.c_str()), ARC_OK)
				<< name;
	}
	const arc_options *options() const { return &config->options; }
};

struct ArpFrame {
	rte_ether_hdr ether;
	rte_arp_hdr arp;
};

struct TcpFrame {
	rte_ether_hdr ether;
	rte_ipv4_hdr ip;
	rte_tcp_hdr tcp;
};

static_assert(sizeof(ArpFrame) == 42 && sizeof(TcpFrame) == 54, "DPDK's headers need no padding");

template <typename Frame>
Bytes
bytes_of(const Frame &frame)
{
	auto *start = reinterpret_cast<const uint8_t *>(&frame);

	return Bytes(start, start + sizeof(frame));
}

/* The frames of an Ethernet type, cut to their headers. */
template <typename Frame>
std::vector<Frame>
frames_of(const std::vector<Bytes> &frames, uint16_t type)
{
	std::vector<Frame> found;

	for (const Bytes &bytes : frames) {
		Frame frame{};

		memcpy(&frame, bytes.data(), std::min(bytes.size(), sizeof(frame)));
		if (frame.ether.ether_type == htons(type))
			found.push_back(frame);
	}
	return found;
}

/* What a stream's events have said. */
struct Events {
	arc_stream *stream = nullptr;
	bool connected = false;
};

constexpr arc_stream_events EVENT_TABLE = {
	[](void *owner) { static_cast<Events *>(owner)->connected = true; },
	[](void *, const char *, size_t) { return true; },
	[](void *owner, const char *) { static_cast<Events *>(owner)->stream = nullptr; },
	nullptr,
};

/* Unsynchronised on purpose: ThreadSanitizer reports two channels that use a queue at once. */
struct Queue {
	std::deque<rte_mbuf *> arriving;
	std::vector<Bytes> sent;
	size_t tx_room = SIZE_MAX;
	unsigned int tx_calls = 0;
	const rte_eth_rxtx_callback *rx_hook = nullptr;
	const rte_eth_rxtx_callback *tx_hook = nullptr;
};

class Wire : public testing::Test
{
protected:
	static inline rte_mempool *peer_pool;
	Config config{{{"dpdk-port", "net_null_test"},
	               {"ip", "192.0.2.10/24"},
	               {"local-ports", "20000-20999"},
	               {"worker-mbufs", "512"},
	               {"close-timeout", "0"}}};
	uint16_t port_id = 0;
	rte_ether_addr mac{};
	Queue queues[MAX_QUEUES];
	arc_port *port = nullptr;
	arc_driver *driver = nullptr;
	arc_link *links[MAX_QUEUES] = {};
	arc_error error{};
	std::deque<Events> streams;
	uint64_t now = 0; /* stands still unless the test moves it */

	static void SetUpTestSuite()
	{
		arc_eal_args args;

		if (peer_pool != nullptr)
			return;
		std::string line = "--no-huge --no-pci --no-shconf --no-telemetry -m 512 "
		                   "--log-level=*:crit --lcores=0@" +
		                   std::to_string(sched_getcpu());
		cpu_set_t cpus;

		sched_getaffinity(0, sizeof(cpus), &cpus);
		ASSERT_EQ(arc_eal_args_split(line.c_str(), &args, nullptr), ARC_OK);
		ASSERT_GE(rte_eal_init(args.count, args.words), 0);
		arc_free(args.words);
		sched_setaffinity(0, sizeof(cpus), &cpus);
		peer_pool = rte_pktmbuf_pool_create("peer", 8191, 0, 0, 512, SOCKET_ID_ANY);
	}

	void SetUp() override
	{
		ASSERT_NE(peer_pool, nullptr);
		ASSERT_EQ(rte_eal_hotplug_add("vdev", "net_null_test", "no-rx=1"), 0);
		ASSERT_EQ(rte_eth_dev_get_port_by_name("net_null_test", &port_id), 0);
		rte_eth_macaddr_get(port_id, &mac);
	}

	void TearDown() override
	{
		close_port();
		rte_eth_dev_stop(port_id);
		rte_eth_dev_close(port_id);
		rte_eal_hotplug_remove("vdev", "net_null_test");
		EXPECT_EQ(rte_mempool_in_use_count(peer_pool), 0U);
		rte_mempool_walk(
			[](rte_mempool *pool, void *) {
				EXPECT_EQ(pool, peer_pool) << "an mbuf leaked from " << pool->name;
			},
			nullptr);
	}

	void open_port(const Settings &settings = {})
	{
		config.set(settings);
		ASSERT_EQ(arc_port_open(config.config, &port, &error), ARC_OK) << error.message;
		use_port();
	}

	void use_port()
	{
		for (uint16_t i = 0; i < MAX_QUEUES; i++) {
			queues[i].rx_hook = rte_eth_add_rx_callback(port_id, i, supply, &queues[i]);
			queues[i].tx_hook = rte_eth_add_tx_callback(port_id, i, record, &queues[i]);
		}
		arc_config_set_port(config.config, port);
		ASSERT_EQ(arc_dpdk_driver_open(config.config, &driver, &error), ARC_OK);
		now = driver->ops->now(driver);
	}

	void close_port()
	{
		for (unsigned int i = 0; i < MAX_QUEUES; i++)
			close_link(i);
		if (driver != nullptr)
			driver->ops->close(driver);
		driver = nullptr;
		for (uint16_t i = 0; i < MAX_QUEUES; i++)
			unhook(i);
		EXPECT_EQ(arc_port_close(port), ARC_OK);
		port = nullptr;
		arc_config_set_port(config.config, nullptr);
	}

	void open_link(unsigned int id)
	{
		ASSERT_EQ(driver->ops->open_link(driver, id, &links[id], &error), ARC_OK)
			<< error.message;
		now = std::max(now, driver->ops->now(driver));
	}

	void close_link(unsigned int id)
	{
		if (links[id] == nullptr)
			return;
		for (auto &[events, worker] : stream_workers) {
			if (worker == id && events->stream != nullptr) {
				links[id]->ops->close(links[id], events->stream, true);
				events->stream = nullptr;
			}
		}
		driver->ops->close_link(driver, links[id]);
		links[id] = nullptr;
	}

	/* Opens the first workers, and lets each see that the others are polling. */
	void open_links(unsigned int count)
	{
		for (unsigned int id = 0; id < count; id++)
			open_link(id);
		poll_all();
		now += ARC_MS;
		poll_all();
	}

	void poll(unsigned int id)
	{
		links[id]->ops->receive(links[id], now);
		links[id]->ops->transmit(links[id], now);
	}

	/* Twice, so that what one channel forwards reaches the other. */
	void poll_all()
	{
		for (unsigned int i = 0; i < 2 * MAX_QUEUES; i++)
			if (links[i % MAX_QUEUES] != nullptr)
				poll(i % MAX_QUEUES);
	}

	Events &connect(unsigned int id)
	{
		Events &events = streams.emplace_back();
		const char *reason = "";

		events.stream = links[id]->ops->connect(links[id], {PEER_IP, PEER_PORT},
		                                        &EVENT_TABLE, &events, now, &reason);
		EXPECT_NE(events.stream, nullptr) << reason;
		stream_workers[&events] = id;
		return events;
	}

	uint64_t counter(unsigned int id, arc_counter_index index) const
	{
		return arc_counter_read(driver->ops->counters(driver, id), index);
	}

	static rte_mbuf *mbuf_of(const Bytes &bytes)
	{
		rte_mbuf *frame = rte_pktmbuf_alloc(peer_pool);

		memcpy(rte_pktmbuf_append(frame, bytes.size()), bytes.data(), bytes.size());
		return frame;
	}

	void arrive(unsigned int queue, const Bytes &bytes)
	{
		queues[queue].arriving.push_back(mbuf_of(bytes));
	}

	Bytes arp(uint16_t opcode) const
	{
		return bytes_of(ArpFrame{{mac, PEER_MAC, htons(RTE_ETHER_TYPE_ARP)},
		                         {htons(RTE_ARP_HRD_ETHER),
		                          htons(RTE_ETHER_TYPE_IPV4),
		                          6,
		                          4,
		                          htons(opcode),
		                          {PEER_MAC, htonl(PEER_IP), mac, htonl(OUR_IP)}}});
	}

	Bytes segment(uint16_t local_port, uint8_t flags, uint32_t ack = 0, uint32_t seq = 0) const
	{
		TcpFrame frame{};

		frame.ether = {mac, PEER_MAC, htons(RTE_ETHER_TYPE_IPV4)};
		frame.ip.version_ihl = RTE_IPV4_VHL_DEF;
		frame.ip.total_length = htons(sizeof(frame) - sizeof(frame.ether));
		frame.ip.time_to_live = 64;
		frame.ip.next_proto_id = IPPROTO_TCP;
		frame.ip.src_addr = htonl(PEER_IP);
		frame.ip.dst_addr = htonl(OUR_IP);
		frame.ip.hdr_checksum = rte_ipv4_cksum(&frame.ip);
		frame.tcp = {htons(PEER_PORT),
		             htons(local_port),
		             htonl(seq),
		             htonl(ack),
		             5 << 4,
		             flags,
		             htons(65535),
		             0,
		             0};
		Bytes bytes = bytes_of(frame);
		auto *copy = reinterpret_cast<TcpFrame *>(bytes.data());

		copy->tcp.cksum = rte_ipv4_udptcp_cksum(&copy->ip, &bytes[offsetof(TcpFrame, tcp)]);
		return bytes;
	}

	Bytes syn_ack(const TcpFrame &syn) const
	{
		return segment(ntohs(syn.tcp.src_port), RTE_TCP_SYN_FLAG | RTE_TCP_ACK_FLAG,
		               ntohl(syn.tcp.sent_seq) + 1);
	}

	/* The segments with any of these flags that a queue has sent. */
	std::vector<TcpFrame> sent_with(unsigned int queue, uint8_t flags) const
	{
		std::vector<TcpFrame> found;

		for (const TcpFrame &frame :
		     frames_of<TcpFrame>(queues[queue].sent, RTE_ETHER_TYPE_IPV4))
			if ((frame.tcp.tcp_flags & flags) != 0)
				found.push_back(frame);
		return found;
	}

	/* How many ARP frames all queues have sent with this opcode and target. */
	size_t arps_sent(uint16_t opcode, uint32_t target) const
	{
		size_t count = 0;

		for (const Queue &queue : queues)
			for (const ArpFrame &frame :
			     frames_of<ArpFrame>(queue.sent, RTE_ETHER_TYPE_ARP))
				count += frame.arp.arp_opcode == htons(opcode) &&
				         frame.arp.arp_data.arp_tip == htonl(target);
		return count;
	}

	/* Lets the SYNs of earlier connect() calls out, by an ARP reply on one queue. */
	void resolve_peer(unsigned int queue)
	{
		poll_all();
		arrive(queue, arp(RTE_ARP_OP_REPLY));
		poll_all();
	}

private:
	std::map<Events *, unsigned int> stream_workers;

	static uint16_t supply(uint16_t, uint16_t, rte_mbuf **frames, uint16_t count,
	                       uint16_t capacity, void *context)
	{
		auto &arriving = static_cast<Queue *>(context)->arriving;

		for (; count < capacity && !arriving.empty(); arriving.pop_front())
			frames[count++] = arriving.front();
		return count;
	}

	static uint16_t record(uint16_t, uint16_t, rte_mbuf **frames, uint16_t count, void *context)
	{
		auto *queue = static_cast<Queue *>(context);

		EXPECT_GT(count, 0);
		queue->tx_calls++;
		count = std::min<size_t>(count, queue->tx_room);
		queue->tx_room -= count;
		for (uint16_t i = 0; i < count; i++) {
			auto *start = rte_pktmbuf_mtod(frames[i], uint8_t *);

			queue->sent.emplace_back(start, start + frames[i]->data_len);
		}
		return count;
	}

	void unhook(uint16_t id)
	{
		Queue &queue = queues[id];

		if (queue.rx_hook != nullptr)
			rte_eth_remove_rx_callback(port_id, id, queue.rx_hook);
		if (queue.tx_hook != nullptr)
			rte_eth_remove_tx_callback(port_id, id, queue.tx_hook);
		queue.rx_hook = queue.tx_hook = nullptr;
		for (; !queue.arriving.empty(); queue.arriving.pop_front())
			rte_pktmbuf_free(queue.arriving.front());
	}
};

#endif
