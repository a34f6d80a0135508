/* What the loader finds in a module that is linked to Arcline. A step that fails ends the process.
 */
#ifndef ARC_TESTS_HOST_MODULE_H
#define ARC_TESTS_HOST_MODULE_H

struct module {
	void (*open_client)(int argc, char **argv);
	void (*open_worker)(void);
	/* Stores values of several sizes, and returns how many came back whole. */
	unsigned int (*exchange_values)(void);
	void (*close)(void);
};

#endif
