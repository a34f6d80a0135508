/* Findings, on their way to the caller. */
#ifndef ARC_DOCTOR_REPORT_H
#define ARC_DOCTOR_REPORT_H

#include <stdbool.h>

#include <arcline/client.h>
#include <arcline/doctor.h>

#include "core/util.h"

#define ARC_NOTE_TEXT_SIZE 768

/* A finding as it is written. Its zero value is a success. */
struct arc_note {
	const char *check;
	enum arc_verdict verdict;
	enum arc_status status; /* of a failure */
	unsigned int cluster;
	char subject[ARC_NODE_NAME_SIZE];
	char detail[ARC_NOTE_TEXT_SIZE];
	char fix[ARC_NOTE_TEXT_SIZE];
	struct arc_note *next;
};

struct arc_report {
	arc_finding_fn *callback;
	void *context;
	struct arc_error first_failure;
	bool holding; /* notes wait for arc_report_release() */
	struct arc_note *held;
};

/* Appends to one of a note's texts. One that overflows ends with "...". */
#define ARC_SAY(text, ...) arc_note_append(text, sizeof(text), __VA_ARGS__)
void arc_note_append(char *text, size_t size, const char *format, ...) ARC_PRINTF(3, 4);

/* Makes it a failure, and appends to its detail. */
#define ARC_NOTE_FAIL(note, code, ...)                                                             \
	((note)->verdict = ARC_VERDICT_FAILED, (note)->status = (code),                            \
	 ARC_SAY((note)->detail, __VA_ARGS__))

/* Makes it a failure from one of the library's messages, which mostly read "cause: advice". */
void arc_note_take_error(struct arc_note *note, const struct arc_error *error);

void arc_report_add(struct arc_report *report, const struct arc_note *note);
void arc_report_skip(struct arc_report *report, const char *check, unsigned int cluster,
                     const char *why);
void arc_report_release(struct arc_report *report);

#endif
