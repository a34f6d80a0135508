/* Parses and formats IPv4 addresses. */
#include "core/endpoint.h"

#include <arpa/inet.h>
#include <stdio.h>

bool
arc_ip_parse(const char *text, uint32_t *ip)
{
	struct in_addr address;

	if (inet_pton(AF_INET, text, &address) != 1)
		return false;
	*ip = ntohl(address.s_addr);
	return true;
}

char *
arc_ip_format(uint32_t ip, char text[ARC_IP_TEXT_SIZE])
{
	snprintf(text, ARC_IP_TEXT_SIZE, "%u.%u.%u.%u", ip >> 24, (ip >> 16) & 0xff,
	         (ip >> 8) & 0xff, ip & 0xff);
	return text;
}
