/* Which segments are believed: RFC 9293 section 3.10.7, with RFC 5961 and RFC 7323. */
#include "tcp/tcp.h"

#define TIMESTAMP_LIFETIME (ARC_SECOND * 86400 * 24)
#define CONTROL_FLAGS (RTE_TCP_SYN_FLAG | RTE_TCP_FIN_FLAG | RTE_TCP_RST_FLAG | RTE_TCP_ACK_FLAG)

/* Header prediction: the next segment in order, while nothing is lost in either direction. */
static inline bool
is_predicted(const struct arc_tcp *tcp, const struct arc_segment *segment)
{
	return tcp->state == ARC_TCP_ESTABLISHED && segment->seq == tcp->rcv.nxt &&
	       (segment->flags & CONTROL_FLAGS) == RTE_TCP_ACK_FLAG &&
	       arc_seq_within(segment->ack, tcp->snd.una, tcp->snd.nxt) &&
	       (segment->len > 0 || segment->ack != tcp->snd.una) &&
	       segment->has_timestamp == tcp->timestamps &&
	       (!tcp->timestamps || !arc_seq_before(segment->ts_value, tcp->rcv.ts_recent)) &&
	       segment->len <= tcp->rcv.wnd && tcp->rcv.reassembly.head == NULL &&
	       (segment->sack_count | tcp->rcv.fin_seen | tcp->snd.sacked | tcp->snd.lost |
	        tcp->loss.phase | tcp->loss.probing | tcp->loss.probe_len | tcp->loss.dupacks) == 0;
}

static inline void
note_heard(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	tcp->rcv.heard_at = now;
	if (!arc_seq_after(segment->seq, tcp->rcv.nxt_acked))
		tcp->rcv.ts_recent = segment->ts_value;
}

/* The limit is per connection, since a shared one would let a third party count our answers. */
static void
challenge(struct arc_tcp *tcp, uint64_t now)
{
	if (now < tcp->may_challenge_at)
		return;
	tcp->may_challenge_at = now + tcp->stack->options->tcp_min_rto;
	ARC_TCP_COUNT(tcp, tcp_challenge_acks);
	tcp->rcv.may_hold = false;
	arc_tcp_wake(tcp, ARC_TCP_WANT_ACK);
}

/* Two ends that disagree could trade empty segments for ever, but not ones that carry something. */
static void
answer_unacceptable(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	if (segment->len > 0 || (segment->flags & RTE_TCP_FIN_FLAG))
		arc_tcp_ack_urgently(tcp);
	else
		challenge(tcp, now);
}

static void
input_reset(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	const struct arc_tcp_receiver *rcv = &tcp->rcv;
	/* A peer that has forgotten us takes the number from our last acknowledgement. */
	bool exact = segment->seq == rcv->nxt || segment->seq == rcv->ack_sent;

	if (tcp->state == ARC_TCP_TIME_WAIT) { /* RFC 1337 */
		ARC_TCP_COUNT(tcp, tcp_drop_reset);
	} else if (exact) {
		ARC_TCP_COUNT(tcp, tcp_resets_in);
		arc_tcp_fail(tcp, "connection reset by the server", false);
	} else {
		ARC_TCP_COUNT(tcp, tcp_drop_reset);
		if (segment->seq - rcv->nxt < rcv->wnd)
			challenge(tcp, now);
	}
}

static bool
check_sequence(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;
	uint32_t len = segment->len + ((segment->flags & RTE_TCP_FIN_FLAG) != 0);
	uint32_t ahead = segment->seq - rcv->nxt;
	uint32_t behind = rcv->nxt - segment->seq;

	if (ahead < rcv->wnd + (len == 0) || behind < len)
		return true;
	if (len > 0 && behind <= rcv->wnd) {
		ARC_TCP_COUNT(tcp, tcp_drop_duplicate);
		rcv->duplicate = (struct arc_seq_range){segment->seq, segment->seq + len};
	} else {
		ARC_TCP_COUNT(tcp, tcp_drop_out_of_window);
	}
	answer_unacceptable(tcp, segment, now);
	return false;
}

