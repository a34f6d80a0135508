/* The EAL's command line. */
#ifndef ARC_DPDK_EAL_ARGS_H
#define ARC_DPDK_EAL_ARGS_H

#include <arcline/status.h>

struct arc_eal_args {
	int count;    /* including a program name */
	char **words; /* ends with NULL; arc_free() frees it and its text */
};

/* Splits as a shell does, with quotes and backslashes, but expands nothing. */
enum arc_status arc_eal_args_split(const char *text, struct arc_eal_args *args,
                                   struct arc_error *error);

/*
 * The value of an option, in any of its spellings: "" if it has none, and NULL if the option is
 * absent or args has no words. "next" steps through them from a *position of 0, and "find" gives
 * the last, which is the one that counts.
 */
const char *arc_eal_args_next(const struct arc_eal_args *args, const char *name, int *position);
const char *arc_eal_args_find(const struct arc_eal_args *args, const char *name);

/*
 * Rewrites args in the one form that every release reads alike: its oldest names, values as words
 * of their own, and no repeats. Refuses what the EAL's parser would answer by exiting, and
 * the values that DPDK would crash on. plain borrows the text of args; arc_free() frees its words.
 */
enum arc_status arc_eal_args_normalise(struct arc_eal_args *args, struct arc_eal_args *plain,
                                       struct arc_error *error);

#endif
