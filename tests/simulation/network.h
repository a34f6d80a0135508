/*
 * The stream interface over simulated links, which have latency, windows and a receive queue that a
 * poll may not get through. It also measures, for rule 2, how long each node has kept us waiting.
 */
#pragma once

#include "node.h"

extern "C" {
#include "core/config.h"
#include "core/stream.h"
}

constexpr const char *OUTAGE = "the port is down";

struct Link;

struct Stream : arc_stream, Session {
	/* Whether the client still waits for its events, and whether it may still write to it. */
	bool is_heard() const { return !is_closed; }
	bool is_in_use() const { return !is_closed && !is_shut; }
	bool is_greeted() const { return answered > 0; }

	Link *link = nullptr;
	Node *node = nullptr;
	uint64_t opened_at = 0;
	bool is_accepted = false;
	bool is_ended = false;     /* by the node */
	bool is_connected = false; /* this and the next two: as the client sees it */
	bool is_shut = false;
	bool is_closed = false;
	bool is_blocked = false; /* the last reserve() failed */

	size_t in_flight = 0; /* segments that the client has not read, */
	size_t waiting = 0;   /* and those of them that have arrived */
	uint64_t read_total = 0;
	uint64_t answered = 0;

	uint64_t silence = 0;       /* it owed bytes, the worker polled, and none were waiting */
	uint64_t listened = 0;      /* the worker polled, and had no backlog */
	std::deque<uint64_t> asked; /* `listened` when each unanswered command was begun, */
	uint64_t begun = 0;         /* and the one that is not yet whole */
};

struct Segment {
	enum Kind {
		ACCEPT,
		DATA,
		END
	} kind;
	Stream *stream;
	uint64_t arrives_at;
	std::string bytes;
};

struct Link : arc_link {
	int worker = 0;
	std::deque<Segment> segments;
	size_t arrived = 0; /* of those */
	uint64_t polled_at = 0;
	bool is_receiving = false;
	bool is_closing = false;
	size_t bytes_sent = 0; /* this and the next: since somebody last set them to zero */
	size_t connects = 0;
};

/* Told of what becomes of streams. */
struct StreamWatcher {
	virtual void on_opened(Stream &stream) = 0;
	virtual void on_greeted(Stream &stream) = 0;
	virtual void on_ended_by_node(Stream &stream) = 0;
	virtual void on_given_up(Stream &stream, bool is_graceful) = 0;
	virtual void on_received(Link &link) = 0;
	virtual ~StreamWatcher() = default;
};

class Network : arc_driver
{
public:
	Network(World &in, History &history) : arc_driver{&driver_ops}, world(in)
	{
		current = this;
		for (int number = 0; number < world.plan.nodes; number++)
			nodes.emplace_back(world, history, number);
	}

	static arc_status open(const arc_config * /*config*/, arc_driver **driver, arc_error *)
	{
		*driver = current;
		return ARC_OK;
	}

	/* Moves the clock on, and lets the nodes work. */
	void advance(uint64_t duration)
	{
		world.now += duration;
		for (Stream *stream : active)
			serve(*stream);
		active.erase(std::remove_if(active.begin(), active.end(),
		                            [](const Stream *stream) {
						    return stream->is_closed &&
			                                   stream->input.empty();
					    }),
		             active.end());
	}

	/* The node drops its connections, with whatever it has not yet run or sent. */
	void reset(const Node &node)
	{
		for (Stream *stream : active)
			if (stream->node == &node)
				end(*stream);
	}

	/* Whether the node's traffic waits for a window. */
	bool is_congested(const Node &node) const
	{
		return std::any_of(active.begin(), active.end(), [&](const Stream *stream) {
			return stream->node == &node && stream->is_heard() &&
			       (stream->is_blocked || !stream->output.empty());
		});
	}

	std::deque<Node> nodes;
	std::vector<Stream *> active; /* those that either side has not finished with */
	Link links[MAX_WORKERS] = {};
	StreamWatcher *watcher = nullptr;

private:
	/* With it, no link's queue takes more than ARC_POLLS_TO_TURN_OVER polls to read. */
	static constexpr size_t RECEIVE_WINDOW = 16;
	/* What docs/failures.md lets a gap between polls count for. */
	static constexpr uint64_t LONGEST_GAP = 10 * MS;

