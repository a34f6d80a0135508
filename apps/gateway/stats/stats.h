/* The counters as text. Each function returns it for free(), or NULL without memory. */
#ifndef ARC_GATEWAY_STATS_H
#define ARC_GATEWAY_STATS_H

#include <stdio.h>

#include <arcline/stats.h>

#include "../shared/gateway.h"

/* The replies to `stats` and `stats settings`. */
char *arc_gw_stats_text(const struct arc_gw_gateway *gateway, const struct arc_gw_cluster *cluster);
char *arc_gw_settings_text(const struct arc_gw_gateway *gateway);

/* Prometheus's text format, version 0.0.4. Thread safe. */
char *arc_gw_prometheus_text(const struct arc_gw_gateway *gateway);

/* What those share. */
extern const struct arc_counter_info arc_gw_counter_table[ARC_GW_COUNTERS];

uint64_t arc_gw_counter_total(const struct arc_gw_gateway *gateway, enum arc_gw_counter counter);

typedef void arc_gw_report_fn(FILE *out, const struct arc_stats *stats, const void *context);

char *arc_gw_report(const struct arc_gw_gateway *gateway, arc_gw_report_fn *write,
                    const void *context);

#endif
