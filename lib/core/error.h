/* Errors for the caller, and other people's text within them. */
#ifndef ARC_CORE_ERROR_H
#define ARC_CORE_ERROR_H

#include <stddef.h>

#include <arcline/status.h>

#include "core/util.h"

/* Fills error, which may be NULL, and returns status. Control bytes in the message become '?'. */
enum arc_status arc_fail(struct arc_error *error, enum arc_status status, const char *format, ...)
	ARC_PRINTF(3, 4);

/* Replaces control bytes, so that text from a user or a peer stays one harmless line. */
void arc_text_sanitize(char *text, size_t len);

/* Copies as much of a peer's text as fits, sanitized and terminated. */
void arc_text_quote(char *out, size_t size, const char *text, size_t len);

/* Like strerror(), but thread safe and free of locks and allocation. */
const char *arc_errno_text(int code);

#endif
