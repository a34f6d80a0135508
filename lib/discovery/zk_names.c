/* Checks and builds Arcus's paths in ZooKeeper, and parses its lists of nodes. */
#include "discovery/zk_names.h"

#include <inttypes.h>
#include <limits.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "core/alloc.h"
#include "core/endpoint.h"
#include "core/error.h"
#include "core/log.h"

#define MAX_SERVICE_LEN 255
#define MAX_CHROOT_LEN 255
#define MAX_LOGGED_CHILDREN 5

static bool
is_component(const char *text, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (text[i] == '/' || (unsigned char)text[i] < ' ' || text[i] == 0x7f)
			return false;
	return len > 2 || strspn(text, ".") < len;
}

enum arc_status
arc_zk_check_service(const char *service, struct arc_error *error)
{
	if (service[0] == '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "zk needs a service code: set service");
	if (strlen(service) > MAX_SERVICE_LEN)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "service: the code is over %d bytes",
		                MAX_SERVICE_LEN);
	if (!is_component(service, strlen(service)))
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"service: '%s' is not a service code, which holds no '/' or control "
			"byte and is not '.' or '..'",
			service);
	return ARC_OK;
}

const char *
arc_zk_chroot(const struct arc_config *config)
{
	const char *path = strchrnul(config->options.zk, '/');

	return strcmp(path, "/") == 0 ? "" : path;
}

enum arc_status
arc_zk_check_chroot(const char *chroot, struct arc_error *error)
{
	if (strlen(chroot) > MAX_CHROOT_LEN)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "zk: the chroot is over %d bytes",
		                MAX_CHROOT_LEN);
	/* A comma would be the rest of a member list in which each member has the chroot. */
	for (const char *slash = chroot; *slash != '\0'; slash = strchrnul(slash + 1, '/'))
		if (!is_component(slash + 1, strcspn(slash + 1, "/")) || strchr(slash, ',') != NULL)
			return arc_fail(
				error, ARC_INVALID_ARGUMENT,
				"zk: '%s' is not a chroot, which follows the last member and "
				"has no empty, '.' or '..' part, comma or control byte",
				chroot);
	return ARC_OK;
}

static const char *
root_name(bool replicated)
{
	return replicated ? "arcus_repl" : "arcus";
}

void
arc_zk_list_path(const struct arc_config *config, bool replicated, char path[ARC_ZK_PATH_SIZE])
{
	snprintf(path, ARC_ZK_PATH_SIZE, "%s/%s/cache_list/%s", arc_zk_chroot(config),
	         root_name(replicated), config->options.service);
}

/* Connecting a datagram socket picks a route and sends nothing. Returns 0 on failure. */
static uint32_t
local_ip_towards(uint32_t ip)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET, .sin_port = htons(1), .sin_addr.s_addr = htonl(ip)};
	socklen_t size = sizeof(address);
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool found;

	if (fd < 0)
		return 0;
	found = connect(fd, (struct sockaddr *)&address, size) == 0 &&
	        getsockname(fd, (struct sockaddr *)&address, &size) == 0;
	close(fd);
	return found ? ntohl(address.sin_addr.s_addr) : 0;
}

/* The C client's form, which Arcus's tools split at underscores. */
void
arc_zk_client_path(const struct arc_config *config, bool replicated, uint32_t member_ip,
                   uint64_t session_id, char path[ARC_ZK_PATH_SIZE])
{
	char host[HOST_NAME_MAX + 1] = "";
	char date[sizeof("yyyymmddHHMMSS")] = "";
	char ip[ARC_IP_TEXT_SIZE];
	time_t now = time(NULL);
	struct tm local;

	gethostname(host, sizeof(host) - 1);
	for (char *byte = host; *byte != '\0'; byte++)
		if (*byte <= ' ' || *byte > '~' || *byte == '/' || *byte == '_')
			*byte = '-';
	if (localtime_r(&now, &local) != NULL)
		strftime(date, sizeof(date), "%Y%m%d%H%M%S", &local);
	snprintf(path, ARC_ZK_PATH_SIZE,
	         "%s/%s/client_list/%s/%.50s_%s_%" PRIu64 "_c_arcline-%s_%s_%" PRIx64,
	         arc_zk_chroot(config), root_name(replicated), config->options.service, host,
	         arc_ip_format(local_ip_towards(member_ip), ip), config->options.workers,
	         arc_version(), date, session_id);
}

static int
compare_addresses(const void *left, const void *right)
{
	return arc_address_compare(left, right);
}

bool
arc_zk_parse_children(const struct arc_config *config, bool replicated, const char *children,
                      size_t count, struct arc_address_list *list)
{
	size_t malformed = 0;

	*list = (struct arc_address_list){.items = arc_alloc(count, sizeof(*list->items))};
	if (list->items == NULL)
		return false;
	for (size_t i = 0; i < count; i++, children += strlen(children) + 1) {
		struct arc_address *address = &list->items[list->count];
		const char *problem = replicated ? arc_address_parse_member(children, address)
		                                 : arc_address_parse_znode(children, address);

		if (problem == NULL)
			list->count++;
		else if (++malformed <= MAX_LOGGED_CHILDREN)
			arc_log(config, ARC_LOG_WARNING, ARC_LOG_ZOOKEEPER,
			        "skipping '%.300s' of service '%s', which names no node: %s",
			        children, config->options.service, problem);
	}
	/* Children come in any order, and on some rings the order settles shared points. */
	qsort(list->items, list->count, sizeof(*list->items), compare_addresses);
	/*
	 * Such a list counts as empty. Were the last ring kept, clients that had seen different
	 * lists would disagree on owners for as long as it lasted, and read each other's stale
	 * values.
	 */
	if (malformed > 0 && list->count == 0)
		arc_log(config, ARC_LOG_ERROR, ARC_LOG_ZOOKEEPER,
		        "service '%s' has no usable node: every entry is malformed (%zu in all)",
		        config->options.service, malformed);
	else if (malformed > MAX_LOGGED_CHILDREN)
		arc_log(config, ARC_LOG_WARNING, ARC_LOG_ZOOKEEPER,
		        "skipping %zu more malformed entries", malformed - MAX_LOGGED_CHILDREN);
	return true;
}
