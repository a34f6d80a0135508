/* Keeps the host's signals away from the library's threads. */
#ifndef ARC_CORE_SIGNALS_H
#define ARC_CORE_SIGNALS_H

#include <signal.h>

#include "core/util.h"

/*
 * Sets the mask for a new thread, and so for those that it and libzookeeper start. It leaves
 * signals to the host and makes SIGPIPE harmless. Faults stay unblocked, or the host's handlers
 * would miss them. The caller restores `previous`.
 */
static inline void
arc_signals_block(sigset_t *previous)
{
	static const int faults[] = {SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
	sigset_t blocked;

	sigfillset(&blocked);
	for (size_t i = 0; i < ARC_DIM(faults); i++)
		sigdelset(&blocked, faults[i]);
	pthread_sigmask(SIG_BLOCK, &blocked, previous);
}

#endif
