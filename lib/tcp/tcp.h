/* How the parts of TCP call each other, file by file. Private to this folder. */
#ifndef ARC_TCP_TCP_H
#define ARC_TCP_TCP_H

#include "net/icmp.h"
#include "tcp/state.h"

/* connection.c: the pool, the choice of ports, and the ways a connection ends. */

static inline struct arc_tcp **
arc_tcp_bucket(const struct arc_stack *stack, struct arc_endpoint remote, uint16_t local_port)
{
	uint64_t key = (uint64_t)remote.ip << 32 | (uint32_t)remote.port << 16 | local_port;

	return &stack->buckets[(key * UINT64_C(0x9e3779b97f4a7c15) >> 40) & stack->bucket_mask];
}

static inline struct arc_tcp *
arc_tcp_find(const struct arc_stack *stack, struct arc_endpoint remote, uint16_t local_port)
{
	struct arc_tcp *tcp = *arc_tcp_bucket(stack, remote, local_port);

	while (tcp != NULL && (tcp->local_port != local_port || tcp->remote.ip != remote.ip ||
	                       tcp->remote.port != remote.port))
		tcp = tcp->bucket_next;
	return tcp;
}

void arc_tcp_free(struct arc_tcp *tcp);
/* Sends a RST and then frees the connection. Raises no event. */
void arc_tcp_abort(struct arc_tcp *tcp);
/* Tells the owner, if there is one, and frees the connection, after a RST if asked. */
void arc_tcp_fail(struct arc_tcp *tcp, const char *reason, bool reset);
void arc_tcp_fin_received(struct arc_tcp *tcp, uint64_t now);
/* May free the connection. */
void arc_tcp_fin_acked(struct arc_tcp *tcp, uint64_t now);

/* handshake.c */

void arc_tcp_open(struct arc_tcp *tcp, uint64_t now);
/* Returns the length of the options, a multiple of four. */
unsigned int arc_tcp_write_syn_options(const struct arc_tcp *tcp, uint8_t *options, uint64_t now);
void arc_tcp_handshake_input(struct arc_tcp *tcp, const struct arc_packet *packet,
                             const struct arc_segment *segment, uint64_t now);

/* input.c: which segments are believed. */

/* Returns true if it keeps the frame. */
bool arc_tcp_input(struct arc_stack *stack, const struct arc_packet *packet, struct rte_mbuf *frame,
                   uint64_t now);

/* receive.c: delivering data, and when to acknowledge it. */

/* For a segment that starts at rcv.nxt. Returns false if the owner aborted the stream. */
bool arc_tcp_receive_in_order(struct arc_tcp *tcp, const struct arc_segment *segment,
                              const struct rte_mbuf *frame, uint64_t now);
/* For any segment that overlaps the window. Returns true if it keeps the frame. */
bool arc_tcp_receive(struct arc_tcp *tcp, struct arc_segment *segment, struct rte_mbuf *frame,
                     uint64_t now);
/* Acknowledges everything at once, now and for the next few segments. */
void arc_tcp_ack_urgently(struct arc_tcp *tcp);
void arc_tcp_ack_timeout(struct arc_tcp *tcp, uint64_t now);

/*
 * The acknowledgement number for a segment that is about to be sent.
 *
 * Linux probes for a lost tail after two round trips and 2 ms, but adds 200 ms if just one packet
 * is unacknowledged, as a lone reply is. So while a reply is due we leave the last byte of the one
 * before unacknowledged, which makes two.
 */
static inline uint32_t
arc_tcp_take_ack(struct arc_tcp *tcp, uint64_t now)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;
	bool hold = rcv->may_hold &&
	            (tcp->snd.una != tcp->snd.end || rcv->more_coming || rcv->tail_lost);

	if (!hold) {
		rcv->may_hold = false;
		tcp->ack_at = ARC_NEVER;
	} else if (rcv->nxt_acked != rcv->nxt) {
		arc_tcp_set_deadline(tcp, &tcp->ack_at, now + tcp->stack->options->tcp_ack_hold);
	}
	tcp->wants &= ~ARC_TCP_WANT_ACK;
	rcv->unacked_segments = 0;
	rcv->nxt_acked = rcv->nxt;
	rcv->ack_sent = rcv->nxt - hold;
	return rcv->ack_sent;
}

/* reassembly.c: data that is out of order. */

/* Returns true if it keeps the frame. */
bool arc_tcp_reassembly_add(struct arc_tcp *tcp, const struct arc_segment *segment,
                            struct rte_mbuf *frame);
/* Writes the blocks to report, most important first, and returns how many. */
unsigned int arc_tcp_take_sacks(struct arc_tcp *tcp, struct arc_seq_range *blocks,
                                unsigned int capacity);

/* send_queue.c: chunks, and the budget of mbufs that they draw on. */

