/* Writes the rows of a reply as the server would. */
#include "rows.h"

#include "syntax.h"

void
arc_arcus_put_bkey(struct arc_arcus_text *text, const char *before, const struct arc_bkey *bkey)
{
	if (bkey->len == 0)
		arc_arcus_put_number(text, before, bkey->number);
	else
		arc_arcus_put_hex(text, before, bkey->bytes, bkey->len);
}

static void
put_data(struct arc_arcus_text *text, const char *before, const struct arc_element *row)
{
	arc_arcus_put_number(text, before, row->data_len);
	arc_arcus_put(text, " ");
	arc_arcus_put_bytes(text, row->data, row->data_len);
	arc_arcus_put(text, "\r\n");
}

void
arc_arcus_put_btree_row(struct arc_arcus_text *text, const char *before,
                        const struct arc_element *row)
{
	arc_arcus_put_bkey(text, before, &row->bkey);
	if (row->eflag.len > 0)
		arc_arcus_put_hex(text, " ", row->eflag.bytes, row->eflag.len);
	put_data(text, " ", row);
}

void
arc_arcus_put_rows(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	struct arc_arcus_text *text = &command->reply;
	bool is_pwg = reply->op == ARC_OP_BOP_PWG;
	struct arc_cursor cursor = {0};
	struct arc_element row;

	arc_arcus_put(text, "VALUE");
	if (is_pwg)
		arc_arcus_put_number(text, " ", reply->number);
	arc_arcus_put_number(text, " ", reply->flags);
	arc_arcus_put_number(text, " ", reply->row_count);
	if (is_pwg)
		arc_arcus_put_number(text, " ", reply->found_at);
	arc_arcus_put(text, "\r\n");
	while (arc_reply_next(reply, &cursor, &row)) {
		if (command->request.bop != NULL) {
			arc_arcus_put_btree_row(text, "", &row);
		} else {
			arc_arcus_put_bytes(text, row.name, row.name_len);
			put_data(text, row.name_len > 0 ? " " : "", &row);
		}
	}
	arc_arcus_put_upper(text, arc_answer_name(reply->answer));
	arc_arcus_put(text, "\r\n");
}

/* With no name, all of them. */
static void
put_attribute(struct arc_arcus_text *text, const struct arc_reply *reply, const char *name)
{
	struct arc_cursor cursor = {0};
	struct arc_element row;

	while (arc_reply_next(reply, &cursor, &row)) {
		if (name != NULL && !arc_word_is((struct arc_key){row.name, row.name_len}, name))
			continue;
		arc_arcus_put(text, "ATTR ");
		arc_arcus_put_bytes(text, row.name, row.name_len);
		arc_arcus_put(text, "=");
		arc_arcus_put_bytes(text, row.data, row.data_len);
		arc_arcus_put(text, "\r\n");
	}
}

void
arc_arcus_put_attributes(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	if (command->attributes.which == 0)
		put_attribute(&command->reply, reply, NULL);
	for (const uint8_t *order = command->attribute_order; *order != 0; order++)
		put_attribute(&command->reply, reply, arc_arcus_attribute_name(*order - 1U));
	arc_arcus_put(&command->reply, "END\r\n");
}

static void
put_section(struct arc_arcus_text *text, const struct arc_reply *reply)
{
	struct arc_cursor cursor = {0};
	struct arc_element row;

	arc_arcus_put(text, "VALUE ");
	arc_arcus_put_bytes(text, reply->key, reply->key_len);
	arc_arcus_put(text, " ");
	arc_arcus_put_upper(text, reply->answer == ARC_ANSWER_TRIMMED
	                                  ? arc_answer_name(reply->answer)
	                                  : arc_status_name(reply->status));
	if (reply->status == ARC_OK) {
		arc_arcus_put_number(text, " ", reply->flags);
		arc_arcus_put_number(text, " ", reply->row_count);
	}
	arc_arcus_put(text, "\r\n");
	while (arc_reply_next(reply, &cursor, &row))
		arc_arcus_put_btree_row(text, "ELEMENT ", &row);
}

void
arc_arcus_put_mget(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	if (command->sections_len <= ARC_ARCUS_REPLY_MAX)
		put_section(&command->sections[reply->index], reply);
	command->sections_len += command->sections[reply->index].len;
	if (reply->remaining > 0)
		return;
	for (size_t i = 0; i < command->list_count; i++) {
		struct arc_arcus_text *section = &command->sections[i];

		command->reply.lost |= section->lost;
		arc_arcus_put_bytes(&command->reply, section->data, section->len);
		arc_arcus_text_free(section);
	}
	arc_arcus_put(&command->reply, "END\r\n");
}
