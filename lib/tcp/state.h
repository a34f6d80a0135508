/* What a stack and its connections remember. Private to this folder. */
#ifndef ARC_TCP_STATE_H
#define ARC_TCP_STATE_H

#include <sys/queue.h>

#include "core/util.h"
#include "net/arp.h"
#include "net/interface.h"
#include "tcp/segment.h"
#include "tcp/stack.h"
#include "tcp/timer.h"

enum arc_tcp_state {
	ARC_TCP_FREE,
	ARC_TCP_SYN_SENT,
	ARC_TCP_ESTABLISHED,
	/*
	 * From here on the stream has no owner, unless it is half closed. The peer's FIN ends it,
	 * so CLOSE-WAIT is no state.
	 */
	ARC_TCP_FIN_WAIT_1,
	ARC_TCP_FIN_WAIT_2,
	ARC_TCP_CLOSING,
	ARC_TCP_LAST_ACK,
	ARC_TCP_RESETTING, /* only a RST remains to be sent */
	ARC_TCP_TIME_WAIT,
};

enum arc_tcp_phase {
	ARC_TCP_OPEN,
	ARC_TCP_FAST_RECOVERY,
	ARC_TCP_TIMEOUT_RECOVERY,
};

/* What a connection has to send, apart from the data that its windows allow. */
enum arc_tcp_want {
	ARC_TCP_WANT_ACK = 1 << 0,
	ARC_TCP_WANT_CONTROL = 1 << 1, /* the SYN, FIN or RST that its state calls for */
	ARC_TCP_WANT_LOSS_PROBE = 1 << 2,
	ARC_TCP_WANT_POKE = 1 << 3,       /* an old sequence number, which the peer must answer */
	ARC_TCP_WANT_RETRANSMIT = 1 << 4, /* one lost segment, whatever the congestion window */
};

/*
 * A run of stream bytes in an mbuf: at most one segment of data to send, or one received frame that
 * is out of order. Once an mbuf has been to the device, only its payload bytes are relied on.
 */
struct arc_chunk {
	struct arc_chunk *next;
	struct rte_mbuf *mbuf;
	uint64_t sent_at; /* most recently */
	uint32_t seq;
	uint32_t offset; /* to send: in the mbuf's buffer; received: in the frame */
	uint16_t len;
	uint16_t lost; /* the last bytes of what was sent, which wait to be sent again */
	bool sacked;
	bool resent;
};

struct arc_chunk_list {
	struct arc_chunk *head;
	struct arc_chunk *tail;
	uint32_t mbufs;
};

/* The headers of every segment. The Ethernet header, tagged or not, ends where IPv4's begins. */
struct arc_tcp_template {
	uint8_t ether[24];
	struct rte_ipv4_hdr ip;
	struct rte_tcp_hdr tcp;
};

/* Names from RFC 9293. */
struct arc_tcp_sender {
	uint32_t una;
	uint32_t nxt;
	uint32_t end; /* after the last byte committed */
	uint32_t wnd;
	uint32_t wl1;
	uint32_t max_wnd;
	uint32_t sacked; /* bytes */
	uint32_t lost;   /* bytes */
	struct arc_chunk_list queue;
	struct arc_chunk *unsent; /* the chunk that holds nxt, or NULL */
	uint64_t sent_at;         /* of the latest new data, or of the SYN */
	uint64_t progress_at;     /* attended time; tcp-timeout counts from here */
	uint16_t mss;             /* payload bytes, after our options */
	uint16_t chunk_size;
	uint8_t window_shift;
	bool fin_sent;
};

struct arc_tcp_receiver {
	uint32_t nxt;
	uint32_t wnd;       /* constant: data in order is consumed as it arrives */
	uint32_t nxt_acked; /* nxt when we last sent a segment */
	uint32_t ack_sent;  /* the same, or one less while the last byte is held */
	uint32_t ts_recent;
	uint8_t unacked_segments;
	uint8_t quick_acks;    /* segments still to be acknowledged at once, after a loss */
	uint8_t extra_acks;    /* duplicates owed to a peer without SACK */
	uint8_t expired_holds; /* in a row */
	bool may_hold;
	bool more_coming; /* the last segment had no PSH */
	bool tail_lost;   /* an empty segment was ahead of nxt */
	bool fin_seen;    /* at fin_seq, which may be out of order */
	uint64_t heard_at;
	uint64_t holds_resume_at;
	struct arc_chunk_list reassembly;
	uint32_t fin_seq;
	uint32_t recent[ARC_TCP_SACK_MAX]; /* where segments arrived out of order, newest first */
	struct arc_seq_range duplicate;    /* to report by D-SACK, unless empty */
};

struct arc_tcp_congestion {
	uint64_t srtt; /* 0 until measured */
	uint64_t rttvar;
	uint64_t min_rtt;
	uint64_t rto;
	uint32_t cwnd;
	uint32_t ssthresh;
	uint32_t acked; /* bytes towards the next increase in congestion avoidance */
	bool limited;   /* the window has held data back since it was last empty */
	uint8_t backoff;
};

struct arc_tcp_recovery {
	uint8_t phase;
	uint8_t probe_shift; /* doubles the least probe timeout, after needless probes */
	uint8_t probe_decay;
	bool probing;       /* a loss probe is unanswered */
	uint16_t probe_len; /* bytes that it repeated, until it is known whether they were lost */
	uint16_t dupacks;   /* without SACK */
	uint32_t probe_end;
	uint32_t recover; /* the phase ends when this is acknowledged */

