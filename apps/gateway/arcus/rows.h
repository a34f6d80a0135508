/* Replies of several lines, in the server's form. */
#ifndef ARC_GATEWAY_ARCUS_ROWS_H
#define ARC_GATEWAY_ARCUS_ROWS_H

#include "command.h"

void arc_arcus_put_bkey(struct arc_arcus_text *text, const char *before,
                        const struct arc_bkey *bkey);

/* BKEY [EFLAG] BYTES DATA, and the line's end. */
void arc_arcus_put_btree_row(struct arc_arcus_text *text, const char *before,
                             const struct arc_element *row);

/* These write the command's whole reply. */
void arc_arcus_put_rows(struct arc_arcus_command *command, const struct arc_reply *reply);
void arc_arcus_put_attributes(struct arc_arcus_command *command, const struct arc_reply *reply);
void arc_arcus_put_smget(struct arc_arcus_command *command, const struct arc_reply *reply);

/* Takes one key's reply, and after the last writes them all in the order of the keys. */
void arc_arcus_put_mget(struct arc_arcus_command *command, const struct arc_reply *reply);

#endif
