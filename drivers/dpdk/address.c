/* Parses a port's address, router and range of local ports. */
#include "dpdk/address.h"

#include <string.h>

#include "core/endpoint.h"
#include "core/error.h"

#define DEFAULT_PORTS "16384-65535"

bool
arc_scan_number(const char **text, unsigned int limit, unsigned int *value)
{
	const char *start = *text;

	for (*value = 0; **text >= '0' && **text <= '9'; (*text)++) {
		*value = *value * 10 + (unsigned int)(**text - '0');
		if (*value > limit)
			return false;
	}
	return *text != start;
}

static uint32_t
host_mask(const struct arc_port_address *address)
{
	return (uint32_t)(UINT64_C(0xffffffff) >> address->prefix_len);
}

static bool
is_host(const struct arc_port_address *address, uint32_t ip)
{
	uint32_t host = ip & host_mask(address);

	if (ip >> 24 == 0 || ip >> 24 == 127 || ip >> 24 >= 224)
		return false;
	/* RFC 3021: a /31 has no network or broadcast address. */
	return address->prefix_len >= 31 || (host != 0 && host != host_mask(address));
}

static bool
scan_prefix(const char *text, struct arc_port_address *address)
{
	char quad[ARC_IP_TEXT_SIZE] = "";
	size_t len = strcspn(text, "/");
	unsigned int prefix_len;

	if (len >= sizeof(quad) || text[len] != '/')
		return false;
	memcpy(quad, text, len);
	text += len + 1;
	if (!arc_scan_number(&text, 32, &prefix_len) || *text != '\0' || prefix_len == 0)
		return false;
	address->prefix_len = (uint8_t)prefix_len;
	return arc_ip_parse(quad, &address->ip);
}

static enum arc_status
parse_ip(const char *text, struct arc_port_address *address, struct arc_error *error)
{
	if (*text == '\0')
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"a DPDK port needs option 'ip': an unused address on its network and "
			"the prefix length, such as 192.0.2.10/24");
	if (!scan_prefix(text, address))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'ip' needs ADDRESS/LEN, such as 192.0.2.10/24, not '%s'",
		                text);
	if (!is_host(address, address->ip))
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option 'ip' needs a host's address, and %s is a network, broadcast, "
			"loopback or multicast address",
			text);
	return ARC_OK;
}

static enum arc_status
parse_router(const struct arc_options *options, struct arc_port_address *address,
             struct arc_error *error)
{
	const char *text = options->router;

	address->router = 0;
	if (*text == '\0')
		return ARC_OK;
	if (!arc_ip_parse(text, &address->router))
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option 'router' needs an IPv4 address, such as 192.0.2.1, not '%s'", text);
	/* Some clouds give a machine a /32, and a router outside it. */
	if ((address->prefix_len < 32 && (address->router ^ address->ip) > host_mask(address)) ||
	    address->router == address->ip || !is_host(address, address->router))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'router' needs another host on the network of %s, not %s",
		                options->ip, text);
	return ARC_OK;
}

static enum arc_status
parse_ports(const struct arc_options *options, struct arc_port_address *address,
            struct arc_error *error)
{
	const char *text = *options->local_ports != '\0' ? options->local_ports : DEFAULT_PORTS;
	unsigned int first;
	unsigned int last;

	if (!arc_scan_number(&text, UINT16_MAX, &first) || *text++ != '-' ||
	    !arc_scan_number(&text, UINT16_MAX, &last) || *text != '\0' || first == 0 ||
	    last < first)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'local-ports' needs FIRST-LAST within 1-65535, not '%s'",
		                options->local_ports);
	address->first_port = (uint16_t)first;
	address->port_count = (uint16_t)(last - first + 1);
	if (address->port_count < options->workers)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option 'local-ports' needs a port for each of %u workers: widen %s",
			(unsigned int)options->workers, options->local_ports);
	return ARC_OK;
}

enum arc_status
arc_port_address_parse(const struct arc_options *options, struct arc_port_address *address,
                       struct arc_error *error)
{
	enum arc_status status = parse_ip(options->ip, address, error);

	if (status == ARC_OK)
		status = parse_router(options, address, error);
	if (status == ARC_OK)
		status = parse_ports(options, address, error);
	return status;
}
