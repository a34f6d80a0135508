/* Parses hosts and ports, in an option's list or in a znode's name. */
#include "discovery/address.h"

#include <arpa/inet.h>
#include <string.h>

#include "core/alloc.h"
#include "core/endpoint.h"
#include "core/error.h"

#define DIGITS "0123456789"
#define HOST_BYTES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-._"
#define SEPARATORS ", \t\r\n"
#define MAX_QUOTED 100

static const char *
check_host(const char *host, size_t len)
{
	struct in_addr legacy;
	uint32_t ip;

	if (strspn(host, HOST_BYTES) != len)
		return "a host holds only letters, digits, '-', '.' and '_'";
	if (arc_ip_parse(host, &ip))
		return ip == 0 ? "0.0.0.0 is not the address of a host" : NULL;
	/* The C library would take 10.1, 0x7f.1 and 010.0.0.1 for addresses nobody meant. */
	if (strspn(host, DIGITS ".") == len || inet_aton(host, &legacy) != 0)
		return "an IPv4 address is four decimal numbers up to 255, without leading zeros";
	if (host[0] == '-' || host[0] == '.' || strstr(host, "..") != NULL)
		return "the host name is malformed";
	return NULL;
}

/* Returns 0 for anything but a port. */
static uint16_t
parse_port(const char *text, const char *end)
{
	unsigned int port = 0;

	for (; text < end; text++) {
		if (*text < '0' || *text > '9')
			return 0;
		port = port * 10 + (unsigned int)(*text - '0');
		if (port > UINT16_MAX)
			return 0;
	}
	return (uint16_t)port;
}

const char *
arc_address_parse(const char *text, size_t len, uint16_t default_port, struct arc_address *address)
{
	const char *colon = memchr(text, ':', len);
	size_t host_len = colon != NULL ? (size_t)(colon - text) : len;

	*address = (struct arc_address){0};
	if (colon != memrchr(text, ':', len))
		return "it has several colons, and IPv6 is not supported";
	if (host_len == 0)
		return "the host is missing";
	if (host_len >= sizeof(address->host))
		return "the host name is over 253 bytes";
	memcpy(address->host, text, host_len);
	address->host[host_len] = '\0';
	address->port = colon != NULL ? parse_port(colon + 1, text + len) : default_port;
	if (address->port == 0)
		return "it needs a port from 1 to 65535";
	return check_host(address->host, host_len);
}

const char *
arc_address_parse_znode(const char *name, struct arc_address *address)
{
	/* The suffix starts at the first hyphen after the colon, so the host may have its own. */
	const char *end = strchrnul(strchrnul(name, ':'), '-');

	return arc_address_parse(name, (size_t)(end - name), 0, address);
}

const char *
arc_address_parse_member(const char *name, struct arc_address *address)
{
	size_t len = strcspn(name, "^");
	const char *role = name + len;
	const char *problem;

	if (len == 0 || (strncmp(role, "^M^", 3) != 0 && strncmp(role, "^S^", 3) != 0))
		return "it does not start with GROUP^M^ or GROUP^S^";
	if (len >= sizeof(address->group))
		return "the group's name is over 253 bytes";
	problem = arc_address_parse_znode(role + 3, address);
	memcpy(address->group, name, len);
	address->is_replica = role[1] == 'S';
	return problem;
}

int
arc_address_compare(const struct arc_address *a, const struct arc_address *b)
{
	int order = strcmp(a->host, b->host);

	if (order == 0)
		order = a->port - b->port;
	return order != 0 ? order : (a->ip > b->ip) - (a->ip < b->ip);
}

/* Moves *text to the next word, past the *len bytes of the current one. False at the end. */
static bool
next_word(const char **text, size_t *len)
{
	*text += *len;
	*text += strspn(*text, SEPARATORS);
	*len = strcspn(*text, SEPARATORS);
	return *len > 0;
}

enum arc_status
arc_address_list_parse(const char *option, const char *text, uint16_t default_port,
                       struct arc_address_list *list, struct arc_error *error)
{
	size_t count = 0;
	size_t len = 0;

	*list = (struct arc_address_list){0};
	for (const char *word = text; next_word(&word, &len);)
		count++;
	if (count == 0)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "%s: the list names no host", option);
	list->items = arc_alloc(count, sizeof(*list->items));
	if (list->items == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "%s: no memory for the list", option);

	while (next_word(&text, &len)) {
		const char *problem =
			arc_address_parse(text, len, default_port, &list->items[list->count++]);

		if (problem != NULL) {
			arc_address_list_clear(list);
			return arc_fail(error, ARC_INVALID_ARGUMENT,
			                "%s: '%.*s' is not HOST[:PORT]: %s", option,
			                (int)ARC_MIN(len, MAX_QUOTED), text, problem);
		}
	}
	return ARC_OK;
}

bool
arc_address_list_copy(struct arc_address_list *copy, const struct arc_address_list *list)
{
	struct arc_address *items = arc_reserve(list->count, sizeof(*items));

	if (items == NULL)
		return false;
	for (size_t i = 0; i < list->count; i++)
		items[i] = list->items[i];
	arc_free(copy->items);
	*copy = (struct arc_address_list){items, list->count};
	return true;
}

void
arc_address_list_clear(struct arc_address_list *list)
{
	arc_free(list->items);
	*list = (struct arc_address_list){0};
}
