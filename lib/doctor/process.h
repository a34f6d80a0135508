/*
 * Other processes, as /proc shows them. Those of another PID namespace are not there, and only root
 * sees the files of other users'.
 */
#ifndef ARC_DOCTOR_PROCESS_H
#define ARC_DOCTOR_PROCESS_H

#include <stdbool.h>

#include "doctor/report.h"

/* One that has the file open, or 0. A socket's name is "socket:[INODE]". */
long arc_process_holding(const char *file);

/* One that runs DPDK and has the file open, or whose files are hidden from this user; or 0. */
long arc_dpdk_process_that_may_hold(const char *file);

bool arc_process_runs_dpdk(long pid);

/* Makes note the failure of a port that is in use. pid is 0 if the user is not known. */
void arc_note_in_use(struct arc_note *note, long pid);

#endif
