#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool
arc_cli_is_control(const char *data, size_t len, size_t at)
{
	const unsigned char *bytes = (const unsigned char *)data;
	size_t lead = bytes[at] == 0xc2 || at == 0 ? at : at - 1;

	/* Terminals also obey U+0080 to U+009F. */
	return bytes[at] < ' ' || bytes[at] == 0x7f ||
	       (bytes[lead] == 0xc2 && lead + 1 < len && (bytes[lead + 1] & 0xe0) == 0x80);
}

void
arc_cli_escape(FILE *stream, const char *data, size_t len)
{
	static const char named[] = "\\\t\r\n", names[] = "\\trn";

	for (size_t i = 0; i < len; i++) {
		unsigned char byte = data[i];
		const char *match = memchr(named, byte, sizeof(named) - 1);

		if (match != NULL)
			fprintf(stream, "\\%c", names[match - named]);
		else if (arc_cli_is_control(data, len, i))
			fprintf(stream, "\\x%02x", byte);
		else
			putc(byte, stream);
	}
}

static _Thread_local size_t blamed_line;

void
arc_cli_blame_line(size_t number)
{
	blamed_line = number;
}

enum arc_status
arc_cli_fail(enum arc_status status, const char *format, ...)
{
	char message[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);

	/* A message quotes users and servers, whose bytes must not drive the terminal. */
	flockfile(stderr);
	fputs("arcline: ", stderr);
	if (blamed_line != 0)
		fprintf(stderr, "line %zu: ", blamed_line);
	arc_cli_escape(stderr, message, strlen(message));
	putc('\n', stderr);
	funlockfile(stderr);
	return status;
}

enum arc_status
arc_cli_fail_reply(const struct arc_reply *reply)
{
	bool cut = reply->key_len > 250;
	/* A request to a node has the node's name as its key. */
	bool is_node = strlen(reply->node) == reply->key_len &&
	               memcmp(reply->node, reply->key, reply->key_len) == 0;
	const char *node = is_node ? "" : reply->node;

	return arc_cli_fail(reply->status, "%.*s%s%s%s: %s%s%s%s", cut ? 64 : (int)reply->key_len,
	                    reply->key, cut ? "..." : "", *node != '\0' ? " on " : "", node,
	                    arc_status_text(reply->status), *reply->detail != '\0' ? ": " : "",
	                    reply->detail,
	                    reply->outcome_unknown ? "; the write may have been applied" : "");
}

enum arc_status
arc_cli_worse(enum arc_status a, enum arc_status b)
{
	return arc_status_classify(b) > arc_status_classify(a) ? b : a;
}

void *
arc_cli_checked(void *allocation)
{
	if (allocation == NULL)
		exit(arc_status_classify(arc_cli_fail(ARC_NO_MEMORY, "out of memory")));
	return allocation;
}

void
arc_cli_log(void *context, enum arc_log_level level, const char *component, const char *message)
{
	static const char *const levels[] = {"error", "warning", "info", "debug"};

	(void)context;
	/* The library has escaped the wire trace, whose lines may be long. */
	if (strcmp(component, "trace") == 0)
		fprintf(stderr, "arcline: %s: %s: %s\n", levels[level], component, message);
	else
		arc_cli_fail(ARC_OK, "%s: %s: %s", levels[level], component, message);
}

void
arc_cli_output_open(void)
{
	/*
	 * A socket would take the number of a closed stream, and be sent our output. Fill the gap
	 * with a descriptor that fails just as a closed one does.
	 */
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
			exit(ARC_CLASS_FAILURE);
	/* A reader that leaves is a failed write like any other: the port still closes cleanly. */
	signal(SIGPIPE, SIG_IGN);
	setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
}

bool
arc_cli_output_flush(void)
{
	if (fflush(stdout) == 0 && !ferror(stdout))
		return true;
	arc_cli_fail(ARC_OK, "cannot write to stdout: %s", strerror(errno));
	return false;
}
