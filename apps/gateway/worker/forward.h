/*
 * Hands key-value commands to the library, and its replies to their slots. Each function returns
 * false, with nothing done, if the command has to wait. The session has room for one more slot.
 */
#ifndef ARC_GATEWAY_FORWARD_H
#define ARC_GATEWAY_FORWARD_H

#include "session.h"

/* A key of the session's open get. The budget pays for a value from the front cache. */
bool arc_gw_forward_key(struct arc_gw_session *session, struct arc_gw_text key, bool is_last,
                        struct arc_budget *budget);

/* Asks again for a value that was dropped. This needs no new slot. */
bool arc_gw_forward_again(struct arc_gw_session *session, struct arc_gw_slot *slot);

bool arc_gw_forward_write(struct arc_gw_session *session, const struct arc_gw_command *command);

/* For a set that is refused: deletes the value that it was to replace. */
bool arc_gw_forward_removal(struct arc_gw_session *session, struct arc_gw_text key);

bool arc_gw_forward_flush(struct arc_gw_session *session, const struct arc_gw_command *command);

#endif
