/*
 * Each look-up has a channel of its own. c-ares 1.18 cancels only whole channels, and reads
 * resolv.conf only when one is made.
 */
#include "discovery/lookup.h"

#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/select.h>

#include <ares.h>

#include "core/alloc.h"
#include "core/endpoint.h"
#include "core/error.h"
#include "discovery/address.h"

#define DNS_PORT 53
/* So that a lost datagram or a dead first server fits into `dns-timeout`. */
#define TRIES 3
#define MAX_SOCKETS 16

struct arc_lookup {
	ares_channel channel; /* NULL if none could be made */
	const struct arc_waker *waker;
	struct pollfd sockets[MAX_SOCKETS]; /* one that waits for no events is unused */
	uint64_t deadline;
	bool finished;
	struct arc_dns_answer answer;
};

enum arc_status
arc_lookup_check(const struct arc_config *config, struct arc_error *error)
{
	struct arc_address_list list;
	enum arc_status status;
	uint32_t ip;

	if (config->options.dns_servers[0] == '\0')
		return ARC_OK;
	status = arc_address_list_parse("dns-servers", config->options.dns_servers, DNS_PORT, &list,
	                                error);
	for (size_t i = 0; i < list.count && status == ARC_OK; i++)
		if (!arc_ip_parse(list.items[i].host, &ip))
			status = arc_fail(error, ARC_INVALID_ARGUMENT,
			                  "dns-servers: '%s' is not an IPv4 address",
			                  list.items[i].host);
	arc_address_list_clear(&list);
	return status;
}

static int
set_servers(ares_channel channel, const char *text)
{
	struct arc_address_list list;
	int code = ARES_ENOMEM;
	size_t used = 0;
	char *servers;
	size_t size;

	if (arc_address_list_parse("dns-servers", text, DNS_PORT, &list, NULL) != ARC_OK)
		return code;
	size = list.count * sizeof(",255.255.255.255:65535");
	servers = arc_alloc(1, size);
	for (size_t i = 0; servers != NULL && i < list.count && used < size; i++)
		used += (size_t)snprintf(servers + used, size - used, "%s%s:%u", i > 0 ? "," : "",
		                         list.items[i].host, list.items[i].port);
	if (servers != NULL)
		code = ares_set_servers_ports_csv(channel, servers);
	arc_free(servers);
	arc_address_list_clear(&list);
	return code;
}

/* A socket that cannot be watched is still read when the look-up's timer fires. */
static void
on_socket(void *context, ares_socket_t fd, int readable, int writable)
{
	struct arc_lookup *lookup = context;
	struct pollfd *entry = NULL;

	for (struct pollfd *other = lookup->sockets; other < lookup->sockets + MAX_SOCKETS; other++)
		if (other->events != 0 ? other->fd == fd : entry == NULL)
			entry = other;
	if (entry != NULL)
		*entry = (struct pollfd){
			.fd = fd,
			.events = (short)((readable ? POLLIN : 0) | (writable ? POLLOUT : 0))};
	arc_waker_watch(lookup->waker, fd, readable, writable);
}

/* Name servers rotate a name's addresses, so the answer must not depend on their order. */
static void
insert_ip(struct arc_dns_answer *answer, uint32_t ip)
{
	size_t at = 0;

	while (at < answer->count && answer->ips[at] < ip)
		at++;
	if (at == ARC_LOOKUP_MAX_IPS || (at < answer->count && answer->ips[at] == ip))
		return;
	answer->count = ARC_MIN(answer->count + 1, ARC_LOOKUP_MAX_IPS);
	memmove(&answer->ips[at + 1], &answer->ips[at], (answer->count - at - 1) * sizeof(ip));
	answer->ips[at] = ip;
}

