/*
 * What to send. A chunk's first transmission lends its own mbuf to the device. Anything later is a
 * copy, because the device, or on a ring the peer, may hold that mbuf still.
 */
#include "tcp/tcp.h"

#define TSO_MAX_PAYLOAD (UINT16_MAX - sizeof(struct arc_tcp_template) - ARC_TCP_OPTIONS_MAX)
/* net_i40e and net_iavf refuse to cut smaller segments. */
#define TSO_MIN_MSS 256

/* The functions that send return false when the burst or the pool has no room for it. */

static struct rte_mbuf *
add_empty_frame(struct arc_tcp *tcp, struct arc_burst *burst)
{
	struct rte_mbuf *frame;

	if (arc_burst_is_full(burst))
		return NULL;
	frame = arc_interface_alloc(&tcp->stack->interface);
	if (frame != NULL)
		arc_burst_add(burst, frame);
	return frame;
}

static bool
send_empty(struct arc_tcp *tcp, struct arc_burst *burst, uint32_t seq, uint8_t flags, uint64_t now)
{
	struct rte_mbuf *frame = add_empty_frame(tcp, burst);

	if (frame != NULL)
		arc_tcp_emit(tcp, frame, seq, flags | RTE_TCP_ACK_FLAG, now);
	return frame != NULL;
}

static bool
send_acks(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	for (;;) {
		struct rte_mbuf *frame = add_empty_frame(tcp, burst);

		if (frame == NULL)
			return false;
		ARC_TCP_COUNT(tcp, tcp_pure_acks);
		arc_tcp_emit_ack(tcp, frame, now);
		if (tcp->rcv.extra_acks == 0)
			return true;
		tcp->rcv.extra_acks--;
		tcp->wants |= ARC_TCP_WANT_ACK;
	}
}

static inline uint8_t
data_flags(const struct arc_tcp *tcp, uint32_t end)
{
	return RTE_TCP_ACK_FLAG | (end == tcp->snd.end ? RTE_TCP_PSH_FLAG : 0);
}

static bool
send_copy(struct arc_tcp *tcp, struct arc_burst *burst, struct arc_chunk *chunk, uint32_t skip,
          uint32_t len, uint64_t now)
{
	struct rte_mbuf *frame = add_empty_frame(tcp, burst);

	if (frame == NULL)
		return false;
	memcpy(rte_pktmbuf_mtod(frame, void *),
	       (const char *)chunk->mbuf->buf_addr + chunk->offset + skip, len);
	frame->pkt_len = frame->data_len = (uint16_t)len;
	arc_tcp_emit(tcp, frame, chunk->seq + skip, data_flags(tcp, chunk->seq + skip + len), now);
	chunk->sent_at = now;
	return true;
}

static bool
resend(struct arc_tcp *tcp, struct arc_burst *burst, struct arc_chunk *chunk, uint32_t skip,
       uint32_t len, uint64_t now)
{
	if (!send_copy(tcp, burst, chunk, skip, len, now))
		return false;
	ARC_TCP_COUNT(tcp, tcp_retransmits);
	chunk->resent = true;
	arc_tcp_note_retransmission(tcp, len, now);
	return true;
}

/* The congestion window, less the bytes that are thought to be in the network (RFC 6675). */
static inline uint32_t
congestion_room(const struct arc_tcp *tcp)
{
	const struct arc_tcp_sender *snd = &tcp->snd;
	uint32_t pipe = snd->nxt - snd->una - snd->sacked - snd->lost;

	pipe -= ARC_MIN(pipe, (uint32_t)tcp->loss.dupacks * snd->mss);
	return tcp->cc.cwnd - ARC_MIN(pipe, tcp->cc.cwnd);
}

static inline uint32_t
window_room(const struct arc_tcp_sender *snd)
{
	return snd->wnd - ARC_MIN(snd->nxt - snd->una, snd->wnd);
}

static bool
send_lost(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	struct arc_chunk *chunk = tcp->snd.queue.head;

	while (tcp->snd.lost > 0) {
		uint32_t len;

		while (chunk->lost == 0)
			chunk = chunk->next;
		len = ARC_MIN(chunk->lost, tcp->snd.mss);
		if (len > congestion_room(tcp) && !(tcp->wants & ARC_TCP_WANT_RETRANSMIT)) {
			tcp->cc.limited = true;
			break;
		}
		if (!resend(tcp, burst, chunk, arc_tcp_sent_part(tcp, chunk) - chunk->lost, len,
		            now))
			return false;
		arc_tcp_set_lost(tcp, chunk, chunk->lost - len);
		tcp->wants &= ~ARC_TCP_WANT_RETRANSMIT;
		if (chunk == tcp->snd.queue.head)
			arc_tcp_arm_retransmit(tcp, now);
	}
	tcp->wants &= ~ARC_TCP_WANT_RETRANSMIT;
	return true;
}

