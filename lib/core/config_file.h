/* The sections of a configuration file. */
#ifndef ARC_CORE_CONFIG_FILE_H
#define ARC_CORE_CONFIG_FILE_H

#include "core/config.h"
#include "core/config_syntax.h"

#define ARC_SECTION_LABEL_RULE "1 to 64 letters, digits and _-."

bool arc_section_label_is_valid(const char *label);

/* Whether a section, written as struct arc_ini_line has it, is one that a file may hold. */
enum arc_status arc_section_check(const char *section, struct arc_error *error);

/*
 * Looks for a section in a list of files. ARC_NOT_FOUND, with no message, if it is missing; but
 * ARC_INVALID_ARGUMENT if another then looks like a misspelling of it.
 */
enum arc_status arc_section_find(const struct arc_ini *files, const char *section,
                                 struct arc_error *error);

/* Takes back what files have set that cannot stand beside a flag, such as `zk` beside --servers. */
void arc_config_settle_rivals(struct arc_config *config);

#endif