static void
on_answer(void *context, int code, int timeouts, struct ares_addrinfo *result)
{
	struct arc_lookup *lookup = context;
	struct arc_dns_answer *answer = &lookup->answer;

	(void)timeouts;
	for (const struct ares_addrinfo_node *node = result != NULL ? result->nodes : NULL;
	     node != NULL; node = node->ai_next) {
		const struct sockaddr_in *address = (const void *)node->ai_addr;

		if (node->ai_family == AF_INET && address->sin_addr.s_addr != INADDR_ANY)
			insert_ip(answer, ntohl(address->sin_addr.s_addr));
	}
	if (code == ARES_SUCCESS || code == ARES_ENODATA)
		answer->problem = "it has no IPv4 address, and IPv6 is not supported";
	else
		answer->problem = ares_strerror(code);
	lookup->finished = true;
	if (result != NULL)
		ares_freeaddrinfo(result);
}

static void
init_library(void)
{
	ares_library_init(ARES_LIB_INIT_ALL);
}

static int
open_channel(struct arc_lookup *lookup, const struct arc_options *options)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	char hosts_then_dns[] = "fb";
	struct ares_options settings = {
		.timeout = (int)(options->dns_timeout / TRIES / ARC_MS) + 1,
		.tries = TRIES,
		.lookups = hosts_then_dns,
		.sock_state_cb = on_socket,
		.sock_state_cb_data = lookup,
	};
	int mask = ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB;
	bool own_servers = options->dns_servers[0] != '\0';
	int code;

	pthread_once(&once, init_library);
	code = ares_init_options(&lookup->channel, &settings,
	                         own_servers ? mask | ARES_OPT_LOOKUPS : mask);
	if (code != ARES_SUCCESS || !own_servers)
		return code;
	return set_servers(lookup->channel, options->dns_servers);
}

struct arc_lookup *
arc_lookup_start(const struct arc_config *config, const struct arc_waker *waker, const char *host,
                 uint64_t now)
{
	const struct ares_addrinfo_hints hints = {.ai_flags = ARES_AI_NOSORT, .ai_family = AF_INET};
	struct arc_lookup *lookup = arc_alloc(1, sizeof(*lookup));
	int code;

	if (lookup == NULL)
		return NULL;
	lookup->waker = waker;
	lookup->deadline = now + config->options.dns_timeout;
	code = open_channel(lookup, &config->options);
	if (code == ARES_SUCCESS)
		ares_getaddrinfo(lookup->channel, host, NULL, &hints, on_answer, lookup);
	else
		on_answer(lookup, code, 0, NULL);
	return lookup;
}

static void
process_channel(struct arc_lookup *lookup)
{
	ares_channel channel = lookup->channel;

	for (size_t i = 0; i < MAX_SOCKETS; i++) {
		struct pollfd ready = lookup->sockets[i];

		if (ready.events != 0 && poll(&ready, 1, 0) > 0)
			ares_process_fd(channel,
			                ready.revents & ~POLLOUT ? ready.fd : ARES_SOCKET_BAD,
			                ready.revents & POLLOUT ? ready.fd : ARES_SOCKET_BAD);
	}
	ares_process_fd(channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

const struct arc_dns_answer *
arc_lookup_poll(struct arc_lookup *lookup, uint64_t now, uint64_t *next)
{
	struct timeval wait;

	if (!lookup->finished)
		process_channel(lookup);
	if (lookup->finished)
		return &lookup->answer;
	if (now >= lookup->deadline) {
		lookup->answer.problem = ARC_LOOKUP_TIMED_OUT;
		return &lookup->answer;
	}
	*next = ARC_MIN(*next, lookup->deadline);
	if (ares_timeout(lookup->channel, NULL, &wait) != NULL)
		*next = ARC_MIN(*next, now + (uint64_t)wait.tv_sec * ARC_SECOND +
		                               (uint64_t)wait.tv_usec * ARC_US);
	return NULL;
}

void
arc_lookup_free(struct arc_lookup *lookup)
{
	if (lookup != NULL && lookup->channel != NULL)
		ares_destroy(lookup->channel);
	arc_free(lookup);
}
