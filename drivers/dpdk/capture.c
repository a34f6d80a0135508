/* Copies frames into the channels' spools, and drains those into a file. */
#include "dpdk/capture.h"

#include <inttypes.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"
#include "dpdk/eal.h"
#include "dpdk/pcapng.h"
#include "dpdk/port.h"

#define WRITE_PERIOD ARC_MS
#define SNAP_MIN 64
#define SIZE_LIMIT_MIN 4096
/* Both wait for the capture's thread, which logs. */
#define NOT_FROM_THE_LOG "a capture cannot start or stop in the log callback"

/* The frame's bytes follow it. */
struct record {
	uint64_t time;
	uint32_t len;
	uint32_t full_len;
	uint16_t queue;
	bool is_outbound;
};

static void
copy_frame(char *out, const struct rte_mbuf *segment, size_t len)
{
	for (; len > 0; segment = segment->next) {
		size_t step = ARC_MIN(len, segment->data_len);

		out = mempcpy(out, rte_pktmbuf_mtod(segment, const char *), step);
		len -= step;
	}
}

void
arc_capture_frames(struct arc_channel *channel, struct rte_mbuf *const *frames, unsigned int count,
                   uint16_t queue, bool is_outbound)
{
	/* Pairs with the release in set_snap_len(), and brings the spools. */
	uint32_t snap_len = __atomic_load_n(&channel->capture_len, __ATOMIC_ACQUIRE);
	/* By the poll's time, a reply on another channel could come before its request. */
	uint64_t now = arc_eal_now();

	for (unsigned int i = 0; snap_len > 0 && i < count; i++) {
		struct arc_spool *spool = &channel->port->capture.spools[channel->id];
		uint32_t len = ARC_MIN(frames[i]->pkt_len, snap_len);
		struct record *record = arc_spool_reserve(spool, sizeof(*record) + len, 0);

		if (record == NULL) {
			ARC_COUNT(&channel->counters, port_capture_dropped);
			continue;
		}
		*record = (struct record){now, len, frames[i]->pkt_len, queue, is_outbound};
		copy_frame((char *)(record + 1), frames[i], len);
		arc_spool_commit(spool);
	}
}

static void
set_snap_len(struct arc_port *port, uint32_t snap_len)
{
	for (uint16_t id = 0; id < port->channel_count; id++)
		__atomic_store_n(&port->channels[id].capture_len, snap_len, __ATOMIC_RELEASE);
}

static uint64_t
count_dropped(const struct arc_port *port)
{
	uint64_t dropped = 0;

	for (uint16_t id = 0; id < port->channel_count; id++)
		dropped += arc_spool_refusals(&port->capture.spools[id]);
	return dropped;
}

/* The oldest record from before a time, and its channel; or NULL. */
static const struct record *
find_oldest(struct arc_port *port, uint64_t before, uint16_t *channel_id)
{
	const struct record *oldest = NULL;

	for (uint16_t id = 0; id < port->channel_count; id++) {
		const struct record *record = arc_spool_peek(&port->capture.spools[id]);

		if (record != NULL && record->time < before) {
			oldest = record;
			before = record->time;
			*channel_id = id;
		}
	}
	return oldest;
}

static bool
write_record(struct arc_capture *capture, struct arc_channel *channel, const struct record *record)
{
	const struct arc_pcapng_frame frame = {
		.time = capture->epoch + record->time,
		.data = record + 1,
		.len = ARC_MIN(record->len, capture->snap_len),
		.full_len = record->full_len,
		.queue = record->queue,
		.is_outbound = record->is_outbound,
	};

	/* What an earlier capture left behind. */
	if (record->time < capture->started_at)
		return true;
	if (!arc_pcapng_add(capture->file, &frame))
		return false;
	capture->frames++;
	ARC_COUNT(&channel->counters, port_capture_written);
	return true;
}

/* Writes what the channels have copied until now. False once the file takes no more. */
static bool
write_spools(struct arc_port *port)
{
	struct arc_capture *capture = &port->capture;
	uint64_t now = arc_eal_now();
	const struct record *record;
	uint16_t id = 0;

	while ((record = find_oldest(port, now, &id)) != NULL) {
		if (!write_record(capture, &port->channels[id], record))
			return false;
		arc_spool_pop(&capture->spools[id]);
	}
	return arc_pcapng_flush(capture->file);
}

static void
finish(struct arc_port *port, bool is_full)
{
	struct arc_capture *capture = &port->capture;
	uint64_t dropped = count_dropped(port) - capture->dropped_before;
	char path[300];

	snprintf(path, sizeof(path), "%s", arc_pcapng_path(capture->file));
	arc_pcapng_close(capture->file, capture->epoch + arc_eal_now(), dropped, &capture->failure);
	__atomic_store_n(&capture->has_ended, true, __ATOMIC_RELAXED);
	if (capture->failure.status != ARC_OK)
		arc_log(port->config, ARC_LOG_ERROR, ARC_LOG_CAPTURE, "%s",
		        capture->failure.message);
	else
		arc_log(port->config, is_full || dropped > 0 ? ARC_LOG_WARNING : ARC_LOG_INFO,
		        ARC_LOG_CAPTURE, "'%s' %s: %" PRIu64 " frames, and %" PRIu64 " dropped%s",
		        path, is_full ? "has reached its size limit" : "is complete",
		        capture->frames, dropped,
		        dropped > 0 ? "; raise capture-buffer or lower capture-snap" : "");
}

