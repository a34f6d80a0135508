/* Words an error, and makes other people's text safe to show in one. */
#include "core/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void
arc_text_sanitize(char *text, size_t len)
{
	const unsigned char *bytes = (const unsigned char *)text;

	for (size_t i = 0; i < len; i++) {
		if (bytes[i] < ' ' || bytes[i] == 0x7f)
			text[i] = '?';
		/* U+0080 to U+009F in UTF-8: among them a line break, and one that means ESC [. */
		else if (i > 0 && bytes[i - 1] == 0xc2 && bytes[i] >= 0x80 && bytes[i] < 0xa0)
			text[i - 1] = text[i] = '?';
	}
}

void
arc_text_quote(char *out, size_t size, const char *text, size_t len)
{
	if (len >= size)
		len = size - 1;
	if (len > 0)
		memcpy(out, text, len);
	out[len] = '\0';
	arc_text_sanitize(out, len);
}

enum arc_status
arc_fail(struct arc_error *error, enum arc_status status, const char *format, ...)
{
	va_list arguments;

	if (error == NULL)
		return status;
	error->status = status;
	va_start(arguments, format);
	vsnprintf(error->message, sizeof(error->message), format, arguments);
	va_end(arguments);
	arc_text_sanitize(error->message, strlen(error->message));
	return status;
}

const char *
arc_errno_text(int code)
{
	const char *text = strerrordesc_np(code);

	return text != NULL ? text : "unknown error";
}
