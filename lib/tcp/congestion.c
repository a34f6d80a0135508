/* Round-trip time (RFC 6298) and the congestion window (RFC 5681), in nanoseconds and bytes. */
#include "tcp/tcp.h"

#define MAX_WINDOW (1U << 30)
#define SAMPLES_PER_PROBE_DECAY 8
/* RFC 5681 says one timeout, but ours is shorter than an ordinary pause between requests. */
#define IDLE_RESTART ARC_SECOND

void
arc_tcp_rtt_sample(struct arc_tcp *tcp, uint64_t sent_at, uint64_t now)
{
	struct arc_tcp_congestion *cc = &tcp->cc;
	struct arc_tcp_recovery *loss = &tcp->loss;
	uint64_t rtt = ARC_MAX(now - sent_at, 1);

	/* The answer may have lain unread for most of that time. */
	if (ARC_UNLIKELY(sent_at < tcp->stack->paused_until))
		return;
	if (ARC_UNLIKELY(cc->srtt == 0)) {
		cc->srtt = cc->min_rtt = rtt;
		cc->rttvar = rtt / 2;
	} else {
		uint64_t error = rtt > cc->srtt ? rtt - cc->srtt : cc->srtt - rtt;

		cc->rttvar = (3 * cc->rttvar + error) / 4;
		cc->srtt = (7 * cc->srtt + rtt) / 8;
		cc->min_rtt = ARC_MIN(cc->min_rtt, rtt);
	}
	/* The minimum bounds the margin, as in Linux, so a long steady path keeps one too. */
	cc->rto = cc->srtt + ARC_MAX(4 * cc->rttvar, tcp->stack->options->tcp_min_rto);

	if (ARC_UNLIKELY(loss->probe_shift > 0) && ++loss->probe_decay == SAMPLES_PER_PROBE_DECAY) {
		loss->probe_decay = 0;
		loss->probe_shift--;
	}
}

/* RFC 6928. */
uint32_t
arc_tcp_initial_window(const struct arc_tcp *tcp)
{
	return ARC_MIN(10U * tcp->snd.mss, ARC_MAX(2U * tcp->snd.mss, 14600U));
}

/* Counts bytes (RFC 3465), since a receiver that coalesces acknowledges many segments at once. */
void
arc_tcp_cwnd_grow(struct arc_tcp *tcp, uint32_t acked)
{
	struct arc_tcp_congestion *cc = &tcp->cc;

	if (cc->cwnd < cc->ssthresh) {
		cc->cwnd = ARC_MIN(cc->cwnd + ARC_MIN(acked, cc->cwnd), cc->ssthresh);
	} else if ((cc->acked += acked) >= cc->cwnd) {
		cc->acked -= cc->cwnd;
		cc->cwnd += tcp->snd.mss;
	}
	cc->cwnd = ARC_MIN(cc->cwnd, MAX_WINDOW);
}

/*
 * Halves the window rather than the flight, which is often one small request. That is safe because
 * the window grows only while it is in use.
 */
void
arc_tcp_cwnd_halve(struct arc_tcp *tcp)
{
	struct arc_tcp_congestion *cc = &tcp->cc;

	cc->cwnd = cc->ssthresh = ARC_MAX(cc->cwnd / 2, 2U * tcp->snd.mss);
	cc->acked = 0;
}

void
arc_tcp_cwnd_restart(struct arc_tcp *tcp, uint64_t now)
{
	if (now - tcp->snd.sent_at > IDLE_RESTART)
		tcp->cc.cwnd = ARC_MIN(tcp->cc.cwnd, arc_tcp_initial_window(tcp));
}
