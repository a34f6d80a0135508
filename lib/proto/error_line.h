/* The error lines of servers and proxies, and whether a connection survives each. */
#ifndef ARC_PROTO_ERROR_LINE_H
#define ARC_PROTO_ERROR_LINE_H

#include <arcline/status.h>

#include "proto/dialect.h"

/* What the server has done by the time it sends the line. */
enum arc_error_recovery {
	/* It reads the whole command, data block included, and the line ends the reply. */
	ARC_SKIPS_COMMAND,
	/* Likewise, but in a get of several keys the line stands for one, and the reply goes on. */
	ARC_SKIPS_KEY,
	/* It drops the command's line, and would run a data block as commands. */
	ARC_SKIPS_LINE,
	/* Nothing is known but that one key on one line gets one line back. */
	ARC_SKIPS_UNKNOWN,
	/* It closes, has dropped other replies, or was already out of step. */
	ARC_OUT_OF_STEP,
};

struct arc_error_line {
	const char *text; /* the whole line, or with a final '*' its first words */
	enum arc_status status;
	enum arc_error_recovery memcached; /* from a node that reports no Arcus release */
	enum arc_error_recovery arcus;
	bool may_have_written; /* the line does not prove that a write was not applied */
};

enum arc_error_effect {
	ARC_ERROR_ENDS_REPLY,
	ARC_ERROR_FAILS_ONE_KEY, /* of those that get no value, and there is no telling which */
	ARC_ERROR_DERAILS,       /* later replies cannot be matched: reset the connection */
};

/* What of a command decides whether the server stays in step. */
enum arc_command_shape {
	ARC_SHAPE_LINE,
	ARC_SHAPE_DATA_BLOCK,
	ARC_SHAPE_MULTI_GET, /* a get or gets of several keys */
};

/* NULL if the line, given without its CRLF, is no error. */
const struct arc_error_line *arc_error_line_find(const char *text, size_t len);

enum arc_error_effect arc_error_line_effect(const struct arc_error_line *error,
                                            const struct arc_dialect *dialect,
                                            enum arc_command_shape shape);

#endif
