/*
 * The arguments of each command, by the file that parses them. A parser gets the words after the
 * key, without `pipe` or `noreply`, and returns NULL or the refusal. Like the server, some overlook
 * a word at the end.
 */
#ifndef ARC_GATEWAY_ARCUS_SYNTAX_H
#define ARC_GATEWAY_ARCUS_SYNTAX_H

#include "command.h"

typedef const char *arc_arcus_syntax_fn(struct arc_arcus_command *command, struct arc_words *words);

static inline const char *
arc_arcus_require(bool well_formed)
{
	return well_formed ? NULL : ARC_ARCUS_BAD_FORMAT;
}

/* syntax_collections.c. The first five serve the others. */
bool arc_arcus_read_expiry(struct arc_key word, struct arc_expiry *expiry);
bool arc_arcus_read_max_count(struct arc_key word, uint32_t *max_count);
enum arc_overflow arc_arcus_read_overflow(struct arc_key word);
enum arc_removal arc_arcus_take_removal(struct arc_words *words, bool is_get);
/* Whether a list of that many names, each up to `longest` bytes, can have that length. */
bool arc_arcus_list_fits(uint32_t len, uint32_t count, uint32_t longest);
arc_arcus_syntax_fn arc_arcus_create, arc_arcus_insert, arc_arcus_element, arc_arcus_lop_insert,
	arc_arcus_lop_range, arc_arcus_sop_delete, arc_arcus_sop_get, arc_arcus_mop_store,
	arc_arcus_mop_fields;

/* syntax_btree.c */
arc_arcus_syntax_fn arc_arcus_bop_store, arc_arcus_bop_update, arc_arcus_bop_delete,
	arc_arcus_bop_get, arc_arcus_bop_count, arc_arcus_bop_count_by, arc_arcus_bop_position,
	arc_arcus_bop_gbp, arc_arcus_bop_many;

/* syntax_items.c */
arc_arcus_syntax_fn arc_arcus_getattr, arc_arcus_setattr, arc_arcus_flush_prefix, arc_arcus_scan;
/* The name of an attribute, by the number of its bit. */
const char *arc_arcus_attribute_name(unsigned int bit);

#endif
