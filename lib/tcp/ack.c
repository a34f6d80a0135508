/* What acknowledgements say about our data. */
#include "tcp/tcp.h"

/* What a cumulative acknowledgement covered. */
struct coverage {
	uint64_t sent_at; /* of the newest chunk that gives a round-trip time, or 0 */
	bool resent;      /* something that was sent twice, which spoils the measurement (Karn) */
	bool original;    /* and the timestamp shows that its earlier copy had arrived */
};

static inline void
update_window(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;

	if (segment->ack == snd->una && arc_seq_before(segment->seq, snd->wl1))
		return;
	snd->wl1 = segment->seq;
	snd->wnd = (uint32_t)segment->window << snd->window_shift;
	snd->max_wnd = ARC_MAX(snd->max_wnd, snd->wnd);
	/* A peer may keep its window closed for as long as it answers. */
	if (ARC_UNLIKELY(snd->wnd == 0))
		snd->progress_at = arc_tcp_attended_time(tcp, now);
}

/* Takes the first len bytes of a chunk off the scoreboard. */
static void
settle(struct arc_tcp *tcp, struct arc_chunk *chunk, uint32_t len, struct coverage *coverage,
       const struct arc_segment *segment, uint64_t now)
{
	bool original = chunk->resent && tcp->timestamps &&
	                arc_seq_before(segment->ts_echo, arc_tcp_timestamp(tcp, chunk->sent_at));

	coverage->resent |= chunk->resent;
	coverage->original |=
		chunk->resent && tcp->timestamps && tcp->loss.undo_at != 0 &&
		arc_seq_before(segment->ts_echo, arc_tcp_timestamp(tcp, tcp->loss.undo_at));
	if (chunk->sacked) {
		tcp->snd.sacked -= len;
		return;
	}
	if (!original)
		arc_tcp_rack_delivered(tcp, chunk, now);
	arc_tcp_set_lost(tcp, chunk, ARC_MIN(chunk->lost, arc_tcp_sent_part(tcp, chunk) - len));
}

static inline struct coverage
release_acked(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	struct coverage coverage = {0};
	struct arc_chunk *chunk;

	while ((chunk = tcp->snd.queue.head) != NULL && arc_seq_before(chunk->seq, segment->ack)) {
		uint32_t len = ARC_MIN(segment->ack - chunk->seq, (uint32_t)chunk->len);

		if (!chunk->sacked)
			coverage.sent_at = chunk->sent_at;
		if (ARC_UNLIKELY(chunk->resent | chunk->lost | tcp->snd.sacked))
			settle(tcp, chunk, len, &coverage, segment, now);
		if (ARC_UNLIKELY(len < chunk->len)) {
			chunk->seq += len;
			chunk->offset += len;
			chunk->len -= len;
			break;
		}
		arc_tcp_free_first_sent(tcp);
	}
	return coverage;
}

static inline struct coverage
advance(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	struct coverage coverage = release_acked(tcp, segment, now);
	bool measured = coverage.sent_at != 0 && !coverage.resent;

	if (ARC_LIKELY(measured))
		arc_tcp_rtt_sample(tcp, coverage.sent_at, now);
	/* Timestamps tell which copy is being answered, so the path is known to work again. */
	if (measured || tcp->timestamps)
		tcp->cc.backoff = 0;
	if (tcp->cc.limited && tcp->loss.phase != ARC_TCP_FAST_RECOVERY)
		arc_tcp_cwnd_grow(tcp, segment->ack - tcp->snd.una);
	tcp->snd.una = segment->ack;
	tcp->snd.progress_at = arc_tcp_attended_time(tcp, now);
	if (tcp->snd.sacked == 0)
		tcp->loss.fack = segment->ack;
	return coverage;
}

static inline void
restart_timers(struct arc_tcp *tcp, uint64_t now)
{
	if (tcp->snd.una == tcp->snd.nxt) {
		tcp->retransmit_at = tcp->probe_at = tcp->reorder_at = ARC_NEVER;
		tcp->cc.limited = false;
	} else {
		arc_tcp_arm_retransmit(tcp, now);
		arc_tcp_arm_probe(tcp, now);
	}
}

