/* arcline: the command-line client. docs/cli.md is its manual. */
#include <stdlib.h>

#include "help.h"
#include "output.h"
#include "parse.h"

static enum arc_status
run_command(struct arc_cli_session *session, const struct arc_cli_line *line)
{
	void *input = arc_cli_checked(calloc(1, line->family->input_size));
	enum arc_status status = arc_cli_convert(line, input);

	session->json = line->json;
	if (status == ARC_OK)
		status = line->command->run(session, line->command->variant, input);
	if (line->family->release_input != NULL)
		line->family->release_input(input);
	free(input);
	return status;
}

static enum arc_status
obey(struct arc_cli_session *session, const struct arc_cli_line *line)
{
	if (line->help && line->command == NULL && line->group != NULL)
		arc_cli_help_group(line->group);
	else if (line->help)
		arc_cli_help(session->config, line->command);
	else if (line->version)
		printf("arcline %s\n", arc_version());
	else if (line->command == NULL)
		return arc_cli_refuse("no command given; see arcline --help");
	else
		return run_command(session, line);
	return ARC_OK;
}

int
main(int argc, char **argv)
{
	struct arc_cli_session session = {0};
	struct arc_cli_line line = {0};
	struct arc_error error;
	enum arc_status status;
	bool written;

	arc_cli_output_open();
	session.config = arc_cli_checked(arc_config_new());
	line.config = session.config;
	if (arc_config_parse_args(session.config, &argc, argv, &error) != ARC_OK)
		status = arc_cli_fail(error.status, "%s", error.message);
	else
		status = arc_cli_split(argc, argv, &line);
	if (status == ARC_OK)
		status = obey(&session, &line);
	written = arc_cli_output_flush();
	arc_cli_close(&session);
	free(line.words);
	return written ? arc_status_classify(status) : ARC_CLASS_FAILURE;
}
