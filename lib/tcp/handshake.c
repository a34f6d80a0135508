/* The active open. */
#include "tcp/siphash.h"
#include "tcp/tcp.h"

#define DEFAULT_MSS 536
#define MIN_MSS 64
#define PROMPT_RETRIES 3

static uint8_t
our_window_shift(const struct arc_options *options)
{
	uint8_t shift = 0;

	while (options->tcp_window >> shift > UINT16_MAX)
		shift++;
	return shift;
}

static void
set_window(struct arc_tcp *tcp, uint8_t shift)
{
	uint16_t field = (uint16_t)ARC_MIN(tcp->stack->options->tcp_window >> shift, UINT16_MAX);

	tcp->rcv.wnd = (uint32_t)field << shift;
	tcp->headers.tcp.rx_win = rte_cpu_to_be_16(field);
}

void
arc_tcp_open(struct arc_tcp *tcp, uint64_t now)
{
	struct arc_stack *stack = tcp->stack;
	uint64_t hash = arc_siphash(stack->params.secret,
	                            (uint64_t)stack->interface.ip << 32 | tcp->remote.ip,
	                            (uint64_t)tcp->local_port << 16 | tcp->remote.port);

	/* RFC 6528: a keyed hash of the addresses, plus a clock that ticks every 4 microseconds. */
	tcp->snd.una = (uint32_t)hash + (uint32_t)(now >> 12);
	tcp->snd.nxt = tcp->snd.end = tcp->snd.una + 1;
	tcp->snd.progress_at = arc_tcp_attended_time(tcp, now);
	tcp->ts_offset = (uint32_t)(hash >> 32);
	tcp->cc.rto = stack->options->tcp_initial_rto;
	tcp->path_mtu = stack->interface.mtu;
	tcp->path_mtu_until = ARC_NEVER;
	tcp->state = ARC_TCP_SYN_SENT;
	arc_tcp_build_template(tcp);
	set_window(tcp, 0);
	arc_tcp_arm_retransmit(tcp, now);
	arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
}

unsigned int
arc_tcp_write_syn_options(const struct arc_tcp *tcp, uint8_t *options, uint64_t now)
{
	const struct arc_options *settings = tcp->stack->options;
	uint32_t mss = tcp->stack->interface.mtu - ARC_IPV4_HEADER_LEN - ARC_TCP_HEADER_LEN;
	unsigned int len = 8;

	arc_store_be32(options, ARC_TCP_OPTION_MSS << 24 | 4 << 16 | mss);
	arc_store_be32(options + 4, ARC_TCP_OPTION_NOP << 24 | ARC_TCP_OPTION_WINDOW_SCALE << 16 |
	                                    3 << 8 | our_window_shift(settings));
	if (settings->tcp_sack) {
		arc_store_be32(options + len, ARC_TCP_OPTION_NOP << 24 | ARC_TCP_OPTION_NOP << 16 |
		                                      ARC_TCP_OPTION_SACK_PERMITTED << 8 | 2);
		len += 4;
	}
	if (settings->tcp_timestamps) {
		arc_store_be32(options + len, ARC_TCP_TIMESTAMP_PREFIX);
		arc_store_be32(options + len + 4, arc_tcp_timestamp(tcp, now));
		arc_store_be32(options + len + 8, 0);
		len += ARC_TCP_TIMESTAMP_LEN;
	}
	return len;
}

static void
agree_options(struct arc_tcp *tcp, const struct arc_segment *segment)
{
	const struct arc_options *options = tcp->stack->options;

	tcp->sack = options->tcp_sack && segment->sack_permitted;
	tcp->timestamps = options->tcp_timestamps && segment->has_timestamp;
	tcp->rcv.ts_recent = segment->ts_value;
	if (segment->has_window_shift) {
		tcp->snd.window_shift = segment->window_shift;
		set_window(tcp, our_window_shift(options));
	}
	tcp->peer_mss = segment->mss == 0 ? DEFAULT_MSS : ARC_MAX(segment->mss, MIN_MSS);
	arc_tcp_size_segments(tcp);
}

/* Data on a SYN-ACK is not acknowledged, so the peer sends it again. */
static void
establish(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now)
{
	agree_options(tcp, segment);
	tcp->rcv.nxt = tcp->rcv.nxt_acked = tcp->rcv.ack_sent = segment->seq + 1;
	tcp->rcv.heard_at = now;
	tcp->loss.recover = tcp->snd.una;
	tcp->snd.una = tcp->loss.fack = segment->ack;
	tcp->snd.wnd = tcp->snd.max_wnd = segment->window;
	tcp->snd.wl1 = segment->seq;

	tcp->cc.backoff = 0;
	if (tcp->syns_sent == 1)
		arc_tcp_rtt_sample(tcp, tcp->snd.sent_at, now);
	/* RFC 6928: more than one lost SYN is a sign of congestion. */
	tcp->cc.cwnd = tcp->syns_sent > 2 ? tcp->snd.mss : arc_tcp_initial_window(tcp);
	tcp->cc.ssthresh = UINT32_MAX;

	tcp->state = ARC_TCP_ESTABLISHED;
	tcp->unreachable_from = 0;
	tcp->retransmit_at = ARC_NEVER;
	arc_tcp_arm_keepalive(tcp, now);
	tcp->wants = 0;
	arc_tcp_wake(tcp, ARC_TCP_WANT_ACK);
	tcp->stream.events->connected(tcp->stream.owner);
}

/*
 * The peer still has a connection on these ports, from before we restarted. The RST clears it, so
 * the next SYN need not wait for a timeout.
 */
static void
evict_stale_peer(struct arc_tcp *tcp, const struct arc_packet *packet,
                 const struct arc_segment *segment)
{
	ARC_TCP_COUNT(tcp, tcp_stale_peers);
	arc_tcp_refuse(tcp->stack, packet, segment);
	if (tcp->stale_answers < PROMPT_RETRIES) {
		tcp->stale_answers++;
		tcp->syns_sent = 0;
		arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
	}
}

void
arc_tcp_handshake_input(struct arc_tcp *tcp, const struct arc_packet *packet,
                        const struct arc_segment *segment, uint64_t now)
{
	bool has_ack = segment->flags & RTE_TCP_ACK_FLAG;
	bool reset = segment->flags & RTE_TCP_RST_FLAG;
	bool answers_syn = has_ack && segment->ack == tcp->snd.nxt && tcp->snd.sent_at != 0;

	if (answers_syn && reset) {
		ARC_TCP_COUNT(tcp, tcp_resets_in);
		arc_tcp_fail(tcp, "connection refused", false);
	} else if (answers_syn && (segment->flags & RTE_TCP_SYN_FLAG)) {
		establish(tcp, segment, now);
	} else if (has_ack && !answers_syn && !reset) {
		evict_stale_peer(tcp, packet, segment);
	} else {
		ARC_TCP_COUNT(tcp, tcp_drop_handshake);
	}
}
