/* The binary heap behind the timers. */
#include "tcp/timer.h"

static void
place(struct arc_timer_heap *heap, struct arc_timer *timer, uint32_t position)
{
	heap->timers[position] = timer;
	timer->position = position;
}

/* Moves a timer from a vacant position to where it belongs. */
static void
settle(struct arc_timer_heap *heap, struct arc_timer *timer, uint32_t position)
{
	while (position > 0 && timer->at < heap->timers[(position - 1) / 2]->at) {
		place(heap, heap->timers[(position - 1) / 2], position);
		position = (position - 1) / 2;
	}
	for (uint32_t child; (child = 2 * position + 1) < heap->count; position = child) {
		if (child + 1 < heap->count &&
		    heap->timers[child + 1]->at < heap->timers[child]->at)
			child++;
		if (timer->at <= heap->timers[child]->at)
			break;
		place(heap, heap->timers[child], position);
	}
	place(heap, timer, position);
}

void
arc_timer_advance(struct arc_timer_heap *heap, struct arc_timer *timer, uint64_t at)
{
	if (timer->at == ARC_NEVER)
		timer->position = heap->count++;
	timer->at = at;
	settle(heap, timer, timer->position);
	heap->next_at = heap->timers[0]->at;
}

void
arc_timer_stop(struct arc_timer_heap *heap, struct arc_timer *timer)
{
	struct arc_timer *last;

	if (timer->at == ARC_NEVER)
		return;
	timer->at = ARC_NEVER;
	last = heap->timers[--heap->count];
	if (last != timer)
		settle(heap, last, timer->position);
	heap->next_at = heap->count > 0 ? heap->timers[0]->at : ARC_NEVER;
}
