/*
 * What the gateway knows of its backends from their versions: whose dialect to speak, and whether
 * they are gateways too.
 */
#ifndef ARC_GATEWAY_CLUSTER_H
#define ARC_GATEWAY_CLUSTER_H

#include <arcline/worker.h>

/* A gateway in front of servers is hop 1, and one in front of that is hop 2, the last. */
#define ARC_GW_TOO_MANY_HOPS 3
#define ARC_GW_VERSION_SIZE 64

/* Zero is a cluster of which no node has answered. */
struct arc_gw_cluster {
	char release[24];                     /* of the least able node */
	unsigned int rank;                    /* orders releases by ability. 0 is memcached */
	unsigned int hops;                    /* of this gateway */
	char fault[ARC_NODE_NAME_SIZE + 100]; /* why nothing may be sent to it, or "" */
};

/* Takes in a node that is up. id is this gateway's. */
void arc_gw_cluster_add(struct arc_gw_cluster *cluster, const char *node, const char *version,
                        uint32_t id);

void arc_gw_cluster_merge(struct arc_gw_cluster *into, const struct arc_gw_cluster *from);

static inline bool
arc_gw_cluster_is_known(const struct arc_gw_cluster *cluster)
{
	return cluster->hops > 0;
}

size_t arc_gw_cluster_max_key(const struct arc_gw_cluster *cluster);

/* What follows "VERSION ": the cluster's release, from which clients choose their commands. */
void arc_gw_cluster_version(const struct arc_gw_cluster *cluster, uint32_t id,
                            char version[ARC_GW_VERSION_SIZE]);

/* What that version has told a client. */
struct arc_gw_announced {
	unsigned int hops; /* 0 if it has not asked */
	bool is_guess;
};

struct arc_gw_announced arc_gw_cluster_announce(const struct arc_gw_cluster *cluster);

/* A client asks once for each connection, so one that was told wrong has to connect again. */
bool arc_gw_cluster_contradicts(const struct arc_gw_cluster *cluster,
                                struct arc_gw_announced announced);

#endif
