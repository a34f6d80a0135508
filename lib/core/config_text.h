/* Reads a configuration file as text, however an editor saved it. */
#ifndef ARC_CORE_CONFIG_TEXT_H
#define ARC_CORE_CONFIG_TEXT_H

#include <stddef.h>

#include <arcline/status.h>

#include "core/util.h"

#define ARC_CONFIG_FILE_MAX (1 << 20)

/* Stands for bytes that are not Unicode. Only a comment may hold them. */
#define ARC_TEXT_UNDECODED '\x01'

/*
 * Yields UTF-8, for arc_free(). Lines end with '\n', every kind of space is ' ' or '\t', and
 * invisible marks are gone. Other control characters are refused.
 */
enum arc_status arc_config_text_read(const char *path, char **text, struct arc_error *error);

/* Fails with ARC_INVALID_ARGUMENT and "PATH:LINE: cause". The cause may lie in error. */
enum arc_status arc_fail_at(struct arc_error *error, const char *path, unsigned int line,
                            const char *format, ...) ARC_PRINTF(4, 5);

#endif
