/* The pool of connections, the choice of ports, and the ways a connection ends. */
#include "tcp/siphash.h"
#include "tcp/tcp.h"

#define TIME_WAIT_DURATION (60 * ARC_SECOND)
/* Bounds the search on a device whose hash never suits us. */
#define PREFERENCE_TRIES 2048U

_Static_assert(sizeof(struct arc_tcp) + sizeof(struct arc_neighbour) <= 1024,
               "an idle connection takes at most a kilobyte");

static void
leave_state(struct arc_tcp *tcp)
{
	struct arc_stack *stack = tcp->stack;

	if (arc_tcp_has_owner(tcp)) {
		stack->open_count--;
		tcp->is_half_closed = false;
	} else if (tcp->state == ARC_TCP_TIME_WAIT) {
		TAILQ_REMOVE(&stack->time_wait, tcp, pool_link);
	} else {
		TAILQ_REMOVE(&stack->lingering, tcp, pool_link);
		stack->lingering_count--;
	}
}

static void
linger(struct arc_tcp *tcp, enum arc_tcp_state state)
{
	leave_state(tcp);
	tcp->state = state;
	TAILQ_INSERT_TAIL(&tcp->stack->lingering, tcp, pool_link);
	tcp->stack->lingering_count++;
}

void
arc_tcp_free(struct arc_tcp *tcp)
{
	struct arc_stack *stack = tcp->stack;
	struct arc_tcp **link = arc_tcp_bucket(stack, tcp->remote, tcp->local_port);

	while (*link != tcp)
		link = &(*link)->bucket_next;
	*link = tcp->bucket_next;
	if (tcp->ready)
		TAILQ_REMOVE(&stack->ready, tcp, ready_link);
	arc_timer_stop(&stack->timers, &tcp->timer);
	arc_arp_detach(&stack->arp, &tcp->next_hop);
	arc_tcp_free_chunks(tcp);
	leave_state(tcp);
	tcp->state = ARC_TCP_FREE;
	TAILQ_INSERT_TAIL(&stack->unused, tcp, pool_link);
}

void
arc_tcp_abort(struct arc_tcp *tcp)
{
	/* Should a SYN-ACK still come, it is refused like any stray segment. */
	if (tcp->state == ARC_TCP_SYN_SENT) {
		arc_tcp_free(tcp);
		return;
	}
	if (!arc_tcp_has_owner(tcp))
		tcp->state = ARC_TCP_RESETTING;
	else
		linger(tcp, ARC_TCP_RESETTING);
	arc_tcp_free_chunks(tcp);
	arc_timer_stop(&tcp->stack->timers, &tcp->timer);
	tcp->rcv.may_hold = false;
	arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
}

void
arc_tcp_fail(struct arc_tcp *tcp, const char *reason, bool reset)
{
	if (arc_tcp_has_owner(tcp))
		tcp->stream.events->closed(tcp->stream.owner, reason);
	if (reset)
		arc_tcp_abort(tcp);
	else
		arc_tcp_free(tcp);
}

/* The FIN follows once all data is acknowledged, so it never takes part in loss recovery. */
static void
begin_closing(struct arc_tcp *tcp, enum arc_tcp_state state)
{
	linger(tcp, state);
	tcp->rcv.may_hold = false;
	/* The next output, which knows the time, sets the deadline. */
	tcp->idle_at = ARC_NEVER;
	arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
}

static void
enter_time_wait(struct arc_tcp *tcp, uint64_t now)
{
	leave_state(tcp);
	tcp->state = ARC_TCP_TIME_WAIT;
	TAILQ_INSERT_TAIL(&tcp->stack->time_wait, tcp, pool_link);
	arc_tcp_set_deadline(tcp, &tcp->idle_at, now + TIME_WAIT_DURATION);
}

void
arc_tcp_fin_received(struct arc_tcp *tcp, uint64_t now)
{
	static const char reason[] = "the server closed the connection";

	if (arc_tcp_has_owner(tcp) && tcp->snd.queue.head != NULL) {
		/* The owner is about to fail these requests, so they must not be sent later. */
		arc_tcp_fail(tcp, reason, true);
		return;
	}
	if (arc_tcp_has_owner(tcp))
		tcp->stream.events->closed(tcp->stream.owner, reason);
	if (tcp->state == ARC_TCP_ESTABLISHED) {
		begin_closing(tcp, ARC_TCP_LAST_ACK);
	} else if (tcp->state == ARC_TCP_FIN_WAIT_2) {
		enter_time_wait(tcp, now);
	} else if (tcp->is_half_closed) {
		linger(tcp, ARC_TCP_CLOSING);
		arc_tcp_limit_closing(tcp, now);
	} else {
		tcp->state = ARC_TCP_CLOSING;
	}
}

void
arc_tcp_fin_acked(struct arc_tcp *tcp, uint64_t now)
{
	tcp->wants &= ~ARC_TCP_WANT_CONTROL;
	if (tcp->state == ARC_TCP_FIN_WAIT_1)
		tcp->state = ARC_TCP_FIN_WAIT_2;
	else if (tcp->state == ARC_TCP_CLOSING)
		enter_time_wait(tcp, now);
	else
		arc_tcp_free(tcp);
}

