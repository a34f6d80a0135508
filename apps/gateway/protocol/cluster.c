/* Reads the nodes' version lines, and writes the gateway's own. */
#include "cluster.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <arcline/request.h>

/* It has no capital E, which Arcus's clients take for the enterprise edition. */
#define MARKER " arcline-gateway hop="
/* Until a node has answered. It promises only what every server can do. */
#define GUESSED_RELEASE "1.6.0"
#define MEMCACHED_KEY_MAX 250
#define RANK(minor, patch) ((minor)*1000 + (patch))

/* By the rule that the library follows: 1.8 and later is Arcus, and so is any with "-E". */
static void
read_release(struct arc_gw_cluster *node, const char *version)
{
	bool enterprise = strstr(version, "-E") != NULL;
	unsigned int parts[3] = {0};

	for (size_t i = 0; i < 3 && *version >= '0' && *version <= '9'; i++) {
		char *end;
		unsigned long part = strtoul(version, &end, 10);

		parts[i] = part < 999 ? (unsigned int)part : 999;
		version = *end == '.' ? end + 1 : "";
	}
	if (enterprise && (parts[0] > 0 || parts[1] >= 9))
		node->rank = RANK(1000 * (parts[0] + 1) + parts[1], parts[2]);
	else if (enterprise)
		node->rank = parts[1] >= 7 ? RANK(11, 0) : RANK(8, 0);
	else if (parts[0] == 1 && parts[1] >= 8)
		node->rank = RANK(parts[1], parts[2]);
	if (parts[0] == 0 && !enterprise)
		strcpy(node->release, GUESSED_RELEASE);
	else
		snprintf(node->release, sizeof(node->release), "%u.%u.%u%s", parts[0], parts[1],
		         parts[2], enterprise ? "-E" : "");
}

void
arc_gw_cluster_add(struct arc_gw_cluster *cluster, const char *node, const char *version,
                   uint32_t id)
{
	const char *marker = strstr(version, MARKER);
	struct arc_gw_cluster one = {.hops = 1};

	read_release(&one, version);
	if (marker != NULL) {
		char *rest;
		unsigned long hops = strtoul(marker + strlen(MARKER), &rest, 10);
		bool is_self = strncmp(rest, " id=", 4) == 0 && strtoul(rest + 4, NULL, 16) == id;

		one.hops = hops <= 1 && !is_self ? 2 : ARC_GW_TOO_MANY_HOPS;
		if (one.hops == ARC_GW_TOO_MANY_HOPS)
			snprintf(one.fault, sizeof(one.fault), "node %s is %s", node,
			         is_self ? "this gateway itself"
			                 : "a gateway in front of another gateway, and a chain may "
			                   "be only one hop deep");
	}
	arc_gw_cluster_merge(cluster, &one);
}

void
arc_gw_cluster_merge(struct arc_gw_cluster *into, const struct arc_gw_cluster *from)
{
	if (!arc_gw_cluster_is_known(from))
		return;
	if (!arc_gw_cluster_is_known(into) || from->rank < into->rank) {
		into->rank = from->rank;
		memcpy(into->release, from->release, sizeof(into->release));
	}
	if (from->hops > into->hops) {
		into->hops = from->hops;
		memcpy(into->fault, from->fault, sizeof(into->fault));
	}
}

size_t
arc_gw_cluster_max_key(const struct arc_gw_cluster *cluster)
{
	return arc_gw_cluster_is_known(cluster) && cluster->rank < RANK(11, 0) ? MEMCACHED_KEY_MAX
	                                                                       : ARC_KEY_MAX;
}

struct arc_gw_announced
arc_gw_cluster_announce(const struct arc_gw_cluster *cluster)
{
	bool known = arc_gw_cluster_is_known(cluster);

	return (struct arc_gw_announced){known ? cluster->hops : 1, !known};
}

void
arc_gw_cluster_version(const struct arc_gw_cluster *cluster, uint32_t id,
                       char version[ARC_GW_VERSION_SIZE])
{
	struct arc_gw_announced announced = arc_gw_cluster_announce(cluster);

	snprintf(version, ARC_GW_VERSION_SIZE, "%.14s" MARKER "%u id=%08" PRIx32,
	         announced.is_guess ? GUESSED_RELEASE : cluster->release, announced.hops, id);
}

bool
arc_gw_cluster_contradicts(const struct arc_gw_cluster *cluster, struct arc_gw_announced announced)
{
	return announced.hops > 0 &&
	       (announced.hops < cluster->hops || (announced.is_guess && cluster->rank > 0) ||
	        (announced.hops == ARC_GW_TOO_MANY_HOPS && cluster->hops < announced.hops));
}
