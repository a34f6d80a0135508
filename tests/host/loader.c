/*
 * Usage: host-loader MODULE [OPTION...]
 *
 * A host with a malloc() of its own, which opens a module with dlopen(). The worker's thread is
 * older than the module, so it has none of the new thread-local storage until it uses it.
 */
#include <dlfcn.h>
#include <err.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#include "module.h"

void *heap_malloc(size_t size) __asm__("__libc_malloc");
void *heap_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *heap_realloc(void *memory, size_t size) __asm__("__libc_realloc");

static _Thread_local unsigned int allocations;
static const struct module *module;
static sem_t loaded;

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved */
void *
malloc(size_t size)
{
	allocations++;
	return heap_malloc(size);
}

void *
calloc(size_t count, size_t size)
{
	allocations++;
	return heap_calloc(count, size);
}

void *
realloc(void *memory, size_t size)
{
	allocations++;
	return heap_realloc(memory, size);
}

int
posix_memalign(void **memory, size_t alignment, size_t size)
{
	allocations++;
	*memory = memalign(alignment, size);
	return *memory != NULL ? 0 : ENOMEM;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static void *
work(void *unused)
{
	unsigned int to_open;
	unsigned int to_work;
	unsigned int values;

	sem_wait(&loaded);
	module->open_worker();
	to_open = allocations;
	values = module->exchange_values();
	to_work = allocations - to_open;
	module->close();
	printf("{\"values\": %u, \"allocations_to_open\": %u, \"allocations_to_work\": %u}\n",
	       values, to_open, to_work);
	return unused;
}

int
main(int argc, char **argv)
{
	pthread_t thread;
	void *handle;

	sem_init(&loaded, 0, 0);
	if (argc < 2 || pthread_create(&thread, NULL, work, NULL) != 0)
		errx(2, "name a module");
	handle = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
	module = handle != NULL ? dlsym(handle, "module") : NULL;
	if (module == NULL)
		errx(1, "%s", dlerror());
	module->open_client(argc - 1, argv + 1);
	sem_post(&loaded);
	pthread_join(thread, NULL);
	return dlclose(handle);
}