/* Whether a connection's share has room for this many more. */
bool arc_tcp_may_hold(const struct arc_tcp *tcp, uint32_t mbufs);
/* Draws on the budget, which the caller has checked. The caller links the chunk into the list. */
struct arc_chunk *arc_chunk_new(struct arc_stack *stack, struct arc_chunk_list *list,
                                struct rte_mbuf *mbuf);
/* For a chunk that is already unlinked. */
void arc_chunk_free_received(struct arc_tcp *tcp, struct arc_chunk *chunk);
void arc_tcp_free_first_sent(struct arc_tcp *tcp);
void arc_tcp_free_reassembly(struct arc_tcp *tcp);
void arc_tcp_free_chunks(struct arc_tcp *tcp);

/* How much of a chunk of the send queue has been sent. */
static inline uint32_t
arc_tcp_sent_part(const struct arc_tcp *tcp, const struct arc_chunk *chunk)
{
	return arc_seq_after(chunk->seq, tcp->snd.nxt)
	               ? 0
	               : ARC_MIN(tcp->snd.nxt - chunk->seq, (uint32_t)chunk->len);
}

/* ack.c: what acknowledgements say about our data. */

/* For an ACK from snd.una to snd.nxt, with no SACK block, when no loss is suspected. */
void arc_tcp_ack_plain(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now);
/* For any ACK from snd.una to snd.nxt. It may free a connection that has no owner. */
void arc_tcp_ack(struct arc_tcp *tcp, const struct arc_segment *segment, uint64_t now);

/* recovery.c: deciding what was lost, and taking the decision back. */

void arc_tcp_set_lost(struct arc_tcp *tcp, struct arc_chunk *chunk, uint32_t lost);
void arc_tcp_rack_delivered(struct arc_tcp *tcp, const struct arc_chunk *chunk, uint64_t now);
void arc_tcp_rack_detect(struct arc_tcp *tcp, uint64_t now);
void arc_tcp_duplicate_ack(struct arc_tcp *tcp);
void arc_tcp_duplicate_reported(struct arc_tcp *tcp, struct arc_seq_range range);
/* After snd.una has moved. `original` says that the ACK is for a copy older than the last. */
void arc_tcp_recovery_advance(struct arc_tcp *tcp, bool resent, bool original);
void arc_tcp_recover_from_timeout(struct arc_tcp *tcp);
void arc_tcp_note_retransmission(struct arc_tcp *tcp, uint32_t len, uint64_t now);

/* congestion.c: round-trip time (RFC 6298) and the congestion window (RFC 5681). */

void arc_tcp_rtt_sample(struct arc_tcp *tcp, uint64_t sent_at, uint64_t now);
uint32_t arc_tcp_initial_window(const struct arc_tcp *tcp);
void arc_tcp_cwnd_grow(struct arc_tcp *tcp, uint32_t acked);
void arc_tcp_cwnd_halve(struct arc_tcp *tcp);
void arc_tcp_cwnd_restart(struct arc_tcp *tcp, uint64_t now);

/* timeout.c */

void arc_tcp_arm_retransmit(struct arc_tcp *tcp, uint64_t now);
void arc_tcp_arm_probe(struct arc_tcp *tcp, uint64_t now);
void arc_tcp_arm_keepalive(struct arc_tcp *tcp, uint64_t now);
/* Ends any backing off, because the path has changed. */
void arc_tcp_retry_now(struct arc_tcp *tcp, uint64_t now);

/* output.c: what to send. */

void arc_tcp_output(struct arc_stack *stack, struct arc_burst *burst, uint64_t now);

/* emit.c: putting headers on it. */

void arc_tcp_build_template(struct arc_tcp *tcp);
/* Takes a frame whose data, possibly none, starts at ARC_PAYLOAD_OFFSET. */
void arc_tcp_emit(struct arc_tcp *tcp, struct rte_mbuf *frame, uint32_t seq, uint8_t flags,
                  uint64_t now);
/* These two take an empty frame. */
void arc_tcp_emit_syn(struct arc_tcp *tcp, struct rte_mbuf *frame, uint64_t now);
void arc_tcp_emit_ack(struct arc_tcp *tcp, struct rte_mbuf *frame, uint64_t now);
/* Answers a segment that belongs to no connection. */
void arc_tcp_refuse(struct arc_stack *stack, const struct arc_packet *packet,
                    const struct arc_segment *segment);

/* diagnose.c */

/* For a frame that is dropped as cut short or corrupt: its length may tell why. */
void arc_stack_note_damaged(struct arc_stack *stack, const struct arc_packet *packet, uint64_t now);

/* path.c: the next hop, ICMP errors and the size of segments. */

void arc_tcp_size_segments(struct arc_tcp *tcp);
void arc_tcp_age_path(struct arc_tcp *tcp, uint64_t now);
void arc_tcp_neighbour_changed(struct arc_neighbour *neighbour, uint64_t now);
void arc_tcp_icmp_error(struct arc_stack *stack, const struct arc_icmp_error *error, uint32_t from,
                        uint64_t now);

#endif
