/**
 * @file
 * Arcline, a kernel-bypass client for Arcus and memcached clusters.
 *
 * This header brings in everything but <arcline/dpdk.h>. Throughout the API:
 * - A call that can fail returns an enum arc_status. A `struct arc_error *` may be NULL.
 * - The zero value of an argument struct is its default. Initialise the whole struct.
 * - A child of fork() cannot use its parent's client: calls return ARC_WRONG_CONTEXT or
 *   ARC_CLOSED, and closing does nothing.
 * - A struct that the library hands out by pointer may grow at its end.
 */
#ifndef ARCLINE_ARCLINE_H
#define ARCLINE_ARCLINE_H

#include <arcline/admin.h>
#include <arcline/attributes.h>
#include <arcline/btree.h>
#include <arcline/capture.h>
#include <arcline/client.h>
#include <arcline/codec.h>
#include <arcline/collection.h>
#include <arcline/config.h>
#include <arcline/counters.h>
#include <arcline/doctor.h>
#include <arcline/element.h>
#include <arcline/event.h>
#include <arcline/future.h>
#include <arcline/list.h>
#include <arcline/live.h>
#include <arcline/load.h>
#include <arcline/map.h>
#include <arcline/region.h>
#include <arcline/request.h>
#include <arcline/set.h>
#include <arcline/stats.h>
#include <arcline/status.h>
#include <arcline/store.h>
#include <arcline/worker.h>

#endif
