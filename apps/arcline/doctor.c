/* arcline doctor: prints the library's findings, and the fix for the first failure. */
#include <stdlib.h>
#include <string.h>

#include <arcline/doctor.h>

#include "command.h"
#include "json.h"
#include "output.h"
#include "values.h"

struct printer {
	bool json;
	enum arc_verdict worst;
	char *fix; /* for the first finding that is as bad as that */
};

static void
print_object(const struct arc_finding *finding)
{
	json_t *object = arc_cli_json_new();

	arc_cli_json_text(object, "check", finding->check);
	arc_cli_json_text(object, "verdict", arc_verdict_name(finding->verdict));
	if (finding->cluster > 0)
		json_object_set_new(object, "standby", json_integer(finding->cluster));
	arc_cli_json_text(object, "subject", finding->subject);
	arc_cli_json_text(object, "detail", finding->detail);
	arc_cli_json_text(object, "fix", finding->fix);
	arc_cli_json_print(object);
}

static void
print_text(const char *text)
{
	arc_cli_escape(stdout, text, strlen(text));
}

static void
print_row(const struct arc_finding *finding)
{
	printf("%-8s %-11s ", arc_verdict_name(finding->verdict), finding->check);
	if (finding->cluster > 0)
		printf("standby %u: ", finding->cluster);
	print_text(finding->subject);
	print_text(*finding->subject != '\0' ? ": " : "");
	print_text(finding->detail);
	putchar('\n');
}

static void
keep_fix(struct printer *printer, const struct arc_finding *finding)
{
	free(printer->fix);
	if (asprintf(&printer->fix, "To fix %s%s%s: %s", finding->check,
	             *finding->subject != '\0' ? " " : "", finding->subject, finding->fix) < 0)
		printer->fix = arc_cli_checked(NULL);
	printer->worst = finding->verdict;
}

static void
on_finding(const struct arc_finding *finding, void *context)
{
	struct printer *printer = context;

	if (printer->json)
		print_object(finding);
	else
		print_row(finding);
	/* The next check may take seconds. */
	fflush(stdout);
	if (finding->verdict > printer->worst)
		keep_fix(printer, finding);
}

/* The findings say what the log would, so only a level that was asked for is heard. */
static bool
wants_log(const struct arc_config *config)
{
	return arc_config_origin(config, "client", "log-level") == ARC_ORIGIN_FLAG;
}

static enum arc_status
doctor(struct arc_cli_session *session, int variant, void *input)
{
	struct printer printer = {.json = session->json, .worst = ARC_VERDICT_SKIPPED};
	struct arc_error error;
	enum arc_status status;

	(void)variant;
	if (wants_log(session->config))
		arc_config_set_log(session->config, arc_cli_log, NULL);
	status = arc_doctor_run_with(session->config, input, on_finding, &printer, &error);
	if (printer.fix != NULL && !printer.json) {
		putchar('\n');
		print_text(printer.fix);
		putchar('\n');
	}
	free(printer.fix);
	if (status != ARC_OK && printer.worst != ARC_VERDICT_FAILED)
		arc_cli_fail(status, "%s", error.message);
	return status;
}

static const struct arc_cli_argument write_flag = {
	.name = "--write",
	.help = "Store a large value on each node, read it back and delete it. Without this, "
		"nothing is stored.",
	.convert = arc_cli_switch,
	.offset = offsetof(struct arc_doctor_params, write),
};

static const struct arc_cli_command commands[] = {
	{"doctor",
         "Check huge pages, the port, its link, ARP, the ensemble, the service code, each node "
         "and large transfers, and say how to fix the first that fails.",
         doctor,
         0,
         {&write_flag}},
	{0},
};

const struct arc_cli_family arc_cli_doctor = {
	.title = "Diagnosis",
	.commands = commands,
	.input_size = sizeof(struct arc_doctor_params),
};
