/**
 * @file
 * Requests from threads that do not poll.
 */
#ifndef ARCLINE_FUTURE_H
#define ARCLINE_FUTURE_H

#include <stddef.h>
#include <stdint.h>

#include <arcline/client.h>
#include <arcline/request.h>
#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/**
 * Carries one request at a time to a worker, and its replies back. It can be reused. One thread at
 * a time may use a future; any number of futures may be in use at once.
 */
struct arc_future;

/**
 * Makes a future that submits to the given worker.
 *
 * A worker cannot allocate, so value_capacity bytes are set aside for one request's values
 * and rows.
 * A value that does not fit completes with ARC_TOO_LARGE and its size in value_len.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT or ARC_NO_MEMORY.
 */
enum arc_status arc_future_new(struct arc_client *client, unsigned int worker_id,
                               size_t value_capacity, struct arc_future **result);

/** Frees a future without waiting. A pending request still runs. NULL is allowed. */
void arc_future_free(struct arc_future *future);

/**
 * Copies a request and hands it to the worker. If the worker's inbox is full it waits up to
 * `enqueue-timeout`. The deadline counts from this call. The request's ticket and on_element must
 * be NULL.
 *
 * @return What arc_submit() does; ARC_PENDING if the last request has not completed;
 * ARC_WRONG_CONTEXT on a thread that has a worker open; ARC_NO_MEMORY.
 */
enum arc_status arc_future_submit(struct arc_future *future, const struct arc_request *request);

/** The same for a batch: see arc_submit_batch(). */
enum arc_status arc_future_submit_batch(struct arc_future *future,
                                        const struct arc_request *requests, size_t count);

/**
 * Waits for the request to complete, spinning briefly and then sleeping. A timeout of 0 only looks.
 *
 * @return ARC_OK once it has completed, whatever its replies say; ARC_PENDING if the time ran out;
 * ARC_WRONG_CONTEXT if it would block a thread that has a worker open; ARC_INVALID_ARGUMENT if
 * nothing was submitted, or the last submission was refused.
 */
enum arc_status arc_future_wait(struct arc_future *future, uint64_t timeout_us);

/**
 * The reply with that index (0 unless there are several). NULL past the last, or before the
 * request has completed. It lasts until the next arc_future_submit() or arc_future_free().
 */
const struct arc_reply *arc_future_reply(const struct arc_future *future, size_t index);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
