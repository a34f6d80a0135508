/*
 * Splits a configuration file into sections, names and values. inih would not do: Debian's takes
 * its syntax from globals that the host may change, cuts long lines and names short, and tells its
 * caller of neither line numbers nor empty sections.
 */
#ifndef ARC_CORE_CONFIG_SYNTAX_H
#define ARC_CORE_CONFIG_SYNTAX_H

#include <stdbool.h>
#include <stddef.h>

#include <arcline/status.h>

/* A section's heading, or an option. */
struct arc_ini_line {
	unsigned int number;
	const char *section; /* "kind" or "kind label", with the kind in lower case */
	const char *name;    /* in its usual form; NULL for a heading */
	const char *value;
	bool cut_at_semicolon; /* what followed was taken for a comment */
};

struct arc_ini {
	struct arc_ini *next;
	char *path;
	char *text; /* which the lines point into */
	struct arc_ini_line *lines;
	size_t count;
};

enum arc_status arc_ini_read(const char *path, struct arc_ini **file, struct arc_error *error);

/* Frees a list of files. */
void arc_ini_free(struct arc_ini *file);

#endif