void
arc_tcp_ack_plain(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	update_window(tcp, segment, now);
	if (segment->ack != tcp->snd.una) {
		advance(tcp, segment, now);
		restart_timers(tcp, now);
	}
	if (tcp->snd.unsent != NULL)
		arc_tcp_wake(tcp, 0);
}

/* RFC 2883: the first block lies below the acknowledgement, or within the second block. */
static bool
reports_duplicate(const struct arc_segment *segment)
{
	const struct arc_seq_range *sacks = segment->sacks;

	if (segment->sack_count == 0 || !arc_seq_before(sacks[0].start, sacks[0].end))
		return false;
	return !arc_seq_after(sacks[0].end, segment->ack) ||
	       (segment->sack_count > 1 && !arc_seq_before(sacks[0].start, sacks[1].start) &&
	        !arc_seq_after(sacks[0].end, sacks[1].end));
}

static bool
is_sacked(const struct arc_chunk *chunk, const struct arc_seq_range *blocks, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		if (!arc_seq_before(chunk->seq, blocks[i].start) &&
		    !arc_seq_after(arc_chunk_end(chunk), blocks[i].end))
			return true;
	return false;
}

static void
mark_sacked(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;
	struct arc_seq_range blocks[ARC_TCP_SACK_MAX];
	unsigned int count = 0;
	uint32_t highest = snd->una;
	uint64_t sent_at = 0;

	for (unsigned int i = 0; i < segment->sack_count; i++) {
		struct arc_seq_range block = segment->sacks[i];

		if (!arc_seq_within(block.end, snd->una, snd->nxt) ||
		    !arc_seq_within(block.start, snd->una, block.end))
			continue;
		blocks[count++] = block;
		if (arc_seq_after(block.end, highest))
			highest = block.end;
	}
	for (struct arc_chunk *chunk = snd->queue.head;
	     chunk != NULL && arc_seq_before(chunk->seq, highest); chunk = chunk->next) {
		if (chunk->sacked || !is_sacked(chunk, blocks, count))
			continue;
		arc_tcp_rack_delivered(tcp, chunk, now);
		arc_tcp_set_lost(tcp, chunk, 0);
		chunk->sacked = true;
		snd->sacked += chunk->len;
		if (!chunk->resent)
			sent_at = chunk->sent_at;
	}
	if (sent_at != 0)
		arc_tcp_rtt_sample(tcp, sent_at, now);
}

/* RFC 5681, section 2. */
static bool
is_duplicate_ack(const struct arc_tcp *tcp, const struct arc_segment *segment)
{
	return segment->ack == tcp->snd.una && tcp->snd.una != tcp->snd.nxt &&
	       tcp->snd.queue.head != NULL && segment->len == 0 &&
	       !(segment->flags & RTE_TCP_FIN_FLAG) &&
	       (uint32_t)segment->window << tcp->snd.window_shift == tcp->snd.wnd;
}

void
arc_tcp_ack(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	struct arc_tcp_sender *snd = &tcp->snd;
	bool advanced = segment->ack != snd->una;

	if (!tcp->sack && is_duplicate_ack(tcp, segment))
		arc_tcp_duplicate_ack(tcp);
	update_window(tcp, segment, now);
	if (tcp->sack && reports_duplicate(segment))
		arc_tcp_duplicate_reported(tcp, segment->sacks[0]);
	if (advanced) {
		struct coverage coverage = advance(tcp, segment, now);

		arc_tcp_recovery_advance(tcp, coverage.resent, coverage.original);
	}
	if (tcp->sack) {
		mark_sacked(tcp, segment, now);
		arc_tcp_rack_detect(tcp, now);
	}
	if (advanced)
		restart_timers(tcp, now);

	if (advanced && snd->fin_sent)
		arc_tcp_fin_acked(tcp, now);
	else if (snd->unsent != NULL || snd->lost > 0 || tcp->wants != 0)
		arc_tcp_wake(tcp, 0);
}
