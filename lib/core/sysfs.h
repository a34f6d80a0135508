/* Reading attributes of a folder in sysfs. */
#ifndef ARC_CORE_SYSFS_H
#define ARC_CORE_SYSFS_H

#include <stddef.h>
#include <stdint.h>

/* Decimal, or hexadecimal after 0x. 0 if it cannot be read. */
uint64_t arc_sysfs_number(const char *folder, const char *name);

/* The last part of where a link points, or "". Returns text. */
const char *arc_sysfs_link(const char *folder, const char *name, char *text, size_t size);

#endif
