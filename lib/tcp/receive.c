/* Delivering data, and when to acknowledge it. */
#include "net/frame.h"
#include "tcp/tcp.h"

/* Linux counts its window in packets, however small, and BBR's goes down to four. */
#define SEGMENTS_PER_ACK 3
/* After a loss the peer's window may be one segment, and it grows only by our acknowledgements. */
#define QUICK_ACKS 2
#define DUPLICATE_ACK_THRESHOLD 3
/* A peer that keeps waiting for the held byte, as Nagle's algorithm does, is spared for a while. */
#define MAX_EXPIRED_HOLDS 3
#define HOLD_PAUSE (60 * ARC_SECOND)

void
arc_tcp_ack_urgently(struct arc_tcp *tcp)
{
	tcp->rcv.quick_acks = QUICK_ACKS;
	tcp->rcv.may_hold = false;
	arc_tcp_wake(tcp, ARC_TCP_WANT_ACK);
}

static void
expire_hold(struct arc_tcp *tcp, uint64_t now)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;

	ARC_TCP_COUNT(tcp, tcp_ack_holds_expired);
	rcv->may_hold = false;
	/* The peer is not to blame for a request still on its way, or for a reply that was lost. */
	if (tcp->snd.una != tcp->snd.end || rcv->tail_lost)
		return;
	rcv->expired_holds += rcv->expired_holds < MAX_EXPIRED_HOLDS;
	if (rcv->expired_holds == MAX_EXPIRED_HOLDS)
		rcv->holds_resume_at = now + HOLD_PAUSE;
}

void
arc_tcp_ack_timeout(struct arc_tcp *tcp, uint64_t now)
{
	if (tcp->rcv.may_hold && tcp->rcv.nxt_acked == tcp->rcv.nxt)
		expire_hold(tcp, now);
	arc_tcp_wake(tcp, ARC_TCP_WANT_ACK);
}

static inline void
schedule_ack(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	const struct arc_options *options = tcp->stack->options;
	struct arc_tcp_receiver *rcv = &tcp->rcv;

	if (ARC_UNLIKELY(rcv->quick_acks > 0)) {
		rcv->quick_acks--;
		rcv->may_hold = rcv->tail_lost = false;
		arc_tcp_wake(tcp, ARC_TCP_WANT_ACK);
		return;
	}
	if (rcv->ack_sent != rcv->nxt_acked)
		rcv->expired_holds = 0;
	rcv->may_hold = options->tcp_ack_hold != 0 && now >= rcv->holds_resume_at &&
	                tcp->state == ARC_TCP_ESTABLISHED;
	rcv->more_coming = !(segment->flags & RTE_TCP_PSH_FLAG);
	if (++rcv->unacked_segments >= SEGMENTS_PER_ACK || options->tcp_ack_delay == 0 ||
	    rcv->nxt - rcv->nxt_acked >= ARC_MIN(2U * tcp->snd.mss, rcv->wnd / 4))
		arc_tcp_wake(tcp, ARC_TCP_WANT_ACK);
	else if (now + options->tcp_ack_delay < tcp->ack_at)
		arc_tcp_set_deadline(tcp, &tcp->ack_at, now + options->tcp_ack_delay);
}

static inline bool
deliver(struct arc_tcp *tcp, const struct rte_mbuf *frame, uint32_t offset, uint32_t len)
{
	struct arc_frame_reader reader = {frame, offset, len};

	tcp->rcv.nxt += len;
	if (ARC_UNLIKELY(tcp->state != ARC_TCP_ESTABLISHED && !tcp->is_half_closed)) {
		ARC_TCP_COUNT(tcp, tcp_drop_after_close);
		return true;
	}
	while (reader.left > 0) {
		uint32_t piece;
		const char *data = arc_frame_read(&reader, &piece);

		if (ARC_UNLIKELY(!tcp->stream.events->received(tcp->stream.owner, data, piece))) {
			arc_tcp_abort(tcp);
			return false;
		}
	}
	return true;
}

bool
arc_tcp_receive_in_order(struct arc_tcp *tcp, const struct arc_segment *segment,
                         const struct rte_mbuf *frame, uint64_t now)
{
	if (!deliver(tcp, frame, segment->offset, segment->len))
		return false;
	schedule_ack(tcp, segment, now);
	return true;
}

