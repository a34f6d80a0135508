/* The configuration, as the library reads it. */
#ifndef ARC_CORE_CONFIG_H
#define ARC_CORE_CONFIG_H

#include <stdbool.h>
#include <stdint.h>

#include <arcline/config.h>

enum arc_driver_choice {
	ARC_DRIVER_AUTO,
	ARC_DRIVER_DPDK,
	ARC_DRIVER_SOCKET,
};

enum arc_sharding_choice {
	ARC_SHARDING_MESH,
	ARC_SHARDING_OWNER,
};

enum arc_failure_mode_choice {
	ARC_FAILURE_CANCEL,
	ARC_FAILURE_RETRY,
	ARC_FAILURE_REDISTRIBUTE,
};

enum arc_read_from_choice {
	ARC_READ_FROM_MASTER,
	ARC_READ_FROM_REPLICA,
	ARC_READ_FROM_ANY,
};

typedef const char *arc_option_TEXT; /* "" when unset, never NULL */
typedef bool arc_option_SWITCH;
typedef uint64_t arc_option_COUNT;
typedef uint64_t arc_option_BYTES;
typedef uint64_t arc_option_DURATION;
typedef uint64_t arc_option_CHOICE;

struct arc_options {
#define ARC_OPTION(member, name, type, ...) arc_option_##type member;
#include "core/options/table.def"
#undef ARC_OPTION
};

enum arc_option_index {
#define ARC_OPTION(member, ...) ARC_OPTION_INDEX_##member,
#include "core/options/table.def"
#undef ARC_OPTION
	ARC_OPTION_TOTAL
};

/* Room for the longest section name: its kind, a space and a label of 64 bytes. */
#define ARC_SECTION_SIZE 80
#define ARC_CLIENT_SECTION "client"

struct arc_setting {
	const char *text; /* as the user wrote it; NULL for a default */
	char *copy;       /* text, unless it lies in a file */
	enum arc_origin origin;
};

/* The library's options, or some of a program's. */
struct arc_option_table {
	struct arc_option_table *next;
	char section[ARC_SECTION_SIZE];
	const struct arc_option *rows;
	size_t count;
	void *values;
	struct arc_setting *settings; /* one for each row */
};

struct arc_ini;
struct arc_port;

struct arc_config {
	struct arc_options options;
	arc_log_fn *log;
	void *log_context;
	struct arc_port *port; /* a DPDK port that the application opened, or NULL */

	struct arc_option_table table; /* the library's, which the programs' follow */
	struct arc_setting settings[ARC_OPTION_TOTAL];
	struct arc_ini *files; /* oldest first */
	/* The first failed arc_config_set() of each option; the last is for unknown names. */
	struct arc_error *failures[ARC_OPTION_TOTAL + 1];
	bool out_of_memory;
};

/* Returns NULL without memory. Failures, files and programs' options are not copied. */
struct arc_config *arc_config_copy(const struct arc_config *config);

/* Reports a failure that arc_config_set() remembered. */
enum arc_status arc_config_check(const struct arc_config *config, struct arc_error *error);

/* Returns status. If error is about a value that a file gave, the file and line go before it. */
enum arc_status arc_config_blame(const struct arc_config *config, enum arc_status status,
                                 struct arc_error *error);

/* The table that has an option of a section, and its index there; NULL if there is none. */
struct arc_option_table *arc_config_find(const struct arc_config *config, const char *section,
                                         const char *name, size_t *index);

/* Whether an option, of any table, can take text. */
enum arc_status arc_config_check_text(const struct arc_option *row, const char *text,
                                      struct arc_error *error);

/* Sets an option. A file's text is borrowed, and any other is trimmed and copied. */
enum arc_status arc_config_assign(struct arc_config *config, struct arc_option_table *table,
                                  size_t index, const char *text, enum arc_origin origin,
                                  struct arc_error *error);

#endif
