/* Gives Arcus's own commands, which arcus/ reads and answers, their slots among the others. */
#ifndef ARC_GATEWAY_JOBS_H
#define ARC_GATEWAY_JOBS_H

#include "session.h"

/* Returns false, with nothing done, if the command has to wait. */
bool arc_gw_jobs_take(struct arc_gw_session *session, const struct arc_gw_command *command);

static inline bool
arc_gw_jobs_in_pipe(const struct arc_gw_session *session)
{
	return session->arcus.pipe != NULL || session->arcus.discarding;
}

/* Ends an open pipe. Returns false if that has to wait. */
bool arc_gw_jobs_end_pipe(struct arc_gw_session *session);

/* Submits the next stage of the session's job. Returns false if that has to wait. */
bool arc_gw_jobs_submit(struct arc_gw_session *session);

void arc_gw_jobs_abandon(struct arc_gw_session *session);

#endif