static bool
check_timestamp(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	if (!tcp->timestamps)
		return true;
	if (segment->has_timestamp) {
		if (!arc_seq_before(segment->ts_value, tcp->rcv.ts_recent) ||
		    now - tcp->rcv.heard_at > TIMESTAMP_LIFETIME)
			return true;
		answer_unacceptable(tcp, segment, now);
	}
	ARC_TCP_COUNT(tcp, tcp_drop_timestamp);
	return false;
}

static bool
check_ack(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	if (segment->flags & RTE_TCP_ACK_FLAG) {
		if (arc_seq_within(segment->ack, tcp->snd.una - tcp->snd.max_wnd, tcp->snd.nxt))
			return true;
		challenge(tcp, now);
	}
	ARC_TCP_COUNT(tcp, tcp_drop_bad_ack);
	return false;
}

static bool
input_synchronized(struct arc_tcp *tcp, struct arc_segment *segment, struct rte_mbuf *frame,
                   uint64_t now)
{
	if (segment->flags & RTE_TCP_RST_FLAG) {
		input_reset(tcp, segment, now);
		return false;
	}
	if (segment->flags & RTE_TCP_SYN_FLAG) {
		ARC_TCP_COUNT(tcp, tcp_drop_syn);
		challenge(tcp, now);
		return false;
	}
	if (!check_sequence(tcp, segment, now) || !check_timestamp(tcp, segment, now) ||
	    !check_ack(tcp, segment, now))
		return false;

	note_heard(tcp, segment, now);
	tcp->unreachable_from = 0;
	if (!arc_seq_before(segment->ack, tcp->snd.una))
		arc_tcp_ack(tcp, segment, now);
	return tcp->state != ARC_TCP_FREE && arc_tcp_receive(tcp, segment, frame, now);
}

bool
arc_tcp_input(struct arc_stack *stack, const struct arc_packet *packet, struct rte_mbuf *frame,
              uint64_t now)
{
	struct arc_counters *counters = stack->interface.counters;
	struct arc_segment segment;
	struct arc_tcp *tcp;

	ARC_COUNT(counters, tcp_segments_in);
	if (ARC_UNLIKELY(!arc_segment_parse(&segment, packet))) {
		ARC_COUNT(counters, tcp_drop_malformed);
		return false;
	}
	tcp = arc_tcp_find(stack, segment.remote, segment.local_port);
	if (ARC_UNLIKELY(!arc_interface_tcp_is_intact(&stack->interface, packet))) {
		ARC_COUNT(counters, tcp_drop_checksum);
		if (tcp != NULL && tcp->bad_checksums < UINT8_MAX)
			tcp->bad_checksums++;
		arc_stack_note_damaged(stack, packet, now);
		return false;
	}
	if (ARC_UNLIKELY(tcp == NULL)) {
		ARC_COUNT(counters, tcp_drop_no_connection);
		arc_tcp_refuse(stack, packet, &segment);
		return false;
	}

	tcp->bad_checksums = 0;
	if (ARC_LIKELY(is_predicted(tcp, &segment))) {
		ARC_COUNT(counters, tcp_segments_predicted);
		note_heard(tcp, &segment, now);
		arc_tcp_ack_plain(tcp, &segment, now);
		if (segment.len > 0)
			arc_tcp_receive_in_order(tcp, &segment, frame, now);
	} else if (tcp->state == ARC_TCP_SYN_SENT) {
		arc_tcp_handshake_input(tcp, packet, &segment, now);
	} else if (tcp->state == ARC_TCP_RESETTING) {
		ARC_COUNT(counters, tcp_drop_after_close);
	} else {
		return input_synchronized(tcp, &segment, frame, now);
	}
	return false;
}
