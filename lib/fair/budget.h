/*
 * Bounds the work of one stage in one poll. A stage that has spent its budget stops, and goes on in
 * the next poll. Each stage has a budget of its own, so that none can starve another.
 *
 * Work is counted in rough nanoseconds, from the prices below. A clock would cost more than most
 * steps do, would charge us for the application's callbacks, and would make tests unrepeatable.
 */
#ifndef ARC_FAIR_BUDGET_H
#define ARC_FAIR_BUDGET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARC_STAGE_BUDGET 100000

/* To look at one item of a list, which is probably not in the cache. */
#define ARC_PRICE_VISIT 25
/* To submit, route or complete one request. */
#define ARC_PRICE_REQUEST 100
/* The bytes copied for one unit, into memory that may never have been touched. */
#define ARC_BYTES_PER_UNIT 2

struct arc_budget {
	int64_t left;
};

static inline struct arc_budget
arc_stage_budget(void)
{
	return (struct arc_budget){ARC_STAGE_BUDGET};
}

static inline bool
arc_budget_is_spent(const struct arc_budget *budget)
{
	return budget->left <= 0;
}

static inline void
arc_budget_spend(struct arc_budget *budget, size_t price)
{
	budget->left -= (int64_t)price;
}

static inline void
arc_budget_spend_on_copy(struct arc_budget *budget, size_t bytes)
{
	arc_budget_spend(budget, bytes / ARC_BYTES_PER_UNIT);
}

/* How many bytes a copy that can stop anywhere may move now. */
static inline size_t
arc_budget_bytes(const struct arc_budget *budget)
{
	return budget->left > 0 ? (size_t)budget->left * ARC_BYTES_PER_UNIT : 0;
}

#endif
