#include "doctor/doctor.h"

#include <string.h>

#include <arcline/dpdk.h>

#include "core/alloc.h"
#include "core/error.h"
#include "dpdk/driver.h"

static void
examine(struct arc_doctor *doctor)
{
	const struct arc_options *options = &doctor->config->options;

	/* These would overwrite the capture, and take the socket, of the program whose options they
	 * are. */
	arc_config_set(doctor->config, "capture", "");
	arc_config_set(doctor->config, "telemetry", "off");
	doctor->uses_dpdk =
		options->driver == ARC_DRIVER_DPDK ||
		(options->driver == ARC_DRIVER_AUTO && arc_dpdk_is_configured(doctor->config));
	if (options->eal[0] != '\0')
		arc_eal_args_split(options->eal, &doctor->eal, NULL);

	arc_doctor_check_huge_pages(doctor);
	arc_doctor_check_port(doctor);
	arc_doctor_check_link(doctor);
	/* ARP is reported first, as the lower layer, but only the node lists say whom to ask. */
	doctor->report.holding = true;
	arc_doctor_check_clusters(doctor);
	doctor->report.holding = false;
	arc_doctor_check_arp(doctor);
	arc_report_release(&doctor->report);
	arc_doctor_check_nodes(doctor);
}

enum arc_status
arc_doctor_run(const struct arc_config *config, arc_finding_fn *report, void *context,
               struct arc_error *error)
{
	struct arc_doctor doctor = {.given = config,
	                            .report = {.callback = report, .context = context}};
	const struct arc_error *first = &doctor.report.first_failure;
	enum arc_status status = arc_config_check(config, error);

	if (status != ARC_OK)
		return status;
	if (config->port != NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the doctor opens a port of its own, and cannot check one in use");
	doctor.config = arc_config_copy(config);
	if (doctor.config == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	examine(&doctor);

	for (size_t i = 0; i < ARC_DIM(doctor.clients); i++)
		arc_client_close(doctor.clients[i]);
	arc_port_close(doctor.port);
	arc_free((void *)doctor.eal.words);
	arc_config_free(doctor.config);
	return first->status == ARC_OK ? ARC_OK
	                               : arc_fail(error, first->status, "%s", first->message);
}
