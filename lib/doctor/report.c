#include "doctor/report.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/alloc.h"
#include "core/error.h"

const char *
arc_verdict_name(enum arc_verdict verdict)
{
	static const char *const names[] = {"ok", "skipped", "warning", "failed"};

	return (size_t)verdict < ARC_DIM(names) ? names[verdict] : "unknown";
}

void
arc_note_append(char *text, size_t size, const char *format, ...)
{
	size_t used = strlen(text);
	va_list arguments;

	va_start(arguments, format);
	if ((size_t)vsnprintf(text + used, size - used, format, arguments) >= size - used)
		memcpy(text + size - sizeof("..."), "...", sizeof("..."));
	va_end(arguments);
	arc_text_sanitize(text + used, strlen(text + used));
}

/* The colon after the first whole clause: not that of "zk: ..." or "option 'eal': ...". */
static const char *
find_advice(const char *message)
{
	unsigned int words = 0;

	for (const char *c = message; *c != '\0'; c++) {
		if (c[0] == ':' && c[1] == ' ' && words >= 3)
			return c;
		words += *c == ' ';
	}
	return NULL;
}

void
arc_note_take_error(struct arc_note *note, const struct arc_error *error)
{
	const char *colon = find_advice(error->message);

	if (colon != NULL) {
		ARC_NOTE_FAIL(note, error->status, "%.*s", (int)(colon - error->message),
		              error->message);
		ARC_SAY(note->fix, "%s", colon + 2);
	} else {
		ARC_NOTE_FAIL(note, error->status, "%s", error->message);
		ARC_SAY(note->fix, "%s",
		        error->status == ARC_INVALID_ARGUMENT
		                ? "correct that option, in the flags or the configuration file"
		                : "set 'log-level' to debug to see more");
	}
}

static void
deliver(struct arc_report *report, const struct arc_note *note)
{
	const struct arc_finding finding = {note->check,   note->verdict, note->cluster,
	                                    note->subject, note->detail,  note->fix};

	if (note->verdict == ARC_VERDICT_FAILED && report->first_failure.status == ARC_OK)
		arc_fail(&report->first_failure, note->status, "%s%s%s: %s", note->check,
		         note->subject[0] != '\0' ? " " : "", note->subject, note->detail);
	if (report->callback != NULL)
		report->callback(&finding, report->context);
}

void
arc_report_add(struct arc_report *report, const struct arc_note *note)
{
	struct arc_note *copy = report->holding ? arc_alloc(1, sizeof(*copy)) : NULL;
	struct arc_note **last = &report->held;

	/* Without memory, out of order is better than lost. */
	if (copy == NULL) {
		deliver(report, note);
		return;
	}
	*copy = *note;
	while (*last != NULL)
		last = &(*last)->next;
	*last = copy;
}

void
arc_report_skip(struct arc_report *report, const char *check, unsigned int cluster, const char *why)
{
	struct arc_note note = {.check = check, .verdict = ARC_VERDICT_SKIPPED, .cluster = cluster};

	ARC_SAY(note.detail, "%s", why);
	arc_report_add(report, &note);
}

void
arc_report_release(struct arc_report *report)
{
	while (report->held != NULL) {
		struct arc_note *note = report->held;

		report->held = note->next;
		deliver(report, note);
		arc_free(note);
	}
}
