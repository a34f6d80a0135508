/* Frames that arrived out of order: a sorted list without overlaps, and its SACK blocks. */
#include "tcp/tcp.h"

/* The last chunk that starts at or before seq, or NULL. Behind one hole, that is the tail. */
static struct arc_chunk *
find_previous(const struct arc_chunk_list *list, uint32_t seq)
{
	struct arc_chunk *previous = NULL;

	if (list->head != NULL && !arc_seq_after(list->tail->seq, seq))
		return list->tail;
	for (struct arc_chunk *chunk = list->head; chunk != NULL && !arc_seq_after(chunk->seq, seq);
	     chunk = chunk->next)
		previous = chunk;
	return previous;
}

/* Keeps one mark for each recently changed block. */
static void
remember(struct arc_tcp_receiver *rcv, uint32_t seq, bool extends_newest)
{
	if (!extends_newest)
		memmove(&rcv->recent[1], &rcv->recent[0], sizeof(rcv->recent) - sizeof(seq));
	rcv->recent[0] = seq;
}

bool
arc_tcp_reassembly_add(struct arc_tcp *tcp, const struct arc_segment *segment,
                       struct rte_mbuf *frame)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;
	struct arc_chunk_list *list = &rcv->reassembly;
	struct arc_chunk *previous = find_previous(list, segment->seq);
	struct arc_chunk **link = previous != NULL ? &previous->next : &list->head;
	uint32_t start = segment->seq;
	uint32_t end = start + segment->len;
	struct arc_chunk *chunk;

	if (previous != NULL && arc_seq_after(arc_chunk_end(previous), start))
		start = arc_chunk_end(previous);
	if (!arc_seq_before(start, end) ||
	    (*link != NULL && (*link)->seq == start && arc_seq_after(arc_chunk_end(*link), end))) {
		ARC_TCP_COUNT(tcp, tcp_drop_duplicate);
		rcv->duplicate = (struct arc_seq_range){segment->seq, end};
		remember(rcv, segment->seq, false);
		return false;
	}
	if (!arc_tcp_may_hold(tcp, frame->nb_segs)) {
		ARC_TCP_COUNT(tcp, tcp_drop_reassembly_full);
		return false;
	}

	while ((chunk = *link) != NULL && !arc_seq_after(arc_chunk_end(chunk), end)) {
		*link = chunk->next;
		arc_chunk_free_received(tcp, chunk);
	}
	if (chunk != NULL && arc_seq_before(chunk->seq, end))
		end = chunk->seq;
	chunk = arc_chunk_new(tcp->stack, list, frame);
	chunk->seq = start;
	chunk->offset = segment->offset + (start - segment->seq);
	chunk->len = (uint16_t)(end - start);
	chunk->next = *link;
	*link = chunk;
	if (chunk->next == NULL)
		list->tail = chunk;

	ARC_TCP_COUNT(tcp, tcp_segments_out_of_order);
	remember(rcv, start,
	         previous != NULL && previous->seq == rcv->recent[0] &&
	                 arc_chunk_end(previous) == start);
	return true;
}

/* Joins adjacent chunks into a block. Returns the chunk after them. */
static const struct arc_chunk *
read_block(const struct arc_chunk *chunk, struct arc_seq_range *block)
{
	block->start = block->end = chunk->seq;
	for (; chunk != NULL && chunk->seq == block->end; chunk = chunk->next)
		block->end += chunk->len;
	return chunk;
}

/* How many blocks have changed since this one; ARC_TCP_SACK_MAX if too many to tell. */
static unsigned int
block_age(const struct arc_tcp_receiver *rcv, struct arc_seq_range block)
{
	unsigned int age = 0;

	while (age < ARC_TCP_SACK_MAX &&
	       !arc_seq_within(rcv->recent[age], block.start, block.end - 1))
		age++;
	return age;
}

/* A duplicate first (RFC 2883), then the blocks that changed most recently (RFC 2018). */
unsigned int
arc_tcp_take_sacks(struct arc_tcp *tcp, struct arc_seq_range *blocks, unsigned int capacity)
{
	struct arc_tcp_receiver *rcv = &tcp->rcv;
	struct arc_seq_range by_age[2 * ARC_TCP_SACK_MAX] = {0};
	unsigned int old = ARC_TCP_SACK_MAX;
	unsigned int count = 0;

	if (rcv->duplicate.start != rcv->duplicate.end)
		blocks[count++] = rcv->duplicate;
	rcv->duplicate.end = rcv->duplicate.start;
	if (!tcp->sack)
		return 0;

	for (const struct arc_chunk *chunk = rcv->reassembly.head; chunk != NULL;) {
		struct arc_seq_range block;
		unsigned int age;

		chunk = read_block(chunk, &block);
		age = block_age(rcv, block);
		if (age < ARC_TCP_SACK_MAX)
			by_age[age] = block;
		else if (old < ARC_DIM(by_age))
			by_age[old++] = block;
	}
	for (unsigned int age = 0; age < old && count < capacity; age++)
		if (by_age[age].start != by_age[age].end)
			blocks[count++] = by_age[age];
	return count;
}