/* Chains whole chunks, starting with one that fits, into a frame of up to limit bytes. */
static inline void
send_in_place(struct arc_tcp *tcp, struct arc_burst *burst, uint32_t limit, uint64_t now)
{
	const struct arc_interface *interface = &tcp->stack->interface;
	struct arc_tcp_sender *snd = &tcp->snd;
	struct arc_chunk *chunk = snd->unsent;
	struct rte_mbuf *frame = chunk->mbuf;
	bool tso = interface->tso && snd->mss >= TSO_MIN_MSS;
	uint32_t len = 0;

	limit = ARC_MIN(limit, tso ? (uint32_t)TSO_MAX_PAYLOAD : snd->mss);
	for (;;) {
		struct rte_mbuf *mbuf = chunk->mbuf;

		rte_mbuf_refcnt_set(mbuf, 2);
		mbuf->data_len = chunk->len;
		len += chunk->len;
		chunk->sent_at = now;
		chunk = chunk->next;
		if (chunk == NULL || len + chunk->len > limit ||
		    frame->nb_segs == interface->max_mbufs)
			break;
		mbuf->next = chunk->mbuf;
		frame->nb_segs++;
	}
	frame->pkt_len = len;
	arc_tcp_emit(tcp, frame, snd->nxt, data_flags(tcp, snd->nxt + len), now);
	arc_burst_add(burst, frame);
	snd->nxt += len;
	snd->unsent = chunk;
}

/* Sends one frame of at most limit bytes, which is not zero. */
static inline bool
send_next(struct arc_tcp *tcp, struct arc_burst *burst, uint32_t limit, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;
	struct arc_chunk *chunk = snd->unsent;
	uint32_t skip = snd->nxt - chunk->seq;
	uint32_t len = ARC_MIN(chunk->len - skip, ARC_MIN(limit, snd->mss));
	bool was_idle = snd->una == snd->nxt;

	if (arc_burst_is_full(burst))
		return false;
	if (ARC_LIKELY(len == chunk->len && chunk->offset == ARC_PAYLOAD_OFFSET)) {
		send_in_place(tcp, burst, limit, now);
	} else {
		if (!send_copy(tcp, burst, chunk, skip, len, now))
			return false;
		snd->nxt += len;
		if (snd->nxt == arc_chunk_end(chunk))
			snd->unsent = chunk->next;
	}
	snd->sent_at = now;
	if (was_idle) {
		/* With the timer running, the window was closed: that backing off is over. */
		if (ARC_UNLIKELY(tcp->retransmit_at != ARC_NEVER))
			tcp->cc.backoff = 0;
		snd->progress_at = arc_tcp_attended_time(tcp, now);
		arc_tcp_arm_retransmit(tcp, now);
	}
	return true;
}

static inline uint32_t
next_len(const struct arc_tcp_sender *snd)
{
	return ARC_MIN(arc_chunk_end(snd->unsent) - snd->nxt, (uint32_t)snd->mss);
}

static inline bool
send_new(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;

	if (snd->unsent != NULL && snd->una == snd->nxt)
		arc_tcp_cwnd_restart(tcp, now);
	while (snd->unsent != NULL && snd->lost == 0) {
		uint32_t window = window_room(snd);
		uint32_t congestion = congestion_room(tcp);

		if (next_len(snd) > congestion) {
			tcp->cc.limited = true;
			break;
		}
		/* A sliver of window is used only if no ACK is coming that could widen it. */
		if (next_len(snd) > window && (window == 0 || snd->una != snd->nxt)) {
			if (tcp->retransmit_at == ARC_NEVER) {
				snd->progress_at = arc_tcp_attended_time(tcp, now);
				arc_tcp_arm_retransmit(tcp, now);
			}
			break;
		}
		if (!send_next(tcp, burst, ARC_MIN(window, congestion), now))
			return false;
		arc_tcp_arm_probe(tcp, now);
	}
	return true;
}

/* New data if the peer has room for it, else the last segment again (RFC 8985, section 7.3). */
static bool
send_loss_probe(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;
	struct arc_chunk *last = snd->queue.head;
	uint32_t len = 0;

	if (last == NULL || snd->una == snd->nxt || snd->lost > 0)
		return true;
	if (snd->unsent != NULL && next_len(snd) <= window_room(snd)) {
		if (!send_next(tcp, burst, next_len(snd), now))
			return false;
	} else {
		while (arc_seq_before(arc_chunk_end(last), snd->nxt))
			last = last->next;
		len = ARC_MIN(snd->nxt - last->seq, (uint32_t)snd->mss);
		if (!resend(tcp, burst, last, snd->nxt - last->seq - len, len, now))
			return false;
	}
	ARC_TCP_COUNT(tcp, tcp_loss_probes);
	tcp->loss.probing = true;
	tcp->loss.probe_len = (uint16_t)len;
	tcp->loss.probe_end = snd->nxt;
	tcp->probe_at = ARC_NEVER;
	return true;
}

