/* The scheduler's timers, against a model. */
#include <gtest/gtest.h>

#include <random>
#include <utility>

extern "C" {
#include "cache/scheduler.h"
}

struct Alarm {
	arc_task task;
	uint64_t due_at;
	uint64_t *last_rung;
};

static void
ring_alarm(arc_task *task)
{
	auto *alarm = reinterpret_cast<Alarm *>(task);

	EXPECT_NE(alarm->due_at, ARC_NEVER) << "it was stopped, or has rung";
	EXPECT_GE(alarm->due_at, *alarm->last_rung);
	*alarm->last_rung = std::exchange(alarm->due_at, ARC_NEVER);
}

TEST(Scheduler, TimersRunOnceInOrderAndOnTime)
{
	uint64_t last_rung = 0;
	std::vector<Alarm> alarms(100, {{{}, ring_alarm, 0}, ARC_NEVER, &last_rung});
	std::seed_seq seed{1};
	std::mt19937 random(seed);
	arc_scheduler scheduler{};

	ASSERT_TRUE(arc_scheduler_init(&scheduler, alarms.size()));
	for (uint64_t now = 1; now < 3000; now++) {
		Alarm &moved = alarms[random() % alarms.size()];
		Alarm &stopped = alarms[random() % alarms.size()];

		moved.due_at = now + random() % 200;
		arc_task_wake_at(&scheduler, &moved.task, moved.due_at);
		stopped.due_at = ARC_NEVER;
		arc_task_stop(&scheduler, &stopped.task);
		arc_scheduler_begin_poll(&scheduler, now, now);
		arc_scheduler_run(&scheduler);
		EXPECT_LE(last_rung, now);
		for (const Alarm &alarm : alarms)
			ASSERT_GT(alarm.due_at, now);
	}
	arc_scheduler_destroy(&scheduler);
}