/* Returns false if the owner aborted the stream. */
static bool
deliver_reassembled(struct arc_tcp *tcp)
{
	struct arc_chunk_list *list = &tcp->rcv.reassembly;
	struct arc_chunk *chunk;

	while ((chunk = list->head) != NULL && !arc_seq_after(chunk->seq, tcp->rcv.nxt)) {
		uint32_t seen = tcp->rcv.nxt - chunk->seq;

		if (seen < chunk->len &&
		    !deliver(tcp, chunk->mbuf, chunk->offset + seen, chunk->len - seen))
			return false;
		list->head = chunk->next;
		arc_chunk_free_received(tcp, chunk);
	}
	return true;
}

/* Cuts off what we already have and what lies beyond the window, and notes a FIN. */
static void
trim(struct arc_tcp_receiver *rcv, struct arc_segment *segment)
{
	uint32_t room;

	if (arc_seq_before(segment->seq, rcv->nxt)) {
		uint32_t seen = rcv->nxt - segment->seq;

		rcv->duplicate = (struct arc_seq_range){segment->seq, rcv->nxt};
		segment->seq += seen;
		segment->offset += seen;
		segment->len -= seen;
	}
	room = rcv->nxt + rcv->wnd - segment->seq;
	if (segment->len > room) {
		segment->len = room;
	} else if (segment->flags & RTE_TCP_FIN_FLAG) {
		rcv->fin_seen = true;
		rcv->fin_seq = segment->seq + segment->len;
	}
}

static void
ask_for_more(struct arc_tcp *tcp)
{
	if (tcp->state == ARC_TCP_ESTABLISHED && tcp->stream.events->starved != NULL)
		tcp->stream.events->starved(tcp->stream.owner);
}

static bool
receive_ahead(struct arc_tcp *tcp, const struct arc_segment *segment, struct rte_mbuf *frame)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;

	if (segment->len == 0 && !(segment->flags & RTE_TCP_FIN_FLAG)) {
		/* The peer has sent more than we got. Only later data can make it see that. */
		if (!rcv->tail_lost && rcv->reassembly.head == NULL) {
			ARC_TCP_COUNT(tcp, tcp_reply_tails_lost);
			ask_for_more(tcp);
		}
		rcv->tail_lost = true;
		rcv->quick_acks = QUICK_ACKS;
		return false;
	}
	/* One ACK answers a whole burst, but a peer without SACK counts them. */
	if (!tcp->sack && (tcp->wants & ARC_TCP_WANT_ACK) &&
	    rcv->extra_acks < DUPLICATE_ACK_THRESHOLD)
		rcv->extra_acks++;
	arc_tcp_ack_urgently(tcp);
	if (segment->len == 0 || !arc_tcp_reassembly_add(tcp, segment, frame))
		return false;
	/* With fewer segments past the hole, Linux waits a timer tick in case they were reordered.
	 */
	if ((segment->flags & RTE_TCP_PSH_FLAG) && rcv->reassembly.mbufs < DUPLICATE_ACK_THRESHOLD)
		ask_for_more(tcp);
	return true;
}

bool
arc_tcp_receive(struct arc_tcp *tcp, struct arc_segment *segment, struct rte_mbuf *frame,
                uint64_t now)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;

	if (tcp->state >= ARC_TCP_CLOSING) {
		if (segment->len > 0)
			ARC_TCP_COUNT(tcp, tcp_drop_after_close);
		return false;
	}
	trim(rcv, segment);
	if (segment->seq != rcv->nxt)
		return receive_ahead(tcp, segment, frame);

	if (segment->len > 0) {
		if (rcv->reassembly.head != NULL || rcv->duplicate.start != rcv->duplicate.end)
			arc_tcp_ack_urgently(tcp);
		rcv->extra_acks = 0;
		if (!arc_tcp_receive_in_order(tcp, segment, frame, now) ||
		    !deliver_reassembled(tcp))
			return false;
	}
	if (rcv->fin_seen && rcv->fin_seq == rcv->nxt) {
		rcv->nxt++;
		arc_tcp_free_reassembly(tcp);
		arc_tcp_ack_urgently(tcp);
		arc_tcp_fin_received(tcp, now);
	} else if (rcv->fin_seen && arc_seq_before(rcv->fin_seq, rcv->nxt)) {
		rcv->fin_seen = false;
	}
	return false;
}
