// A stack on a virtual clock and a model of its device. Every test ends with a check for leaks.
#ifndef ARC_TESTS_SUPPORT_STACK_RIG_H
#define ARC_TESTS_SUPPORT_STACK_RIG_H

#include <deque>

#include <gtest/gtest.h>
#include <rte_ethdev.h>

#include "eal.h"
#include "wire.h"

extern "C" {
#include "core/util.h"
#include "tcp/stack.h"
}

using namespace wire;

constexpr uint32_t OUR_IP = 0x0a000002, PEER_IP = 0x0a000009, ROUTER_IP = 0x0a000001;
constexpr uint32_t FAR_IP = 0x0a000709;
constexpr uint64_t OUR_MAC = 0x020000000002, PEER_MAC = 0x020000000009, BROADCAST = 0xffffffffffff;
constexpr uint16_t PEER_PORT = 11211;

#define COUNTER(name) counters.values[ARC_COUNTER_##name]

struct Owner {
	arc_stream *stream = nullptr;
	bool connected = false;
	unsigned int starved = 0;
	bool refuse_data = false;
	Bytes received;
	const char *last_data = nullptr;
	std::optional<std::string> closed;
};

inline bool
mentions(const char *text, const char *word)
{
	return text != nullptr && strstr(text, word) != nullptr;
}

class StackRig : public testing::Test
{
protected:
	static constexpr unsigned int POOL_SIZE = 2048;

	arc_config *config = arc_config_new();
	arc_counters counters{};
	arc_stack_params params{};
	arc_stack *stack = nullptr;
	uint64_t now = ARC_SECOND;
	size_t rx_piece = SIZE_MAX; // bytes in each mbuf of a received frame
	size_t tx_backlog = 0;      // sent frames that the device has not freed yet
	const char *reason = nullptr;

	StackRig()
	{
		static rte_mempool *pool =
			test_pool_create("rig", POOL_SIZE, RTE_MBUF_DEFAULT_BUF_SIZE);

		params.options = &config->options;
		params.counters = &counters;
		params.pool = pool;
		params.mbuf_budget = 512;
		params.max_connections = 8;
		memcpy(&params.mac, be(OUR_MAC, 6).data(), 6);
		params.ip = OUR_IP;
		params.prefix_len = 24;
		params.mtu = 1500;
		params.max_tx_segments = 1;
		params.first_port = 40000;
		params.port_stride = 1;
		params.port_count = 1000;
	}

	~StackRig() override
	{
		stop();
		arc_config_free(config);
	}

	void set(const char *name, const char *value)
	{
		ASSERT_EQ(arc_config_set(config, name, value), ARC_OK);
	}

	void start()
	{
		stop();
		counters = {};
		stack = arc_stack_create(&params, now);
	}

	void stop()
	{
		arc_stack_destroy(stack);
		stack = nullptr;
		complete_transmissions(0);
		EXPECT_EQ(mbufs_in_use(), 0U) << "leaked mbufs";
	}

	unsigned int mbufs_in_use() const { return rte_mempool_in_use_count(params.pool); }

	rte_mbuf *to_mbuf(const Bytes &frame) const
	{
		return test_frame_create(params.pool, frame.data(), frame.size(), rx_piece);
	}

	Bytes framed(const Bytes &body, uint16_t type = IPV4, uint64_t from = PEER_MAC) const
	{
		return ether(OUR_MAC, from, params.vlan, type) + body;
	}

	void input(rte_mbuf *frame) { arc_stack_input(stack, &frame, 1, now); }
	void input(const Bytes &frame) { input(to_mbuf(frame)); }

	void answer_arp(uint32_t ip = PEER_IP, uint64_t mac = PEER_MAC)
	{
		input(framed(arp(2, mac, ip, OUR_MAC, OUR_IP), ARP, mac));
	}

	void wait(uint64_t duration)
	{
		now += duration;
		arc_stack_run_timers(stack, now, now);
	}

	// What reaches the wire from one call.
	std::vector<Frame> output(unsigned int capacity = 256)
	{
		std::vector<rte_mbuf *> mbufs(capacity);
		std::vector<Frame> frames;

		mbufs.resize(arc_stack_output(stack, mbufs.data(), capacity, now));
		for (rte_mbuf *mbuf : mbufs) {
			transmit(mbuf, frames);
			in_device.emplace_back(mbuf, flatten(mbuf));
		}
		complete_transmissions(tx_backlog);
		for (const Frame &frame : frames) {
			EXPECT_TRUE(frame.intact());
			EXPECT_EQ(frame.from_mac, OUR_MAC);
			EXPECT_EQ(frame.vlan, params.vlan);
			EXPECT_LE(frame.body.size(), params.mtu);
		}
		return frames;
	}