void
arc_stack_close(struct arc_stack *stack __rte_unused, struct arc_stream *stream, bool graceful)
{
	struct arc_tcp *tcp = (struct arc_tcp *)stream;

	if (graceful && tcp->state == ARC_TCP_ESTABLISHED)
		begin_closing(tcp, ARC_TCP_FIN_WAIT_1);
	else
		arc_tcp_abort(tcp);
}

void
arc_stack_shutdown(struct arc_stack *stack __rte_unused, struct arc_stream *stream)
{
	struct arc_tcp *tcp = (struct arc_tcp *)stream;

	if (tcp->state != ARC_TCP_ESTABLISHED)
		return;
	tcp->state = ARC_TCP_FIN_WAIT_1;
	tcp->is_half_closed = true;
	tcp->rcv.may_hold = false;
	arc_tcp_wake(tcp, ARC_TCP_WANT_CONTROL);
}

unsigned int
arc_stack_lingering(const struct arc_stack *stack)
{
	return stack->lingering_count;
}

void
arc_stack_abort_lingering(struct arc_stack *stack)
{
	struct arc_tcp *tcp;

	TAILQ_FOREACH (tcp, &stack->lingering, pool_link)
		arc_tcp_abort(tcp);
}

/* If its peer speaks again, it gets a RST. */
static void
recycle(struct arc_tcp *tcp)
{
	ARC_TCP_COUNT(tcp, tcp_recycled);
	arc_tcp_free(tcp);
}

/* A keyed random start and a linear search (RFC 6056, algorithm 1). Returns 0 if all are taken. */
static uint16_t
choose_port(struct arc_stack *stack, struct arc_endpoint remote)
{
	const struct arc_stack_params *params = &stack->params;
	uint64_t start = arc_siphash(params->secret, stack->port_draws++, UINT64_MAX) >> 1;
	struct arc_tcp *closed = NULL;
	uint16_t fallback = 0;

	for (uint32_t i = 0; i < params->port_count && (fallback == 0 || i < PREFERENCE_TRIES);
	     i++) {
		uint16_t port = (uint16_t)(params->first_port +
		                           (start + i) % params->port_count * params->port_stride);
		struct arc_tcp *user = arc_tcp_find(stack, remote, port);

		if (user != NULL) {
			if (user->state == ARC_TCP_TIME_WAIT ||
			    (closed == NULL && !arc_tcp_has_owner(user)))
				closed = user;
		} else if (params->prefers_port == NULL ||
		           params->prefers_port(params->context, remote, port)) {
			return port;
		} else if (fallback == 0) {
			fallback = port;
		}
	}
	if (fallback == 0 && closed != NULL) {
		fallback = closed->local_port;
		recycle(closed);
	}
	return fallback;
}

static struct arc_tcp *
take_slot(struct arc_stack *stack)
{
	struct arc_tcp *tcp;

	if (TAILQ_EMPTY(&stack->unused))
		recycle(TAILQ_EMPTY(&stack->time_wait) ? TAILQ_FIRST(&stack->lingering)
		                                       : TAILQ_FIRST(&stack->time_wait));
	tcp = TAILQ_FIRST(&stack->unused);
	TAILQ_REMOVE(&stack->unused, tcp, pool_link);
	memset(tcp, 0, sizeof(*tcp));
	tcp->stack = stack;
	tcp->timer.at = tcp->retransmit_at = tcp->probe_at = ARC_NEVER;
	tcp->reorder_at = tcp->ack_at = tcp->idle_at = ARC_NEVER;
	stack->open_count++;
	return tcp;
}

static const char *
find_obstacle(const struct arc_stack *stack, struct arc_endpoint remote)
{
	if (!arc_interface_is_peer(&stack->interface, remote.ip))
		return "a DPDK port reaches only other hosts, not loopback, broadcast, multicast "
		       "or "
		       "its own address; for a local server, set 'driver' to socket";
	if (arc_interface_next_hop(&stack->interface, remote.ip) == 0)
		return "no route: the address is outside the prefix of 'ip'; set 'router'";
	if (stack->open_count == stack->params.max_connections)
		return "too many connections; raise 'max-connections'";
	return NULL;
}

struct arc_stream *
arc_stack_connect(struct arc_stack *stack, struct arc_endpoint remote,
                  const struct arc_stream_events *events, void *owner, uint64_t now,
                  const char **reason)
{
	const char *obstacle = find_obstacle(stack, remote);
	uint16_t port = obstacle == NULL ? choose_port(stack, remote) : 0;
	struct arc_tcp **bucket = arc_tcp_bucket(stack, remote, port);
	struct arc_tcp *tcp;

	if (port == 0) {
		*reason =
			obstacle != NULL ? obstacle : "every local port is in use for this server";
		return NULL;
	}
	tcp = take_slot(stack);
	tcp->stream.events = events;
	tcp->stream.owner = owner;
	tcp->remote = remote;
	tcp->local_port = port;
	tcp->bucket_next = *bucket;
	*bucket = tcp;
	arc_arp_attach(&stack->arp, &tcp->next_hop,
	               arc_interface_next_hop(&stack->interface, remote.ip), now);
	arc_tcp_open(tcp, now);
	return &tcp->stream;
}
