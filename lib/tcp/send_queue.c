/* Lending transmit buffers to the caller, and the budget of mbufs that connections share. */
#include "fair/share.h"
#include "tcp/tcp.h"

/* Enough for a TSO frame. Further requests wait above us, where they can merge or be cancelled. */
#define UNSENT_LIMIT (64U * 1024)

/*
 * As in a switch's buffer, a little is dedicated and the rest is shared. The rule of sharing counts
 * on its parties giving back, which hung peers never do, so enough of them would leave nothing.
 */
bool
arc_tcp_may_hold(const struct arc_tcp *tcp, uint32_t mbufs)
{
	const struct arc_stack *stack = tcp->stack;
	uint32_t budget = stack->params.mbuf_budget;
	uint32_t dedicated = ARC_MIN(stack->params.max_connections, budget / 4);

	return arc_share_allows(budget - dedicated, budget - stack->budget_left,
	                        tcp->snd.queue.mbufs + tcp->rcv.reassembly.mbufs, mbufs);
}

/* A connection's dedicated mbuf is the first of its send queue. */
static inline bool
may_queue(const struct arc_tcp *tcp)
{
	return tcp->snd.queue.mbufs == 0 ? tcp->stack->budget_left > 0 : arc_tcp_may_hold(tcp, 1);
}

struct arc_chunk *
arc_chunk_new(struct arc_stack *stack, struct arc_chunk_list *list, struct rte_mbuf *mbuf)
{
	struct arc_chunk *chunk = stack->free_chunks;

	stack->free_chunks = chunk->next;
	stack->budget_left -= mbuf->nb_segs;
	list->mbufs += mbuf->nb_segs;
	*chunk = (struct arc_chunk){.mbuf = mbuf};
	return chunk;
}

static inline void
return_chunk(struct arc_stack *stack, struct arc_chunk_list *list, struct arc_chunk *chunk,
             uint32_t mbufs)
{
	stack->budget_left += mbufs;
	list->mbufs -= mbufs;
	chunk->next = stack->free_chunks;
	stack->free_chunks = chunk;
}

void
arc_chunk_free_received(struct arc_tcp *tcp, struct arc_chunk *chunk)
{
	return_chunk(tcp->stack, &tcp->rcv.reassembly, chunk, chunk->mbuf->nb_segs);
	rte_pktmbuf_free(chunk->mbuf);
}

/* The mbuf may still be chained to others in a frame, but each has a reference of its own. */
static inline void
free_sent(struct arc_tcp *tcp, struct arc_chunk *chunk)
{
	return_chunk(tcp->stack, &tcp->snd.queue, chunk, 1);
	rte_pktmbuf_free_seg(chunk->mbuf);
}

void
arc_tcp_free_first_sent(struct arc_tcp *tcp)
{
	struct arc_chunk *chunk = tcp->snd.queue.head;

	tcp->snd.queue.head = chunk->next;
	free_sent(tcp, chunk);
}

void
arc_tcp_free_reassembly(struct arc_tcp *tcp)
{
	struct arc_chunk *chunk;

	while ((chunk = tcp->rcv.reassembly.head) != NULL) {
		tcp->rcv.reassembly.head = chunk->next;
		arc_chunk_free_received(tcp, chunk);
	}
}

void
arc_tcp_free_chunks(struct arc_tcp *tcp)
{
	while (tcp->snd.queue.head != NULL)
		arc_tcp_free_first_sent(tcp);
	tcp->snd.unsent = NULL;
	tcp->snd.sacked = tcp->snd.lost = 0;
	arc_tcp_free_reassembly(tcp);
}

static inline struct arc_chunk *
start_chunk(struct arc_stack *stack, struct arc_tcp *tcp)
{
	struct arc_tcp_sender *snd = &tcp->snd;
	struct rte_mbuf *mbuf;

	if (snd->end - snd->nxt >= UNSENT_LIMIT)
		return NULL;
	if (ARC_UNLIKELY(!may_queue(tcp))) {
		ARC_COUNT(stack->interface.counters, tcp_budget_waits);
		return NULL;
	}
	mbuf = arc_interface_alloc(&stack->interface);
	if (ARC_UNLIKELY(mbuf == NULL))
		return NULL;
	stack->reserved = arc_chunk_new(stack, &snd->queue, mbuf);
	stack->reserved->seq = snd->end;
	stack->reserved->offset = ARC_PAYLOAD_OFFSET;
	return stack->reserved;
}

char *
arc_stack_reserve(struct arc_stack *stack, struct arc_stream *stream, size_t *room)
{
	struct arc_tcp_sender *snd = &((struct arc_tcp *)stream)->snd;
	struct arc_chunk *chunk = snd->queue.tail;

	/* The last chunk takes more only while none of it has been sent. */
	if (snd->unsent == NULL || chunk->len >= snd->chunk_size ||
	    arc_seq_before(chunk->seq, snd->nxt) || chunk->offset != ARC_PAYLOAD_OFFSET)
		chunk = start_chunk(stack, (struct arc_tcp *)stream);
	if (chunk == NULL)
		return NULL;
	*room = snd->chunk_size - chunk->len;
	return (char *)chunk->mbuf->buf_addr + ARC_PAYLOAD_OFFSET + chunk->len;
}

void
arc_stack_commit(struct arc_stack *stack, struct arc_stream *stream, size_t used)
{
	struct arc_tcp *tcp = (struct arc_tcp *)stream;
	struct arc_tcp_sender *snd = &tcp->snd;
	struct arc_chunk *fresh = stack->reserved;

	stack->reserved = NULL;
	if (used == 0) {
		if (fresh != NULL)
			free_sent(tcp, fresh);
		return;
	}
	if (fresh != NULL) {
		*(snd->queue.head != NULL ? &snd->queue.tail->next : &snd->queue.head) = fresh;
		snd->queue.tail = fresh;
		if (snd->unsent == NULL)
			snd->unsent = fresh;
	}
	snd->queue.tail->len += used;
	snd->end += used;
	arc_tcp_wake(tcp, 0);
}
