/* A hash for tables in memory. */
#ifndef ARC_GATEWAY_HASH_H
#define ARC_GATEWAY_HASH_H

#include <stddef.h>
#include <stdint.h>

uint32_t arc_gw_hash(const void *bytes, size_t len);

#endif