	/* RACK (RFC 8985): the most recently sent data that is known to have arrived. */
	uint64_t rack_sent_at;
	uint64_t rack_rtt;
	uint32_t rack_end;
	uint32_t fack;
	uint8_t reorder_steps;
	uint8_t reorder_persist;
	bool reordering_seen;

	/* For taking back a needless recovery. */
	bool undo_by_timestamp; /* the first retransmission is still unacknowledged */
	uint32_t undo_cwnd;     /* 0: nothing to take back */
	uint32_t undo_ssthresh;
	uint32_t undo_start;
	uint32_t undo_bytes; /* retransmitted, and not reported as duplicates */
	uint64_t undo_at;    /* of the first retransmission, or 0 */
};

struct arc_tcp {
	struct arc_stream stream;
	struct arc_stack *stack;
	struct arc_tcp *bucket_next;
	struct arc_endpoint remote;
	uint16_t local_port;
	uint8_t state;
	uint8_t wants;
	bool ready; /* on the stack's list of connections to send for */
	bool timestamps;
	bool sack;
	bool is_half_closed;   /* in FIN-WAIT, with an owner that still listens */
	uint8_t bad_checksums; /* since the last good segment */
	TAILQ_ENTRY(arc_tcp) ready_link;

	struct arc_tcp_template headers;
	uint32_t ip_sum;     /* of the template's IPv4 header */
	uint32_t pseudo_sum; /* of the pseudo-header, without a length */
	uint32_t ts_offset;

	/* Deadlines, ARC_NEVER when off. The timer wakes no later than the first. */
	struct arc_timer timer;
	uint64_t retransmit_at; /* also probes a closed window */
	uint64_t probe_at;
	uint64_t reorder_at;
	uint64_t ack_at;
	uint64_t idle_at; /* keepalive; without an owner, the end */

	struct arc_tcp_sender snd;
	struct arc_tcp_receiver rcv;
	struct arc_tcp_congestion cc;
	struct arc_tcp_recovery loss;

	TAILQ_ENTRY(arc_tcp) pool_link;
	struct arc_neighbour_user next_hop;
	uint64_t may_challenge_at;
	uint64_t keepalive_since; /* the first probe of a silence */
	uint64_t give_up_at;      /* attended time: the end of keepalive probes, or of closing */
	uint64_t path_mtu_until;
	uint32_t unreachable_from; /* who last said so by ICMP, or 0 */
	uint16_t path_mtu;
	uint16_t peer_mss;
	uint8_t syns_sent;
	uint8_t stale_answers;
};

TAILQ_HEAD(arc_tcp_list, arc_tcp);

struct arc_stack {
	struct arc_timer_heap timers;
	struct arc_tcp_list ready;
	struct arc_tcp **buckets;
	uint32_t bucket_mask;
	uint32_t budget_left;
	uint32_t open_count; /* connections with an owner */
	struct arc_chunk *free_chunks;
	struct arc_chunk *reserved; /* lent to the caller, and not yet on a queue */
	const struct arc_options *options;
	uint64_t paused_for;   /* in all; see arc_stack_paused() */
	uint64_t paused_until; /* the end of the latest pause */
	struct arc_interface interface;
	struct arc_arp arp;

	/* Each oldest first. */
	struct arc_tcp_list unused;
	struct arc_tcp_list lingering;
	struct arc_tcp_list time_wait;
	unsigned int lingering_count;

	struct arc_stack_params params;
	uint64_t port_draws;
	uint64_t timers_run_at;
	uint64_t oversized_until; /* a frame above the MTU was dropped a short while before */
	struct arc_tcp *connections;
	struct arc_chunk *chunks;
	char diagnosis[256];
};

#define ARC_TCP_COUNT(tcp, name) ARC_COUNT((tcp)->stack->interface.counters, name)

static inline bool
arc_tcp_has_owner(const struct arc_tcp *tcp)
{
	return tcp->state == ARC_TCP_ESTABLISHED || tcp->state == ARC_TCP_SYN_SENT ||
	       tcp->is_half_closed;
}

/* A clock that stands still during our own pauses. A peer is given up only by this one. */
static inline uint64_t
arc_tcp_attended_time(const struct arc_tcp *tcp, uint64_t now)
{
	return now - tcp->stack->paused_for;
}

/* Has the next arc_stack_output() look at the connection. */
static inline void
arc_tcp_wake(struct arc_tcp *tcp, unsigned int wants)
{
	tcp->wants |= wants;
	if (!tcp->ready) {
		tcp->ready = true;
		TAILQ_INSERT_TAIL(&tcp->stack->ready, tcp, ready_link);
	}
}

static inline void
arc_tcp_set_deadline(struct arc_tcp *tcp, uint64_t *deadline, uint64_t at)
{
	*deadline = at;
	arc_timer_wake_by(&tcp->stack->timers, &tcp->timer, at);
}

/* A connection without an owner has tcp-timeout from now to finish. */
static inline void
arc_tcp_limit_closing(struct arc_tcp *tcp, uint64_t now)
{
	uint64_t timeout = tcp->stack->options->tcp_timeout;

	tcp->give_up_at = arc_tcp_attended_time(tcp, now) + timeout;
	arc_tcp_set_deadline(tcp, &tcp->idle_at, now + timeout);
}

/* Ticks about once a millisecond. */
static inline uint32_t
arc_tcp_timestamp(const struct arc_tcp *tcp, uint64_t now)
{
	return (uint32_t)(now >> 20) + tcp->ts_offset;
}

static inline uint32_t
arc_chunk_end(const struct arc_chunk *chunk)
{
	return chunk->seq + chunk->len;
}

#endif
