"""Opens the topology that a run has asked for."""

from . import qemu, sandbox
from .guest import GuestTopology
from .guest_kernel import GuestKernel
from .namespaces import NamespaceTopology
from .topology import Topology
from .topology_file import FileTopology


def open_topology(path: str | None = None, nic: str | None = None) -> Topology:
    """A file's, a guest with this NIC, or namespaces. Call it first: it may restart the program."""
    if path and nic:
        raise ValueError("a topology file has its own ports: give either it or a NIC")
    if path:
        return FileTopology(path)
    if nic:
        qemu.check_machine()
        kernel = GuestKernel()  # It may have to download, and the sandbox has no network.
        sandbox.enter()
        return GuestTopology(kernel, nic)
    sandbox.enter()
    return NamespaceTopology()
