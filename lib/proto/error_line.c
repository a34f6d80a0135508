/*
 * Every error line that a command of ours can get, from the sources of memcached 1.6.18 and 1.6.45
 * with their proxy, Arcus 1.15 and twemproxy 0.5. A connection is kept only where each of them that
 * has the line stays in step. The rest, and lines that nobody has seen, fall to the last rows.
 */
#include "proto/error_line.h"

#include <string.h>

#include "core/util.h"

#define BOTH(recovery) ARC_##recovery, ARC_##recovery
#define MEMCACHED(recovery) ARC_##recovery, ARC_SKIPS_UNKNOWN
#define ARCUS(recovery) ARC_SKIPS_UNKNOWN, ARC_##recovery
#define UNWRITTEN false
#define IN_DOUBT true

/* The first match wins. */
/* clang-format off */
static const struct arc_error_line error_lines[] = {
	/* A full server, or a value that is too large. */
	{"SERVER_ERROR out of memory storing object", ARC_SERVER_NO_MEMORY,
		BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR Out of memory during read", ARC_SERVER_NO_MEMORY,
		BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR out of memory writing stats", ARC_SERVER_NO_MEMORY,
		BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR object too large*", ARC_TOO_LARGE, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR too large value", ARC_TOO_LARGE, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"CLIENT_ERROR object too large*", ARC_TOO_LARGE, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"CLIENT_ERROR too large value", ARC_TOO_LARGE, BOTH(SKIPS_COMMAND), UNWRITTEN},
	/* The proxy of memcached 1.6.18 says this and leaves the data block unread. */
	{"SERVER_ERROR out of memory", ARC_SERVER_NO_MEMORY,
		ARC_SKIPS_LINE, ARC_SKIPS_COMMAND, UNWRITTEN},
	/* memcached also drops its unsent replies to earlier commands, which may then get it. */
	{"SERVER_ERROR out of memory writing get response", ARC_SERVER_NO_MEMORY,
		ARC_OUT_OF_STEP, ARC_SKIPS_COMMAND, IN_DOUBT},
	{"SERVER_ERROR out of memory writing trim response", ARC_SERVER_NO_MEMORY,
		ARCUS(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR out of memory for getting item info", ARC_SERVER_NO_MEMORY,
		ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR out of memory.", ARC_SERVER_NO_MEMORY, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR no more memory", ARC_SERVER_NO_MEMORY, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR out of memory preparing response", ARC_SERVER_NO_MEMORY,
		ARCUS(SKIPS_LINE), UNWRITTEN},
	{"SERVER_ERROR out of memory reading request", ARC_SERVER_NO_MEMORY,
		BOTH(OUT_OF_STEP), UNWRITTEN},

	/* The command was read, and then refused or failed. */
	{"CLIENT_ERROR cannot increment*", ARC_NOT_NUMERIC, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"CLIENT_ERROR invalid prefix name", ARC_BAD_PREFIX, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"CLIENT_ERROR bad value", ARC_CLIENT_ERROR, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SWITCHOVER*", ARC_NOT_MASTER, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"REPL_SLAVE*", ARC_NOT_MASTER, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR Unhandled storage type.", ARC_SERVER_ERROR,
		MEMCACHED(SKIPS_COMMAND), IN_DOUBT},
	{"CLIENT_ERROR invalid arguments", ARC_CLIENT_ERROR, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"CLIENT_ERROR value too big", ARC_CLIENT_ERROR, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"CLIENT_ERROR access control violation", ARC_CLIENT_ERROR,
		ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR not my vbucket", ARC_SERVER_ERROR, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR error getting item data", ARC_SERVER_ERROR, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR failed to store item", ARC_SERVER_ERROR, ARCUS(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR failure", ARC_SERVER_ERROR, ARCUS(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR internal", ARC_SERVER_ERROR, ARCUS(SKIPS_COMMAND), IN_DOUBT},
	{"NOT_SUPPORTED", ARC_UNSUPPORTED, ARCUS(SKIPS_COMMAND), UNWRITTEN},

	/* The line was refused. */
	{"CLIENT_ERROR bad command line format*", ARC_CLIENT_ERROR, BOTH(SKIPS_LINE), UNWRITTEN},
	{"CLIENT_ERROR unauthorized", ARC_CLIENT_ERROR, ARCUS(SKIPS_LINE), UNWRITTEN},
	{"CLIENT_ERROR unauthenticated", ARC_CLIENT_ERROR, MEMCACHED(SKIPS_LINE), UNWRITTEN},
	{"ERROR unknown command", ARC_CLIENT_ERROR, ARCUS(SKIPS_LINE), UNWRITTEN},
	{"ERROR", ARC_CLIENT_ERROR, BOTH(SKIPS_LINE), UNWRITTEN},
	/* Our data blocks end where their lengths say, so the server had lost its place. */
	{"CLIENT_ERROR bad data chunk", ARC_CLIENT_ERROR, BOTH(OUT_OF_STEP), UNWRITTEN},
	{"ERROR Too many open connections", ARC_CLIENT_ERROR, BOTH(OUT_OF_STEP), UNWRITTEN},

	/* memcached's proxy, which makes a request of each key of a get. */
	{"SERVER_ERROR backend failure", ARC_SERVER_ERROR, MEMCACHED(SKIPS_KEY), IN_DOUBT},
	{"SERVER_ERROR lua failure", ARC_SERVER_ERROR, MEMCACHED(SKIPS_KEY), IN_DOUBT},
	{"SERVER_ERROR bad response", ARC_SERVER_ERROR, MEMCACHED(SKIPS_KEY), IN_DOUBT},
	{"SERVER_ERROR lua start failure", ARC_SERVER_ERROR, MEMCACHED(SKIPS_KEY), UNWRITTEN},
	{"SERVER_ERROR active request limit reached", ARC_SERVER_ERROR,
		MEMCACHED(SKIPS_KEY), UNWRITTEN},
	{"SERVER_ERROR parsing request", ARC_SERVER_ERROR, BOTH(OUT_OF_STEP), UNWRITTEN},
	{"CLIENT_ERROR parsing request", ARC_CLIENT_ERROR, BOTH(OUT_OF_STEP), UNWRITTEN},
	{"SERVER_ERROR request too long", ARC_SERVER_ERROR, BOTH(OUT_OF_STEP), UNWRITTEN},
	{"CLIENT_ERROR request too long", ARC_CLIENT_ERROR, BOTH(OUT_OF_STEP), UNWRITTEN},

	/* twemproxy reads a command whole, and answers with strerror() of its backend's fault. */
	{"SERVER_ERROR Connection refused", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), UNWRITTEN},
	{"SERVER_ERROR Connection timed out", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Connection reset by peer", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Broken pipe", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Host is down", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR No route to host", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Network is unreachable", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Cannot assign requested address", ARC_SERVER_ERROR,
		BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Cannot allocate memory", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Too many open files", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR Invalid argument", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},
	{"SERVER_ERROR unknown", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},

	/* arcline-gateway has read the whole command before it says that its cluster failed. */
	{"SERVER_ERROR arcline:*", ARC_SERVER_ERROR, BOTH(SKIPS_COMMAND), IN_DOUBT},

	/* The servers' other lines refuse a command of one line, or stand for any other line. */
	{"SERVER_ERROR out of memory*", ARC_SERVER_NO_MEMORY, BOTH(SKIPS_UNKNOWN), IN_DOUBT},
	{"SERVER_ERROR*", ARC_SERVER_ERROR, BOTH(SKIPS_UNKNOWN), IN_DOUBT},
	{"CLIENT_ERROR*", ARC_CLIENT_ERROR, BOTH(SKIPS_UNKNOWN), UNWRITTEN},
	{"ERROR*", ARC_CLIENT_ERROR, BOTH(SKIPS_UNKNOWN), UNWRITTEN},
	{"NOT_SUPPORTED*", ARC_UNSUPPORTED, BOTH(SKIPS_UNKNOWN), UNWRITTEN},
};
/* clang-format on */

static bool
matches(const char *pattern, const char *text, size_t len)
{
	size_t fixed = strcspn(pattern, "*");

	return len >= fixed && memcmp(text, pattern, fixed) == 0 &&
	       (len == fixed || (pattern[fixed] == '*' && text[fixed] == ' '));
}

const struct arc_error_line *
arc_error_line_find(const char *text, size_t len)
{
	for (size_t i = 0; i < ARC_DIM(error_lines); i++)
		if (matches(error_lines[i].text, text, len))
			return &error_lines[i];
	return NULL;
}

enum arc_error_effect
arc_error_line_effect(const struct arc_error_line *error, const struct arc_dialect *dialect,
                      enum arc_command_shape shape)
{
	switch (dialect->release > 0 ? error->arcus : error->memcached) {
	case ARC_SKIPS_COMMAND:
		return ARC_ERROR_ENDS_REPLY;
	case ARC_SKIPS_KEY:
		/* A gateway passes a proxy's line on as the last of its own reply. */
		return shape == ARC_SHAPE_MULTI_GET && !dialect->is_gateway
		               ? ARC_ERROR_FAILS_ONE_KEY
		               : ARC_ERROR_ENDS_REPLY;
	case ARC_SKIPS_LINE:
		return shape == ARC_SHAPE_DATA_BLOCK ? ARC_ERROR_DERAILS : ARC_ERROR_ENDS_REPLY;
	case ARC_SKIPS_UNKNOWN:
		return shape == ARC_SHAPE_LINE ? ARC_ERROR_ENDS_REPLY : ARC_ERROR_DERAILS;
	default:
		return ARC_ERROR_DERAILS;
	}
}
