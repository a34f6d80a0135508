/* The stream interface on a DPDK port, through Arcline's own TCP. */
#ifndef ARC_DPDK_DRIVER_H
#define ARC_DPDK_DRIVER_H

#include <stdbool.h>

#include "core/config.h"
#include "core/stream.h"

/* Whether the configuration names a DPDK port, which makes `driver=auto` choose this driver. */
bool arc_dpdk_is_configured(const struct arc_config *config);

/* config outlives the driver. */
enum arc_status arc_dpdk_driver_open(const struct arc_config *config, struct arc_driver **driver,
                                     struct arc_error *error);

/* The port of a driver, or NULL if it is another kind. */
struct arc_port *arc_dpdk_driver_port(const struct arc_driver *driver);

#endif
