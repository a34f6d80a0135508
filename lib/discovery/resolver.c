/* Schedules the look-ups of a list of names, and remembers their answers. */
#include "discovery/resolver.h"

#include <stdlib.h>
#include <string.h>

#include "core/alloc.h"
#include "core/endpoint.h"
#include "core/log.h"

#define MAX_LOOKUPS 16
#define RETRY_INTERVAL (2 * ARC_SECOND)

/* A host starts with its name, so either side may be a host or a plain string. */
static int
compare_names(const void *left, const void *right)
{
	return strcmp(left, right);
}

static struct arc_host *
find_host(const struct arc_resolver *resolver, const char *name)
{
	if (resolver->host_count == 0)
		return NULL;
	return bsearch(name, resolver->hosts, resolver->host_count, sizeof(struct arc_host),
	               compare_names);
}

/* Fills in a host that has only its name, taking over from the previous list if it was there. */
static void
adopt_host(struct arc_resolver *resolver, struct arc_host *host, uint64_t now)
{
	struct arc_host *known = find_host(resolver, host->name);

	if (known != NULL) {
		*host = *known;
		known->lookup = NULL;
	} else if (arc_ip_parse(host->name, &host->answer.ips[0])) {
		host->answer.count = 1;
		host->next_try = ARC_NEVER;
	} else {
		host->answer.problem = ARC_LOOKUP_TIMED_OUT;
		host->wait_until = now + resolver->feed->config->options.dns_timeout;
	}
}

bool
arc_resolver_follow(struct arc_resolver *resolver, const struct arc_address_list *list,
                    uint64_t now)
{
	struct arc_host *hosts = arc_alloc(list->count, sizeof(*hosts));
	size_t named = 0;
	size_t count = 0;

	if (hosts == NULL)
		return false;
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i].ip == 0)
			memcpy(hosts[named++].name, list->items[i].host, sizeof(hosts->name));
	qsort(hosts, named, sizeof(*hosts), compare_names);
	for (size_t i = 0; i < named; i++) {
		if (count > 0 && strcmp(hosts[i].name, hosts[count - 1].name) == 0)
			continue;
		hosts[count] = hosts[i];
		adopt_host(resolver, &hosts[count++], now);
	}
	arc_resolver_clear(resolver);
	resolver->hosts = hosts;
	resolver->host_count = count;
	return true;
}

void
arc_resolver_refresh(struct arc_resolver *resolver)
{
	uint32_t ip;

	for (size_t i = 0; i < resolver->host_count; i++)
		if (!arc_ip_parse(resolver->hosts[i].name, &ip))
			resolver->hosts[i].next_try = 0;
}

static void
end_wait(struct arc_resolver *resolver, struct arc_host *host)
{
	if (host->wait_until != 0 && host->answer.count == 0)
		arc_log(resolver->feed->config, ARC_LOG_WARNING, ARC_LOG_DISCOVERY,
		        "cannot resolve %s, and will keep trying: %s", host->name,
		        host->answer.problem);
	host->wait_until = 0;
}

/* An address that a name gains must not move its node on the ring. */
static bool
update_answer(struct arc_dns_answer *known, const struct arc_dns_answer *answer)
{
	uint32_t first = known->ips[0];
	size_t shared = 0;

	for (size_t i = 0; i < known->count; i++)
		for (size_t j = 0; j < answer->count; j++)
			shared += known->ips[i] == answer->ips[j];
	if (known->count > 0 &&
	    (answer->count == 0 || (shared == known->count && shared == answer->count)))
		return false;
	*known = *answer;
	for (size_t i = 1; i < known->count; i++) {
		if (known->ips[i] == first) {
			known->ips[i] = known->ips[0];
			known->ips[0] = first;
		}
	}
	return known->count > 0;
}

static void
warn_of_unused_ips(const struct arc_resolver *resolver, const struct arc_host *host)
{
	char used[ARC_IP_TEXT_SIZE], other[ARC_IP_TEXT_SIZE];

	if (resolver->uses_one_ip && host->answer.count > 1)
		arc_log(resolver->feed->config, ARC_LOG_WARNING, ARC_LOG_DISCOVERY,
		        "%s has several addresses, and only %s is used, not %s%s: "
		        "give each cache node a name of its own, or list its address",
		        host->name, arc_ip_format(host->answer.ips[0], used),
		        arc_ip_format(host->answer.ips[1], other),
		        host->answer.count > 2 ? " or the rest" : "");
}

static void
collect_answer(struct arc_resolver *resolver, struct arc_host *host, uint64_t now, uint64_t *next)
{
	const struct arc_dns_answer *answer = arc_lookup_poll(host->lookup, now, next);

	if (answer == NULL)
		return;
	if (update_answer(&host->answer, answer)) {
		resolver->changed = true;
		warn_of_unused_ips(resolver, host);
	}
	host->next_try = host->answer.count > 0 ? ARC_NEVER : now + RETRY_INTERVAL;
	arc_lookup_free(host->lookup);
	host->lookup = NULL;
	end_wait(resolver, host);
}

/* The host that has been due the longest, so that slow failures starve no other name. */
static struct arc_host *
most_overdue(const struct arc_resolver *resolver)
{
	struct arc_host *first = NULL;

	for (size_t i = 0; i < resolver->host_count; i++) {
		struct arc_host *host = &resolver->hosts[i];

		if (host->lookup == NULL && (first == NULL || host->next_try < first->next_try))
			first = host;
	}
	return first;
}

uint64_t
arc_resolver_poll(struct arc_resolver *resolver, uint64_t now)
{
	uint64_t next = ARC_NEVER;
	size_t running = 0;

	for (size_t i = 0; i < resolver->host_count; i++) {
		struct arc_host *host = &resolver->hosts[i];

		if (host->lookup != NULL)
			collect_answer(resolver, host, now, &next);
		if (now >= host->wait_until)
			end_wait(resolver, host);
		else
			next = ARC_MIN(next, host->wait_until);
		running += host->lookup != NULL;
	}
	while (running < MAX_LOOKUPS) {
		struct arc_host *host = most_overdue(resolver);

		if (host == NULL)
			break;
		if (host->next_try > now) {
			next = ARC_MIN(next, host->next_try);
			break;
		}
		host->lookup = arc_lookup_start(resolver->feed->config, resolver->feed->waker,
		                                host->name, now);
		host->next_try = now + RETRY_INTERVAL;
		if (host->lookup != NULL)
			collect_answer(resolver, host, now, &next);
		running += host->lookup != NULL;
	}
	return next;
}

const char *
arc_resolver_awaited(const struct arc_resolver *resolver)
{
	for (size_t i = 0; i < resolver->host_count; i++)
		if (resolver->hosts[i].wait_until != 0)
			return resolver->hosts[i].name;
	return NULL;
}

bool
arc_resolver_is_awaited(const struct arc_resolver *resolver, const char *host)
{
	return find_host(resolver, host)->wait_until != 0;
}

const struct arc_dns_answer *
arc_resolver_answer(const struct arc_resolver *resolver, const char *host)
{
	return &find_host(resolver, host)->answer;
}

void
arc_resolver_clear(struct arc_resolver *resolver)
{
	for (size_t i = 0; i < resolver->host_count; i++)
		arc_lookup_free(resolver->hosts[i].lookup);
	arc_free(resolver->hosts);
	resolver->hosts = NULL;
	resolver->host_count = 0;
}
