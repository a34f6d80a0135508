/**
 * @file
 * The checks of `arcline doctor`, which docs/doctor.md describes.
 */
#ifndef ARCLINE_DOCTOR_H
#define ARCLINE_DOCTOR_H

#include <stdbool.h>
#include <stdint.h>

#include <arcline/config.h>
#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

enum arc_verdict {
	ARC_VERDICT_OK,
	ARC_VERDICT_SKIPPED, /**< The check does not apply, or needs one that failed. */
	ARC_VERDICT_WARNING, /**< Something is wrong, but a client will work. */
	ARC_VERDICT_FAILED,
};

/** "ok", "skipped", "warning" or "failed". Thread safe; the result is static. */
const char *arc_verdict_name(enum arc_verdict verdict);

/** It and its texts last until the callback returns. Each text is one line. */
struct arc_finding {
	/**
	 * "huge-pages", "port", "link", "arp", "ensemble", "service", "node" or "transfer"; more
	 * may come.
	 */
	const char *check;
	enum arc_verdict verdict;
	unsigned int cluster; /**< 0 is the primary, 1 the first standby, and so on. */
	const char *subject;  /**< A device, an address or a service code; or "". */
	const char *detail;   /**< What was found, or why the check was skipped. */
	const char *fix;      /**< What to do about a failure or a warning; or "". */
};

typedef void arc_finding_fn(const struct arc_finding *finding, void *context);

/**
 * Checks all that a client opened from config would depend on, and calls report on this thread at
 * least once for each check, in order. It blocks, for no longer than config's timeouts allow.
 *
 * It opens the port that config names, unless that would disturb another process, and closes it
 * again. It stores nothing in the cluster. With `eal` it starts the EAL, with further arguments
 * that keep it from leaving files, and a process can do that only once: call it from a process that
 * will open no client. A port from arc_config_set_port() is refused.
 *
 * @return ARC_OK if nothing failed; otherwise the status of the first failure, with its cause.
 * Options that no client would accept give ARC_INVALID_ARGUMENT before any check.
 */
enum arc_status arc_doctor_run(const struct arc_config *config, arc_finding_fn *report,
                               void *context, struct arc_error *error);

/** What the checks may do. Its zero value is what arc_doctor_run() does. */
struct arc_doctor_params {
	/** Store a value of 100 KB on each node under a new key, read it back and delete it. */
	bool write;
	uint64_t reserved[4]; /**< Must be zero. */
};

/** Like arc_doctor_run(). params is read only during the call; NULL is its zero value. */
enum arc_status arc_doctor_run_with(const struct arc_config *config,
                                    const struct arc_doctor_params *params, arc_finding_fn *report,
                                    void *context, struct arc_error *error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
