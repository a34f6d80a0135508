/* The put_args() of each prepared command, by the file that holds it. */
#ifndef ARC_PROTO_ARGUMENTS_H
#define ARC_PROTO_ARGUMENTS_H

#include "proto/expiry.h"
#include "proto/text.h"
#include "proto/traits.h"
#include "proto/words.h"

typedef void arc_args_fn(struct arc_encoder *encoder, const struct arc_request *request);

/* collection.c. The first four serve the others. */
void arc_append_max_count(struct arc_encoder *encoder, uint32_t max_count);
void arc_put_removal(struct arc_encoder *encoder, enum arc_removal removal, bool is_get);
/* The value's length and then, if the op and the request ask for it, how to create the item. */
void arc_put_element_head(struct arc_encoder *encoder, const struct arc_request *request,
                          bool may_create);
void arc_put_element_data(struct arc_encoder *encoder, const struct arc_request *request);
arc_args_fn arc_put_create, arc_put_counter_create;

/* list.c */
arc_args_fn arc_put_lop_insert, arc_put_lop_range;

/* set.c */
arc_args_fn arc_put_sop_value, arc_put_sop_get;

/* map.c */
arc_args_fn arc_put_mop_store, arc_put_mop_fields;

/* btree.c */
arc_args_fn arc_put_bop_store, arc_put_bop_update, arc_put_bop_delete, arc_put_bop_get,
	arc_put_bop_range, arc_put_bop_count_by, arc_put_bop_position, arc_put_bop_gbp,
	arc_put_bop_mget, arc_put_bop_smget;

/* attributes.c */
arc_args_fn arc_put_getattr, arc_put_setattr;

/* admin.c */
arc_args_fn arc_put_stats, arc_put_flush, arc_put_scan;

/* Splits a scan's resume text, CURSOR@NODE. False if it is none. */
bool arc_resume_parse(const char *resume, uint64_t *cursor, struct arc_key *node);

/* Writes one into ARC_RESUME_SIZE bytes. */
void arc_resume_format(char *resume, uint64_t cursor, const char *node);

#endif
