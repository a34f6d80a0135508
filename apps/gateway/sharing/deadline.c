/* Decides how long a request may take, and which are still sent in overtime. */
#include "deadline.h"

#include <sys/param.h>

#define NS_PER_US 1000

/* The least that a request is given. A node that took as long in all has had its chance. */
static uint64_t
fair_chance(const struct arc_gw_deadlines *deadlines)
{
	return deadlines->timeout / 4;
}

uint64_t
arc_gw_timeout_us(const struct arc_gw_deadlines *deadlines, uint64_t deadline, uint64_t now)
{
	uint64_t time = arc_gw_client_time(deadlines, now);
	uint64_t left = fair_chance(deadlines);

	/* That first round trip was our own choice, and must not cost a distant node the second. */
	if (time < deadline)
		left = MAX(deadline - time, left + deadlines->first_trip);
	return left >= deadlines->timeout ? 0 : left / NS_PER_US + 1;
}

void
arc_gw_note_delay(struct arc_gw_deadlines *deadlines, uint64_t deadline,
                  const struct arc_gw_link *link, uint64_t time)
{
	struct arc_gw_delay *least = deadlines->delays;

	for (size_t i = 0; i < ARC_GW_DELAYS; i++) {
		struct arc_gw_delay *delay = &deadlines->delays[i];

		if (delay->link == link && delay->deadline == deadline) {
			delay->time += time;
			return;
		}
		if (delay->deadline < least->deadline ||
		    (delay->deadline == least->deadline && delay->time < least->time))
			least = delay;
	}
	*least = (struct arc_gw_delay){link, deadline, time};
}

bool
arc_gw_is_too_late(const struct arc_gw_deadlines *deadlines, uint64_t deadline,
                   const struct arc_gw_link *link, uint64_t now)
{
	uint64_t time = arc_gw_client_time(deadlines, now);

	if (time < deadline)
		return false;
	if (link == NULL || time - deadline >= deadlines->timeout / 2 ||
	    arc_gw_link_is_silent(link, now))
		return true;
	for (size_t i = 0; i < ARC_GW_DELAYS; i++)
		if (deadlines->delays[i].link == link && deadlines->delays[i].deadline == deadline)
			return deadlines->delays[i].time >= fair_chance(deadlines);
	return false;
}
