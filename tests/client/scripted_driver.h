/* The stream interface on a virtual clock, with the test as every peer. */
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <list>
#include <set>
#include <string>
#include <utility>
#include <vector>

extern "C" {
#include "core/config.h"
#include "core/stream.h"
}

struct Peer : arc_stream {
	/* What the client has sent since the last call. */
	std::string take() { return std::exchange(received, ""); }
	void send(const std::string &piece) { pieces.push_back(piece); }

	arc_link *link = nullptr;
	int node = 0;
	bool accepts = true;
	bool hangs_up = false;
	bool is_stuck = false;    /* it does not close when the client does */
	size_t window = SIZE_MAX; /* how much more it will take */
	std::string version;      /* answers the greeting with this, unless it is empty */

	bool connected = false;
	bool open = true;
	bool graceful = false;
	bool is_shut = false; /* the client has sent its FIN, and still listens */
	std::string received;
	std::deque<std::string> pieces;
	std::vector<char> buffer;
};

/* Every buffer that it lends or delivers is an allocation of exactly that size, for ASan. */
class ScriptedDriver : arc_driver
{
public:
	ScriptedDriver() : arc_driver{&driver_ops} { current = this; }

	static arc_status open(const arc_config * /*config*/, arc_driver **driver, arc_error *)
	{
		*driver = current;
		return ARC_OK;
	}

	uint64_t now = 1000000000000;
	uint64_t tick = 0;      /* how far each reading moves the clock, for calls that wait */
	std::set<int> refusing; /* nodes whose connections fail */
	size_t segment_size = 1448;
	bool accepts = true;
	std::string version = "1.6.18";
	std::list<Peer> peers;
	std::deque<arc_link> links;

private:
	static unsigned int deliver(Peer &peer)
	{
		unsigned int events = 0;

		if (current->refusing.count(peer.node) > 0) {
			peer.accepts = false;
			peer.hangs_up = true;
		}
		if (peer.open && !peer.connected && peer.accepts) {
			peer.connected = true;
			peer.events->connected(peer.owner);
			events++;
		}
		for (; peer.open && !peer.pieces.empty(); peer.pieces.pop_front(), events++) {
			std::vector<char> bytes(peer.pieces[0].begin(), peer.pieces[0].end());

			peer.open = peer.events->received(peer.owner, bytes.data(), bytes.size());
		}
		if (peer.open && (peer.hangs_up || (peer.is_shut && !peer.is_stuck))) {
			peer.open = false;
			peer.events->closed(peer.owner, "it hung up");
			events++;
		}
		return events;
	}

	static unsigned int receive(arc_link *link, uint64_t /*now*/)
	{
		unsigned int events = 0;

		if (link->has_backlog || link->outage != nullptr)
			return 0;
		for (Peer &peer : current->peers)
			if (peer.link == link)
				events += deliver(peer);
		return events;
	}

	static arc_stream *connect(arc_link *link, arc_endpoint remote,
	                           const arc_stream_events *events, void *owner, uint64_t /*now*/,
	                           const char ** /*reason*/)
	{
		Peer &peer = current->peers.emplace_back();

		peer.events = events;
		peer.owner = owner;
		peer.link = link;
		peer.node = static_cast<int>(remote.ip & 0xff);
		peer.accepts = current->accepts;
		peer.version = current->version;
		return &peer;
	}

	static Peer &usable(arc_stream *stream)
	{
		auto &peer = *static_cast<Peer *>(stream);

		EXPECT_TRUE(peer.open) << "a stream was used after its end";
		return peer;
	}

	static char *reserve(arc_link * /*link*/, arc_stream *stream, size_t *room)
	{
		Peer &peer = usable(stream);

		*room = std::min(peer.window, current->segment_size);
		peer.buffer = std::vector<char>(*room);
		return *room > 0 ? peer.buffer.data() : nullptr;
	}

	static void commit(arc_link * /*link*/, arc_stream *stream, size_t used)
	{
		Peer &peer = usable(stream);

		peer.received.append(peer.buffer.data(), used);
		peer.window -= used;
		peer.buffer = {};
		if (!peer.version.empty() && peer.received == "version\r\n") {
			peer.take();
			peer.send("VERSION " + std::exchange(peer.version, "") + "\r\n");
		}
	}

	static void close_stream(arc_link * /*link*/, arc_stream *stream, bool graceful)
	{
		usable(stream).graceful = graceful;
		usable(stream).open = false;
	}

	static arc_status open_link(arc_driver *, unsigned int /*id*/, arc_link **link, arc_error *)
	{
		*link = &current->links.emplace_back(arc_link{&link_ops, nullptr, false});
		return ARC_OK;
	}

	static inline ScriptedDriver *current;

	static uint64_t read_clock(const arc_driver * /*driver*/)
	{
		return current->now += current->tick;
	}

	static inline const arc_link_ops link_ops = {
		receive,
		[](arc_link *, uint64_t) {},
		connect,
		reserve,
		commit,
		close_stream,
		[](arc_link *, arc_stream *) -> const char * { return nullptr; },
		[](arc_link *, arc_stream *stream) { usable(stream).is_shut = true; }};

	static inline const arc_driver_ops driver_ops = {
		open_link,
		[](arc_driver *, arc_link *) {},
		read_clock,
		[](const arc_driver *, unsigned int) -> const arc_counters * { return nullptr; },
		[](arc_driver *, pthread_t *thread, void *(*run)(void *), void *argument) {
			return pthread_create(thread, nullptr, run, argument);
		},
		[](arc_driver *) {}};
};
