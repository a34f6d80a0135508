/*
 * A circular list. Unlike a TAILQ, an item leaves it without knowing its head, so whole lists can
 * be moved at once. A zeroed item is on no list.
 */
#ifndef ARC_CACHE_LIST_H
#define ARC_CACHE_LIST_H

#include <stdbool.h>
#include <stddef.h>

/* The head of a list, or an item's link. */
struct arc_list {
	struct arc_list *next;
	struct arc_list *previous;
};

#define ARC_CONTAINER(pointer, type, field)                                                        \
	((type *)(void *)((char *)(pointer)-offsetof(type, field)))

static inline void
arc_list_init(struct arc_list *list)
{
	list->next = list->previous = list;
}

static inline bool
arc_list_is_empty(const struct arc_list *list)
{
	return list->next == list;
}

static inline bool
arc_list_is_linked(const struct arc_list *item)
{
	return item->next != NULL;
}

/* The item need not be on a list. */
static inline void
arc_list_remove(struct arc_list *item)
{
	if (!arc_list_is_linked(item))
		return;
	item->next->previous = item->previous;
	item->previous->next = item->next;
	item->next = NULL;
}

/* This and the next take the item off any list that it is on. */
static inline void
arc_list_append(struct arc_list *list, struct arc_list *item)
{
	arc_list_remove(item);
	item->next = list;
	item->previous = list->previous;
	list->previous->next = item;
	list->previous = item;
}

static inline void
arc_list_prepend(struct arc_list *list, struct arc_list *item)
{
	arc_list_remove(item);
	arc_list_append(list->next, item);
}

static inline void
arc_list_append_all(struct arc_list *list, struct arc_list *from)
{
	if (arc_list_is_empty(from))
		return;
	from->next->previous = list->previous;
	list->previous->next = from->next;
	from->previous->next = list;
	list->previous = from->previous;
	arc_list_init(from);
}

#endif
