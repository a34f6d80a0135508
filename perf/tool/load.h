/* One worker's load loop, closed or open. */
#ifndef ARC_PERF_LOAD_H
#define ARC_PERF_LOAD_H

#include <arcline/arcline.h>

#include "tool/backlog.h"

/* What all workers together do in one stretch of a run. */
struct arc_perf_phase {
	const char *name;
	const struct arc_perf_workload *workload;
	const struct arc_region *region; /* or NULL */
	uint64_t duration;               /* or ARC_PERF_UNSET */
	uint64_t requests;               /* likewise */
	uint64_t pipeline;
	uint64_t rate; /* 0: a closed loop */
	bool poisson;
	bool verify;
};

/* A request in flight. */
struct arc_perf_slot {
	struct arc_perf_load *load;
	uint64_t start;
	uint64_t seed;
	struct arc_perf_slot *next_free;
};

/* Replies in a row that share a node, an operation and both readings are recorded together. */
struct arc_perf_latency_run {
	const char *node; /* NULL once no more may join */
	enum arc_perf_op op;
	uint64_t start;
	struct arc_histogram *histogram;
	uint64_t latency;
	uint64_t count;
};

/* The owner zeroes it and sets the first three members. */
struct arc_perf_load {
	struct arc_client *client;
	struct arc_worker *worker;
	unsigned int id;

	/* The outcome of the last phase. The owner takes the nodes' figures away. */
	uint64_t began;
	uint64_t ended;
	char first_error[512];
	char first_mismatch[512];
	struct arc_perf_counts counts;

	/* For the progress line, which another thread prints. */
	uint64_t shown_answers;
	uint64_t shown_failures;

	struct arc_perf_phase phase;
	uint64_t now; /* the latest reading of the clock */
	uint64_t end;
	uint64_t unissued;
	uint64_t in_flight;
	unsigned int clock_stride;
	unsigned int until_reading; /* replies that may still use `now` */
	bool replied;               /* in this poll */
	size_t views_counter;
	struct arc_perf_latency_run run;

	/* The open loop's next request is due at `due` plus due_fraction nanoseconds. */
	uint64_t due;
	double due_fraction;
	double mean_gap;
	uint64_t arrival_random;

	struct arc_perf_slot *slots;
	struct arc_perf_slot *free_slots;
	struct arc_perf_backlog *backlogs;
	uint64_t refused; /* the requests in them */
	char *value;
	struct arc_perf_generator generator;
	struct arc_perf_key_buffer key_buffer;
	struct arc_perf_nodes nodes;
};

/* Polls until no node is still connecting, so that handshakes are not timed. */
void arc_perf_load_connect(struct arc_perf_load *load);

/*
 * Runs this worker's share of a phase, until every request has completed. If that takes long after
 * a signal, it closes the worker and sets it to NULL.
 */
void arc_perf_load_run(struct arc_perf_load *load, const struct arc_perf_phase *phase);

#endif
