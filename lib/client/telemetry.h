/* The /arcline commands of DPDK's telemetry socket. */
#ifndef ARC_CLIENT_TELEMETRY_H
#define ARC_CLIENT_TELEMETRY_H

/*
 * Registers them, once in a process and for good: DPDK has no way to take one back. They find the
 * open clients anew each time. It needs no EAL, and they are served if one ever runs with
 * telemetry.
 */
void arc_telemetry_register(void);

#endif