static bool
send_syn(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	struct rte_mbuf *frame;

	/* The ARP answer wakes the connection again. */
	if (!tcp->next_hop.neighbour->resolved)
		return true;
	frame = add_empty_frame(tcp, burst);
	if (frame == NULL)
		return false;
	if (tcp->snd.sent_at != 0)
		ARC_TCP_COUNT(tcp, tcp_retransmits);
	arc_tcp_emit_syn(tcp, frame, now);
	arc_tcp_arm_retransmit(tcp, now);
	tcp->snd.sent_at = now;
	tcp->syns_sent += tcp->syns_sent < UINT8_MAX;
	tcp->wants = 0;
	return true;
}

static bool
send_fin(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;

	if (tcp->idle_at == ARC_NEVER && !arc_tcp_has_owner(tcp))
		arc_tcp_limit_closing(tcp, now);
	if (snd->queue.head != NULL)
		return true;
	if (!send_empty(tcp, burst, snd->end, RTE_TCP_FIN_FLAG, now))
		return false;
	if (snd->fin_sent)
		ARC_TCP_COUNT(tcp, tcp_retransmits);
	else
		snd->progress_at = arc_tcp_attended_time(tcp, now);
	snd->fin_sent = true;
	snd->nxt = snd->end + 1;
	arc_tcp_arm_retransmit(tcp, now);
	tcp->wants &= ~ARC_TCP_WANT_CONTROL;
	return true;
}

/* The peer discards it, so an acknowledgement that it carries must be sent again. */
static bool
send_poke(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	bool owes_ack = (tcp->wants & ARC_TCP_WANT_ACK) || tcp->rcv.ack_sent != tcp->rcv.nxt;

	if (!send_empty(tcp, burst, tcp->snd.una - 1, 0, now))
		return false;
	tcp->wants &= ~ARC_TCP_WANT_POKE;
	if (owes_ack)
		tcp->wants |= ARC_TCP_WANT_ACK;
	return true;
}

/* Everything that precedes new data. */
static bool
send_urgent(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	const struct arc_tcp_receiver *rcv = &tcp->rcv;
	/* Data segments have no room for SACK blocks, and do not count as duplicate ACKs. */
	bool reports_loss =
		rcv->reassembly.head != NULL || rcv->duplicate.start != rcv->duplicate.end;

	if ((tcp->wants & ARC_TCP_WANT_ACK) && reports_loss && !send_acks(tcp, burst, now))
		return false;
	if (!send_lost(tcp, burst, now))
		return false;
	if ((tcp->wants & ARC_TCP_WANT_LOSS_PROBE) && !send_loss_probe(tcp, burst, now))
		return false;
	tcp->wants &= ~ARC_TCP_WANT_LOSS_PROBE;
	if ((tcp->wants & ARC_TCP_WANT_POKE) && !send_poke(tcp, burst, now))
		return false;
	return !(tcp->wants & ARC_TCP_WANT_CONTROL) || send_fin(tcp, burst, now);
}

static inline bool
send_all(struct arc_tcp *tcp, struct arc_burst *burst, uint64_t now)
{
	if (ARC_UNLIKELY(tcp->state == ARC_TCP_SYN_SENT))
		return send_syn(tcp, burst, now);
	if (ARC_UNLIKELY(tcp->state == ARC_TCP_RESETTING)) {
		if (!send_empty(tcp, burst, tcp->snd.nxt, RTE_TCP_RST_FLAG, now))
			return false;
		ARC_TCP_COUNT(tcp, tcp_resets_out);
		arc_tcp_free(tcp);
		return true;
	}
	if (ARC_UNLIKELY(tcp->wants | tcp->snd.lost) && !send_urgent(tcp, burst, now))
		return false;
	if (!send_new(tcp, burst, now))
		return false;
	return !(tcp->wants & ARC_TCP_WANT_ACK) || send_acks(tcp, burst, now);
}

/* One pass. A connection that could not finish goes to the back, so that none is starved. */
void
arc_tcp_output(struct arc_stack *stack, struct arc_burst *burst, uint64_t now)
{
	const struct arc_tcp *last = TAILQ_LAST(&stack->ready, arc_tcp_list);
	struct arc_tcp *tcp = NULL;

	while (tcp != last && !arc_burst_is_full(burst)) {
		tcp = TAILQ_FIRST(&stack->ready);
		TAILQ_REMOVE(&stack->ready, tcp, ready_link);
		tcp->ready = false;
		if (!send_all(tcp, burst, now))
			arc_tcp_wake(tcp, 0);
	}
}