static void *
run(void *argument)
{
	struct arc_port *port = argument;
	bool takes_more = true;

	while (takes_more && arc_ticker_wait(&port->capture.ticker, WRITE_PERIOD))
		takes_more = write_spools(port);
	set_snap_len(port, 0);
	finish(port, !takes_more || !write_spools(port));
	return NULL;
}

static void
free_spools(struct arc_port *port)
{
	for (uint16_t id = 0; port->capture.spools != NULL && id < port->channel_count; id++)
		arc_spool_destroy(&port->capture.spools[id]);
	arc_free(port->capture.spools);
	port->capture.spools = NULL;
}

static bool
create_spools(struct arc_port *port)
{
	struct arc_spool *spools = arc_alloc(port->channel_count, sizeof(*spools));

	port->capture.spools = spools;
	for (uint16_t id = 0; spools != NULL && id < port->channel_count; id++) {
		if (!arc_spool_init(&spools[id], port->config->options.capture_buffer)) {
			free_spools(port);
			return false;
		}
		/* So that the channel takes no page fault. */
		memset(spools[id].memory, 0, spools[id].size);
	}
	return spools != NULL;
}

static uint64_t
wall_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (uint64_t)now.tv_sec * ARC_SECOND + (uint64_t)now.tv_nsec;
}

static enum arc_status
start(struct arc_port *port, const char *path, struct arc_capture_args args,
      struct arc_error *error)
{
	struct arc_capture *capture = &port->capture;
	enum arc_status status;

	if (capture->ticker.is_running && !__atomic_load_n(&capture->has_ended, __ATOMIC_RELAXED))
		return arc_fail(error, ARC_WRONG_CONTEXT, "port %s is already being captured",
		                port->device.name);
	arc_ticker_stop(&capture->ticker);
	if (capture->spools == NULL && !create_spools(port))
		return arc_fail(error, ARC_NO_MEMORY, "out of memory: lower capture-buffer");
	status = arc_pcapng_create(path, port->device.name, args.snap_len, args.size_limit,
	                           &capture->file, error);
	if (status != ARC_OK)
		return status;
	capture->has_ended = false;
	capture->failure.status = ARC_OK;
	capture->frames = 0;
	capture->snap_len = args.snap_len;
	capture->dropped_before = count_dropped(port);
	capture->started_at = arc_eal_now();
	capture->epoch = wall_clock() - capture->started_at;
	set_snap_len(port, args.snap_len);
	status = arc_eal_start_ticker(&capture->ticker, "arc-capture", run, port, error);
	if (status != ARC_OK) {
		set_snap_len(port, 0);
		arc_pcapng_close(capture->file, wall_clock(), 0, NULL);
	}
	return status;
}

enum arc_status
arc_port_capture_start(struct arc_port *port, const char *path, const struct arc_capture_args *args,
                       struct arc_error *error)
{
	const struct arc_options *options = &port->config->options;
	struct arc_capture_args chosen = {.size_limit = options->capture_limit,
	                                  .snap_len = (uint32_t)options->capture_snap};
	enum arc_status status;

	if (arc_log_is_in_callback())
		return arc_fail(error, ARC_WRONG_CONTEXT, NOT_FROM_THE_LOG);
	if (args != NULL && !arc_is_zero(args->reserved, sizeof(args->reserved)))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "a reserved member is not zero");
	if (args != NULL && args->size_limit != 0)
		chosen.size_limit = args->size_limit;
	if (args != NULL && args->snap_len != 0)
		chosen.snap_len = args->snap_len;
	if (path == NULL || *path == '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT, "a capture needs the name of a file");
	if (chosen.size_limit < SIZE_LIMIT_MIN || chosen.snap_len < SNAP_MIN ||
	    chosen.snap_len > ARC_PCAPNG_SNAP_MAX)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"a capture needs a size_limit of %d or more, and a snap_len from %d "
			"to %d",
			SIZE_LIMIT_MIN, SNAP_MIN, ARC_PCAPNG_SNAP_MAX);
	pthread_mutex_lock(&port->capture.lock);
	status = start(port, path, chosen, error);
	pthread_mutex_unlock(&port->capture.lock);
	return status;
}

enum arc_status
arc_port_capture_stop(struct arc_port *port, struct arc_error *error)
{
	struct arc_capture *capture = &port->capture;
	enum arc_status status;

	if (arc_log_is_in_callback())
		return arc_fail(error, ARC_WRONG_CONTEXT, NOT_FROM_THE_LOG);
	pthread_mutex_lock(&capture->lock);
	arc_ticker_stop(&capture->ticker);
	status = capture->failure.status;
	if (status != ARC_OK)
		arc_fail(error, status, "%s", capture->failure.message);
	capture->failure.status = ARC_OK;
	pthread_mutex_unlock(&capture->lock);
	return status;
}

void
arc_port_capture_release(struct arc_port *port)
{
	arc_ticker_stop(&port->capture.ticker);
	free_spools(port);
}
