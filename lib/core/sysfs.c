/* Reads the files and links of a folder in sysfs. */
#include "core/sysfs.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/error.h"

uint64_t
arc_sysfs_number(const char *folder, const char *name)
{
	char path[PATH_MAX];
	char text[32];
	uint64_t number = 0;
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "re");
	if (file == NULL)
		return 0;
	if (fgets(text, sizeof(text), file) != NULL)
		number = strtoull(text, NULL, 0);
	fclose(file);
	return number;
}

const char *
arc_sysfs_link(const char *folder, const char *name, char *text, size_t size)
{
	char path[PATH_MAX];
	char target[PATH_MAX];
	const char *last;
	ssize_t len;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	len = readlink(path, target, sizeof(target) - 1);
	target[len > 0 ? len : 0] = '\0';
	last = basename(target);
	arc_text_quote(text, size, last, strlen(last));
	return text;
}