	void send(Stream &stream, Segment::Kind kind, std::string bytes = {})
	{
		stream.in_flight++;
		stream.link->segments.push_back(
			{kind, &stream, world.now + world.plan.latency, std::move(bytes)});
	}

	void end(Stream &stream)
	{
		stream.input.clear();
		stream.output.clear();
		if (!std::exchange(stream.is_ended, true) && stream.is_heard())
			send(stream, Segment::END);
	}

	void serve(Stream &stream)
	{
		Node &node = *stream.node;
		size_t sent = 0;

		if (stream.is_ended || node.fault == Fault::CUT_OFF)
			return;
		if (node.fault == Fault::REFUSING)
			return end(stream);
		if (!std::exchange(stream.is_accepted, true) && stream.is_heard())
			send(stream, Segment::ACCEPT);
		node.serve(stream);
		for (; sent < stream.output.size() && stream.is_heard() &&
		       stream.in_flight < RECEIVE_WINDOW;
		     sent += world.plan.segment_size)
			send(stream, Segment::DATA,
			     stream.output.substr(sent, world.plan.segment_size));
		stream.output.erase(0, sent);
		if (stream.is_shut && stream.input.empty() && stream.output.empty() &&
		    !node.stands_still() && world.now >= stream.held_until)
			end(stream);
	}

	void note_read(Stream &stream, size_t len)
	{
		const bool was_greeted = stream.is_greeted();

		stream.read_total += len;
		for (; !stream.reply_ends.empty() && stream.reply_ends[0] <= stream.read_total;
		     stream.answered++) {
			stream.reply_ends.pop_front();
			stream.asked.pop_front();
		}
		if (stream.is_greeted())
			stream.silence = 0;
		if (stream.is_greeted() && !was_greeted)
			note_greeted(stream);
	}

	void note_greeted(Stream &stream)
	{
		for (Stream *old : active)
			if (old->link == stream.link && old->node == stream.node &&
			    !old->is_in_use())
				old->replaced_at = std::min(old->replaced_at, world.now);
		watcher->on_greeted(stream);
	}

	void deliver(const Segment &segment)
	{
		Stream &stream = *segment.stream;

		if (segment.kind == Segment::ACCEPT) {
			stream.is_connected = true;
			stream.events->connected(stream.owner);
		} else if (segment.kind == Segment::END) {
			if (stream.is_shut)
				world.reach("a half-closed stream was run to its end");
			else
				watcher->on_ended_by_node(stream);
			stream.is_closed = true;
			stream.events->closed(stream.owner, "the node closed the connection");
		} else {
			note_read(stream, segment.bytes.size());
			if (!stream.events->received(stream.owner, segment.bytes.data(),
			                             segment.bytes.size()))
				give_up(stream, false).is_closed = true;
		}
	}

	void listen(Link &link)
	{
		const uint64_t gap = link.outage != nullptr
		                             ? 0
		                             : std::min(world.now - link.polled_at, LONGEST_GAP);

		link.polled_at = world.now;
		link.outage = world.now < world.port_down_until ? OUTAGE : nullptr;
		for (; link.outage == nullptr && link.arrived < link.segments.size() &&
		       link.segments[link.arrived].arrives_at <= world.now;
		     link.arrived++)
			link.segments[link.arrived].stream->waiting++;
		const bool will_drain = link.arrived <= world.plan.receive_burst;

		for (Stream *stream : active) {
			if (stream->link != &link)
				continue;
			if (will_drain)
				stream->listened += gap;
			/* To accept a connection is not yet to answer it. */
			if ((stream->waiting == 0 || (will_drain && !stream->is_connected)) &&
			    (!stream->is_greeted() || !stream->asked.empty() || stream->is_blocked))
				stream->silence += gap;
		}
	}

	unsigned int receive(Link &link)
	{
		unsigned int count = 0;

		listen(link);
		link.is_receiving = true;
		for (; link.arrived > 0 && count < world.plan.receive_burst; count++) {
			const Segment segment = std::move(link.segments.front());

			link.segments.pop_front();
			link.arrived--;
			segment.stream->waiting--;
			segment.stream->in_flight--;
			if (segment.stream->is_heard())
				deliver(segment);
		}
		link.is_receiving = false;
		link.has_backlog = link.arrived > 0;
		watcher->on_received(link);
		return count;
	}

