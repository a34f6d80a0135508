/* Reads a configuration file, and makes plain UTF-8 of its encoding and its line ends. */
#include "core/config_text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "core/alloc.h"
#include "core/error.h"

#define UNDECODED UINT32_MAX
#define PATH_SHOWN 160

enum encoding {
	UTF8,
	UTF16_LITTLE,
	UTF16_BIG,
};

struct input {
	const uint8_t *next;
	const uint8_t *end;
	enum encoding encoding;
};

/* The end of a long path, which leaves the message room for its cause. */
static const char *
shorten(const char *path, const char **dots)
{
	size_t len = strlen(path);

	*dots = len > PATH_SHOWN ? "..." : "";
	return len > PATH_SHOWN ? path + len - PATH_SHOWN : path;
}

enum arc_status
arc_fail_at(struct arc_error *error, const char *path, unsigned int line, const char *format, ...)
{
	char cause[sizeof(error->message)];
	const char *dots;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(cause, sizeof(cause), format, arguments);
	va_end(arguments);
	path = shorten(path, &dots);
	return arc_fail(error, ARC_INVALID_ARGUMENT, "%s%s:%u: %s", dots, path, line, cause);
}

/* Without a byte-order mark, UTF-16 shows by the zero half of its ASCII characters. */
static enum encoding
detect(const uint8_t *bytes, size_t len)
{
	size_t zeros[2] = {0, 0};

	if (len >= 2 && memcmp(bytes, "\xff\xfe", 2) == 0)
		return UTF16_LITTLE;
	if (len >= 2 && memcmp(bytes, "\xfe\xff", 2) == 0)
		return UTF16_BIG;
	for (size_t i = 0; i + 1 < len; i += 2)
		if ((bytes[i] == 0) != (bytes[i + 1] == 0))
			zeros[bytes[i] != 0]++;
	if (ARC_MAX(zeros[0], zeros[1]) <= len / 8)
		return UTF8;
	return zeros[1] > zeros[0] ? UTF16_LITTLE : UTF16_BIG;
}

static uint32_t
read_utf8(struct input *in)
{
	static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
	uint32_t c = *in->next++;
	int more = (c >= 0xc0) + (c >= 0xe0) + (c >= 0xf0);

	if (c < 0x80)
		return c;
	if (more == 0 || c > 0xf4)
		return UNDECODED;
	c &= 0x3fU >> more;
	for (int i = 0; i < more; i++) {
		if (in->next == in->end || (*in->next & 0xc0) != 0x80)
			return UNDECODED;
		c = c << 6 | (*in->next++ & 0x3f);
	}
	return c < least[more] || c > 0x10ffff || (c >= 0xd800 && c < 0xe000) ? UNDECODED : c;
}

static uint32_t
peek_unit(const struct input *in)
{
	bool big = in->encoding == UTF16_BIG;

	return in->end - in->next >= 2 ? (uint32_t)in->next[!big] << 8 | in->next[big] : UNDECODED;
}

static uint32_t
read_utf16(struct input *in)
{
	uint32_t c = peek_unit(in);
	uint32_t low;

	in->next += ARC_MIN(in->end - in->next, 2);
	if (c < 0xd800 || c >= 0xe000)
		return c;
	low = peek_unit(in);
	if (c >= 0xdc00 || low < 0xdc00 || low >= 0xe000)
		return UNDECODED;
	in->next += 2;
	return 0x10000 + ((c - 0xd800) << 10) + (low - 0xdc00);
}

static char *
write_utf8(char *out, uint32_t c)
{
	static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};
	int more = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);

	*out++ = (char)(lead[more] | c >> (6 * more));
	while (more-- > 0)
		*out++ = (char)(0x80 | (c >> (6 * more) & 0x3f));
	return out;
}

static bool
is_space(uint32_t c)
{
	return c == '\f' || c == '\v' || c == 0xa0 || (c >= 0x2000 && c <= 0x200a) || c == 0x202f ||
	       c == 0x205f || c == 0x3000;
}

/*
 * What copying from a web page leaves behind, and the byte-order mark of each joined file. Not the
 * joiners, U+200C and U+200D, which are part of words and emoji.
 */
static bool
is_invisible(uint32_t c)
{
	return c == 0xad || c == 0x200b || c == 0x200e || c == 0x200f ||
	       (c >= 0x202a && c <= 0x202e) || c == 0x2060 || c == 0xfeff;
}

static enum arc_status
decode(const char *path, struct input *in, char *out, struct arc_error *error)
{
	unsigned int line = 1;

	for (uint32_t c, previous = 0; in->next < in->end; previous = c) {
		c = in->encoding == UTF8 ? read_utf8(in) : read_utf16(in);
		if (is_invisible(c) || (c == '\n' && previous == '\r'))
			continue;
		if (c == '\n' || c == '\r' || c == 0x85 || c == 0x2028 || c == 0x2029) {
			*out++ = '\n';
			line++;
		} else if (c == UNDECODED) {
			*out++ = ARC_TEXT_UNDECODED;
		} else if (is_space(c)) {
			*out++ = ' ';
		} else if (c == 0) {
			return arc_fail_at(error, path, line,
			                   "a NUL byte: this is not text in UTF-8 or UTF-16");
		} else if ((c < ' ' && c != '\t') || c == 0x7f) {
			return arc_fail_at(error, path, line, "a control character (0x%02x)", c);
		} else {
			out = write_utf8(out, c);
		}
	}
	*out = '\0';
	return ARC_OK;
}

/* Returns NULL, or why not. The file may be a pipe, so its size is not asked. */
static const char *
read_bytes(const char *path, uint8_t *bytes, size_t *len)
{
	FILE *file = fopen(path, "re");
	const char *problem = NULL;

	if (file == NULL)
		return arc_errno_text(errno);
	*len = fread(bytes, 1, ARC_CONFIG_FILE_MAX + 1, file);
	if (ferror(file))
		problem = arc_errno_text(errno);
	else if (*len > ARC_CONFIG_FILE_MAX)
		problem = "it is over 1 MiB";
	fclose(file);
	return problem;
}

static enum arc_status
read_through(const char *path, uint8_t *bytes, char **text, struct arc_error *error)
{
	size_t len = 0;
	const char *problem = read_bytes(path, bytes, &len);
	const char *dots;

	if (problem != NULL) {
		path = shorten(path, &dots);
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "cannot read the configuration file '%s%s': %s", dots, path,
		                problem);
	}
	/* Two bytes of UTF-16 make at most three of UTF-8. */
	*text = arc_reserve(len + len / 2 + 1, 1);
	if (*text == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	return decode(path, &(struct input){bytes, bytes + len, detect(bytes, len)}, *text, error);
}

enum arc_status
arc_config_text_read(const char *path, char **text, struct arc_error *error)
{
	uint8_t *bytes = arc_reserve(ARC_CONFIG_FILE_MAX + 1, 1);
	enum arc_status status;

	*text = NULL;
	if (bytes == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	status = read_through(path, bytes, text, error);
	arc_free(bytes);
	if (status != ARC_OK) {
		arc_free(*text);
		*text = NULL;
	}
	return status;
}