	bool connect(Owner &owner, uint32_t ip = PEER_IP)
	{
		static const arc_stream_events events = {
			[](void *self) { static_cast<Owner *>(self)->connected = true; },
			[](void *self, const char *data, size_t len) {
				auto *to = static_cast<Owner *>(self);

				EXPECT_TRUE(to->connected && !to->closed && len > 0);
				to->received.append(data, len);
				to->last_data = data;
				return !to->refuse_data;
			},
			[](void *self, const char *why) {
				EXPECT_FALSE(static_cast<Owner *>(self)->closed);
				static_cast<Owner *>(self)->closed = why;
			},
			[](void *self) { static_cast<Owner *>(self)->starved++; },
		};

		owner = {};
		owner.stream =
			arc_stack_connect(stack, {ip, PEER_PORT}, &events, &owner, now, &reason);
		return owner.stream != nullptr;
	}

	const char *diagnose(const Owner &owner) { return arc_stack_diagnose(stack, owner.stream); }

private:
	std::deque<std::pair<rte_mbuf *, Bytes>> in_device;

	static Bytes flatten(const rte_mbuf *frame)
	{
		Bytes bytes;
		unsigned int mbufs = 0;

		for (const rte_mbuf *mbuf = frame; mbuf != nullptr; mbuf = mbuf->next, mbufs++)
			bytes.append(rte_pktmbuf_mtod(mbuf, const char *), mbuf->data_len);
		EXPECT_EQ(bytes.size(), frame->pkt_len);
		EXPECT_EQ(mbufs, frame->nb_segs);
		return bytes;
	}

	void complete_transmissions(size_t keep)
	{
		for (; in_device.size() > keep; in_device.pop_front()) {
			auto &[mbuf, bytes] = in_device.front();

			EXPECT_TRUE(flatten(mbuf) == bytes) << "changed while the device had it";
			rte_pktmbuf_free(mbuf);
		}
	}

	// Does what rte_mbuf_core.h says that a device does with the offload flags.
	void transmit(const rte_mbuf *mbuf, std::vector<Frame> &frames) const
	{
		Frame frame(flatten(mbuf));
		uint64_t flags = mbuf->ol_flags;

		EXPECT_LE(mbuf->nb_segs, params.max_tx_segments);
		if (flags != 0) {
			EXPECT_TRUE(flags & RTE_MBUF_F_TX_IPV4);
			EXPECT_EQ(mbuf->l2_len, params.vlan ? 18U : 14U);
			EXPECT_EQ(mbuf->l3_len, 20U);
		}
		if (flags & RTE_MBUF_F_TX_TCP_SEG) {
			cut_into_segments(mbuf, frame, frames);
			return;
		}
		if (flags & RTE_MBUF_F_TX_IP_CKSUM) {
			EXPECT_TRUE(params.tx_offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM);
			frame.body.replace(10, 2, be(~sum(frame.body.substr(0, 20)), 2));
		}
		if (flags & RTE_MBUF_F_TX_TCP_CKSUM) {
			EXPECT_TRUE(params.tx_offloads & RTE_ETH_TX_OFFLOAD_TCP_CKSUM);
			frame.body.replace(36, 2, be(~sum(frame.payload()), 2));
		}
		frames.push_back(frame);
	}

	void cut_into_segments(const rte_mbuf *mbuf, Frame frame, std::vector<Frame> &frames) const
	{
		const Segment whole = read_tcp(frame.payload());
		uint32_t to = frame.to_ip();

		EXPECT_TRUE(params.tx_offloads & RTE_ETH_TX_OFFLOAD_TCP_TSO);
		EXPECT_EQ(number(frame.body, 36, 2), sum(pseudo_header(OUR_IP, to, 0)));
		EXPECT_EQ(mbuf->l4_len, frame.payload().size() - whole.data.size());
		EXPECT_LE(mbuf->pkt_len, 65535U);
		for (size_t at = 0; at < whole.data.size(); at += mbuf->tso_segsz) {
			Segment part = whole;

			part.seq += at;
			part.data = whole.data.substr(at, mbuf->tso_segsz);
			frame.body = tcp(OUR_IP, to, part);
			frames.push_back(frame);
		}
	}
};

#endif