	arc_stream *connect(Link &link, arc_endpoint remote, const arc_stream_events *events,
	                    void *owner)
	{
		Stream &stream = streams.emplace_back();

		stream.events = events;
		stream.owner = owner;
		stream.link = &link;
		stream.node = &nodes.at(remote.ip & 0xff);
		stream.opened_at = world.now;
		link.connects++;
		active.push_back(&stream);
		watcher->on_opened(stream);
		return &stream;
	}

	Stream &usable(arc_stream *given, bool to_write)
	{
		auto &stream = *static_cast<Stream *>(given);

		if (stream.is_closed || stream.link->is_receiving ||
		    (to_write && (stream.is_shut || !stream.is_connected)))
			world.violate("stream.h: a call that it forbids",
			              text("on a stream to node %d", stream.node->number));
		return stream;
	}

	char *reserve(Stream &stream, size_t *room)
	{
		const size_t window = world.plan.send_window;

		*room = std::min(window - std::min(window, stream.node->unread(stream)),
		                 world.plan.segment_size);
		stream.is_blocked = *room == 0;
		/* At the very end, so that ASan sees an overrun. */
		return stream.is_blocked ? nullptr
		                         : (reserved = buffer.data() + buffer.size() - *room);
	}

	void commit(Stream &stream, size_t used)
	{
		stream.link->bytes_sent += used;
		if (stream.is_greeted() && stream.asked.empty() && used > 0)
			stream.silence = 0;
		if (stream.is_ended)
			return;
		if (stream.partial.empty())
			stream.begun = stream.listened;
		stream.node->take(stream, {reserved, used});
		if (stream.asked.size() < stream.commands - stream.answered)
			stream.asked.push_back(std::exchange(stream.begun, stream.listened));
		stream.asked.resize(stream.commands - stream.answered, stream.listened);
	}

	Stream &give_up(Stream &stream, bool is_graceful)
	{
		if (stream.is_in_use()) {
			stream.given_up_at = world.now;
			watcher->on_given_up(stream, is_graceful);
		}
		return stream;
	}

	/* A worker that closes polls in a loop of its own until its time is up. */
	static void transmit(arc_link *link, uint64_t /*now*/)
	{
		if (static_cast<Link *>(link)->is_closing)
			current->advance(STEP);
	}

	static arc_status open_link(arc_driver *, unsigned int id, arc_link **opened, arc_error *)
	{
		Link &link = current->links[id] = Link{};

		link.ops = &link_ops;
		link.worker = static_cast<int>(id);
		link.polled_at = current->world.now;
		*opened = &link;
		return ARC_OK;
	}

	static void close_link(arc_driver * /*driver*/, arc_link *link)
	{
		for (const Stream *stream : current->active)
			if (stream->link == link && !stream->is_closed)
				current->world.violate("leak: a stream", "it outlived its link");
	}

	World &world;
	std::deque<Stream> streams;
	std::vector<char> buffer = std::vector<char>(world.plan.segment_size);
	char *reserved = nullptr;

	static inline Network *current;
	static const arc_link_ops link_ops;
	static const arc_driver_ops driver_ops;
};

inline const arc_link_ops Network::link_ops = {
	[](arc_link *link, uint64_t) { return current->receive(*static_cast<Link *>(link)); },
	transmit,
	[](arc_link *link, arc_endpoint remote, const arc_stream_events *events, void *owner,
           uint64_t, const char **) {
		return current->connect(*static_cast<Link *>(link), remote, events, owner);
	},
	[](arc_link *, arc_stream *stream, size_t *room) {
		return current->reserve(current->usable(stream, true), room);
	},
	[](arc_link *, arc_stream *stream, size_t used) {
		current->commit(current->usable(stream, true), used);
	},
	[](arc_link *, arc_stream *stream, bool is_graceful) {
		current->give_up(current->usable(stream, false), is_graceful).is_closed = true;
	},
	[](arc_link *, arc_stream *) -> const char * { return nullptr; },
	[](arc_link *, arc_stream *stream) {
		current->give_up(current->usable(stream, true), false).is_shut = true;
	}};

inline const arc_driver_ops Network::driver_ops = {
	open_link,
	close_link,
	[](const arc_driver *) { return current->world.now; },
	[](const arc_driver *, unsigned int) -> const arc_counters * { return nullptr; },
	[](arc_driver *, pthread_t *thread, void *(*run)(void *), void *argument) {
		return pthread_create(thread, nullptr, run, argument);
	},
	[](arc_driver *) {}};
