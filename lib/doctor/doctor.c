#include "doctor/doctor.h"

#include <unistd.h>

#include <arcline/dpdk.h>

#include "client/client.h"
#include "core/alloc.h"
#include "core/error.h"
#include "discovery/discovery.h"
#include "dpdk/driver.h"

static enum arc_status
open_no_driver(const struct arc_config *config, struct arc_driver **driver, struct arc_error *error)
{
	(void)config;
	(void)driver;
	return arc_fail(error, ARC_UNSUPPORTED, "no driver is wanted");
}

/*
 * Opens a client as far as its driver, by when it has checked its options. The checks cannot do
 * that, as their clients have other options. A badly named cluster is left to the ensemble's check.
 */
static enum arc_status
check_options(const struct arc_config *config, struct arc_error *error)
{
	enum arc_status status = arc_config_check(config, error);
	struct arc_client *client;
	struct arc_error refusal;

	if (status != ARC_OK)
		return status;
	if (config->port != NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the doctor opens a port of its own, and cannot check one in use");
	if (arc_discovery_check(config, NULL) != ARC_OK)
		return ARC_OK;
	status = arc_client_open_on(config, open_no_driver, &client, &refusal);
	if (status == ARC_UNSUPPORTED)
		return ARC_OK;
	return arc_config_blame(config, arc_fail(error, status, "%s", refusal.message), error);
}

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
	arc_doctor_check_transfer(doctor);
}

static void
release(struct arc_doctor *doctor)
{
	for (size_t i = 0; i < ARC_CLUSTERS_MAX; i++) {
		arc_client_close(doctor->clients[i]);
		arc_free(doctor->answering[i].nodes);
	}
	arc_port_close(doctor->port);
	if (doctor->port_claim >= 0)
		close(doctor->port_claim);
	arc_free((void *)doctor->eal.words);
	arc_config_free(doctor->config);
}

enum arc_status
arc_doctor_run_with(const struct arc_config *config, const struct arc_doctor_params *params,
                    arc_finding_fn *report, void *context, struct arc_error *error)
{
	struct arc_doctor doctor = {.report = {.callback = report, .context = context},
	                            .given = config,
	                            .may_write = params != NULL && params->write,
	                            .port_claim = -1};
	const struct arc_error *first = &doctor.report.first_failure;
	enum arc_status status = check_options(config, error);

	if (status != ARC_OK)
		return status;
	if (params != NULL && !arc_is_zero(params->reserved, sizeof(params->reserved)))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "a reserved member is not zero");
	doctor.config = arc_config_copy(config);
	if (doctor.config == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	examine(&doctor);
	release(&doctor);
	return first->status == ARC_OK ? ARC_OK
	                               : arc_fail(error, first->status, "%s", first->message);
}

enum arc_status
arc_doctor_run(const struct arc_config *config, arc_finding_fn *report, void *context,
               struct arc_error *error)
{
	return arc_doctor_run_with(config, NULL, report, context, error);
}
