/* Words a failed request as an error line of the protocol. */
#include "failure.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* Leaves room for the CRLF. */
#define TEXT_SIZE (ARC_GW_FAILURE_SIZE - 2)

static bool
is_servers_own(const char *detail)
{
	return strncmp(detail, "CLIENT_ERROR ", 13) == 0 ||
	       strncmp(detail, "SERVER_ERROR ", 13) == 0;
}

static void
word_failure(const struct arc_reply *reply, char *line)
{
	const char *detail = reply->detail != NULL ? reply->detail : "";
	const char *node = reply->node != NULL ? reply->node : "";

	if (is_servers_own(detail)) {
		snprintf(line, TEXT_SIZE, "%s", detail);
	} else if (arc_status_classify(reply->status) == ARC_CLASS_DECLINED) {
		/* These statuses are named after the protocol's words. */
		snprintf(line, TEXT_SIZE, "%s", arc_status_name(reply->status));
		for (char *at = line; *at != '\0'; at++)
			*at = (char)toupper((unsigned char)*at);
	} else if (reply->status == ARC_KEY_TOO_LONG) {
		snprintf(line, TEXT_SIZE, "CLIENT_ERROR bad command line format");
	} else {
		snprintf(line, TEXT_SIZE, ARC_GW_SERVER_ERROR "%s%s%s%s%s%s", node,
		         *node != '\0' ? ": " : "", arc_status_text(reply->status),
		         reply->outcome_unknown ? ", and the write may have been applied" : "",
		         *detail != '\0' ? ": " : "", detail);
	}
}

size_t
arc_gw_failure_line(const struct arc_reply *reply, char line[ARC_GW_FAILURE_SIZE])
{
	size_t len = 0;

	word_failure(reply, line);
	for (; line[len] != '\0'; len++)
		if (iscntrl((unsigned char)line[len]))
			line[len] = '?';
	line[len++] = '\r';
	line[len++] = '\n';
	return len;
}
