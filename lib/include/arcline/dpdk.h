/**
 * @file
 * DPDK ports that several clients share, or that the application owns.
 *
 * A client whose options name a port opens one for itself and needs nothing from this header.
 * docs/dpdk-embedding.md compares the modes.
 */
#ifndef ARCLINE_DPDK_H
#define ARCLINE_DPDK_H

#include <stdbool.h>
#include <stdint.h>

#include <rte_mbuf.h>

#include <arcline/config.h>
#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/**
 * An Ethernet device, an IPv4 address on it, and one TCP stack for each worker id.
 *
 * Clients share the stacks, so one thread must open and poll worker N of every client on the port.
 */
struct arc_port;

/**
 * Configures and starts a device, as arc_client_open() would, and waits for its link.
 *
 * With `eal` it starts the EAL; with `iface` it starts the EAL unless that is running, and adds a
 * device; with neither it uses the EAL that the application started. config is copied. Its driver,
 * port and TCP options, `workers`, `max-connections` (for all clients together) and its log apply;
 * the log's context must outlive the port. Thread safe.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT, ARC_DRIVER_FAILED, ARC_NO_MEMORY, or ARC_WRONG_CONTEXT in a
 * log callback.
 */
enum arc_status arc_port_open(const struct arc_config *config, struct arc_port **port,
                              struct arc_error *error);

/** Arcline's share of a device that the application owns. */
struct arc_port_attachment {
	uint16_t port_id; /**< The ethdev port. */
	/** Worker N transmits on queue `first_tx_queue + N % tx_queues`. */
	uint16_t first_tx_queue;
	/**
	 * 0 is one for each worker. The application may send on a queue that has only one worker,
	 * from that worker's thread. It must leave alone a queue that several workers share.
	 */
	uint16_t tx_queues;
	/**
	 * False: `ip` is the application's address too. The application answers ARP and echo
	 * requests, and `local-ports` must name TCP ports that it does not use.
	 * True: Arcline announces `ip` and answers for it.
	 */
	bool own_address;
	uint64_t reserved[4]; /**< Must be zero. */
};

/**
 * Joins a device that the application has configured and started, and keeps running until
 * arc_port_close(). Arcline never configures it or receives from it: see arc_port_input().
 *
 * This call reads the device's MAC address, MTU, offloads and RSS; afterwards Arcline only
 * transmits, from a pool of its own. The queues must not use RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE.
 * config is used as by arc_port_open(), less the options that choose or configure a device.
 * attachment is copied; NULL is its zero value. Thread safe.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT, ARC_DRIVER_FAILED, ARC_NO_MEMORY, or ARC_WRONG_CONTEXT in a
 * log callback.
 */
enum arc_status arc_port_attach(const struct arc_config *config,
                                const struct arc_port_attachment *attachment,
                                struct arc_port **port, struct arc_error *error);

/**
 * Frees a port, and stops its device unless it was attached. The EAL keeps running. No other thread
 * may be using the port. NULL is allowed.
 *
 * @return ARC_OK, or ARC_WRONG_CONTEXT, with nothing done, while a client uses the port, and in a
 * log callback.
 */
enum arc_status arc_port_close(struct arc_port *port);

/**
 * Makes clients opened from config use port, which must be open then. Their own port and TCP
 * options are ignored, and their `workers` must not exceed the port's. NULL undoes it.
 */
void arc_config_set_port(struct arc_config *config, struct arc_port *port);

/**
 * Takes Arcline's frames out of a burst that the application received on an attached port.
 *
 * They are queued for the workers that own them, whose next arc_poll() handles and frees them; no
 * callback runs here. The rest move to the front of frames, unchanged and in order, and stay the
 * application's. ARP frames always stay: Arcline takes copies. Each worker may hold up to
 * `worker-mbufs` plus twice `rx-descriptors` of the application's mbufs, whose pool must outlive
 * the port.
 *
 * Any threads may call it at once, with frames from any queue. It makes no system call, and never
 * waits for a worker or another caller, except inside a mempool, as any use of an mbuf may.
 * On a port that was not attached it takes nothing.
 *
 * @return How many frames are left for the application.
 */
uint16_t arc_port_input(struct arc_port *port, struct rte_mbuf **frames, uint16_t count);

/**
 * Reports the state of an attached port's link, which Arcline does not ask the device for. Workers
 * raise ARC_EVENT_PORT_DOWN and ARC_EVENT_PORT_UP. Without it TCP still recovers, but only when its
 * timers expire. Thread safe, and fit for an ethdev event callback.
 */
void arc_port_set_link(struct arc_port *port, bool up);

/**
 * Makes Arcline stop using the device of an attached port, so that the application can stop, reset,
 * close or remove it.
 *
 * It returns once no worker is inside a call on the device, and none makes another until
 * arc_port_resume(). Workers need not be polling. They raise ARC_EVENT_PORT_DOWN and keep their
 * connections, and requests wait until their deadlines. A second call changes nothing.
 *
 * It makes system calls and may sleep briefly. Thread safe, and fit for an ethdev event callback or
 * a worker's thread, but not for a callback of rte_eth_tx_burst().
 *
 * @return ARC_OK, or ARC_INVALID_ARGUMENT for a port that was not attached.
 */
enum arc_status arc_port_suspend(struct arc_port *port);

/**
 * Lets a suspended port use a started device again: the same one, or another ethdev port.
 *
 * The MAC address and RSS are read anew, and may have changed. The device must have at least the
 * transmit queues, the transmit offloads and the MTU that Arcline used before. Workers raise
 * ARC_EVENT_PORT_UP, unless the link was reported down, and their connections carry on. Thread
 * safe; it may wait for another port that is opening or closing.
 *
 * @return ARC_OK; ARC_INVALID_ARGUMENT or ARC_DRIVER_FAILED, after which the port is still
 * suspended; or ARC_WRONG_CONTEXT if it was not suspended, and in a log callback.
 */
enum arc_status arc_port_resume(struct arc_port *port, uint16_t port_id, struct arc_error *error);

/**
 * The ethdev port number, for statistics or flow rules. It is RTE_MAX_ETHPORTS while a device that
 * Arcline owns is unplugged, and may be another afterwards. Thread safe.
 */
uint16_t arc_port_id(const struct arc_port *port);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
