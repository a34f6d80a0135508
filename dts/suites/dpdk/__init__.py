"""The DPDK driver: its ports, its queues and its TCP stack."""
