"""The namespace topology with its client in a QEMU guest, whose ports are emulated PCI NICs."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .guest_kernel import GuestKernel
from .host import Host, Unavailable, wait_until
from .namespaces import FAR_ROUTE, NamespaceTopology
from .qemu import SLOTS, Machine
from .topology import Port

# Each model's name in QEMU, and how many queues it has for workers.
NICS = {"virtio": ("virtio-net-pci", 4), "e1000": ("e1000", 1), "e1000e": ("e1000e", 1),
        "vmxnet3": ("vmxnet3", 4), "igb": ("igb", 4)}
_VIRTIO: dict[str, Any] = {"disable-legacy": "on", "iommu_platform": True, "mq": True,
                           "vectors": 18, "rss": True, "hash": True}
# The hypervisor's links take any frame, so that the switch's MTU is the one that counts.
_MTU = 9600


@dataclass(frozen=True)
class Nic:
    model: str
    queues: int
    driver: str | None
    properties: dict[str, Any]


class GuestTopology(NamespaceTopology):
    """`client` is root in the guest, and `user` is `nobody` there. start() boots it.

    QEMU runs in the namespace that would have been the client. There a bridge joins each tap to
    its veth, so the switch and its faults are the same as without a guest.
    """

    def __init__(self, kernel: GuestKernel, model: str) -> None:
        super().__init__()
        self.model = model
        self.hypervisor = self.client
        self._kernel = kernel
        self._started = False
        self._machine = Machine(self.hypervisor, self.client.address)
        self._nics: dict[int, Nic] = {}
        self.client = self._machine.host
        self.user = dataclasses.replace(self.client, user="nobody")
        self.monitor = self._machine.monitor

    def start(self) -> None:
        if self._started:
            return
        self._started = True
        self.hypervisor.shell("ip address flush dev eth0")
        self._machine.boot(self._kernel)
        self._add_bridge("eth0")
        self._attach_tap("eth0")
        self._machine.connect(self.switch)
        self.client.shell(FAR_ROUTE)

    @property
    def console(self) -> str:
        return self._machine.console

    def _add_bridge(self, veth: str) -> None:
        self.hypervisor.shell(f"""
            ip link add br-{veth} type bridge mcast_snooping 0 ageing_time 0
            ip link set {veth} mtu {_MTU} master br-{veth}
            ip link set br-{veth} addrgenmode none arp off up""")

    def _attach_tap(self, veth: str) -> None:
        self.hypervisor.shell(
            f"ip link set tap-{veth} addrgenmode none mtu {_MTU} master br-{veth} up")

    def pci_address(self, index: int = 0) -> str:
        return f"0000:{index + 1:02x}:00.0"

    def _new_port(self, index: int) -> Port:
        if index >= SLOTS:
            raise Unavailable(f"needs {index + 1} ports; the guest has {SLOTS}")
        port = self._veth_port(self.hypervisor, index)
        self._add_bridge(port.iface)
        # Linux trusts a tap's unfinished checksums. This finishes them, for the server to check.
        self.hypervisor.shell(f"ethtool -K {port.iface} tx off")
        return dataclasses.replace(port, interface=None,
                                   eal=f"-l 1 -a {self.pci_address(index)} --in-memory")

    def port(self, index: int = 0) -> Port:
        """The first call plugs in a NIC of the run's model."""
        return super().port(index) if index in self._ports else self.plug(index=index)

    def nic(self, index: int = 0) -> Nic:
        """What is in a port's slot."""
        self.port(index)
        return self._nics[index]

    def _describe(self, model: str | None = None, queues: int | None = None,
                  driver: str | None = "vfio-pci", **properties: Any) -> Nic:
        model = model or self.model
        device, default_queues = NICS[model]
        if queues and model != "virtio":
            raise ValueError("only virtio has a choice of queues")
        if not any(kind["name"] == device
                   for kind in self.monitor("qom-list-types", implements="pci-device")):
            raise Unavailable(f"this QEMU has no {model}; Debian 13's has")
        return Nic(model, queues or default_queues, driver, properties)

    def plug(self, model: str | None = None, *, index: int = 0, queues: int | None = None,
             driver: str | None = "vfio-pci", **properties: Any) -> Port:
        """Hot-plugs a NIC, in place of the slot's last, and binds it. properties are QEMU's."""
        nic = self._describe(model, queues, driver, **properties)
        port, veth, virtio = super().port(index), f"dpdk{index}", nic.model == "virtio"
        self.unplug(index)
        self.monitor("netdev_add", type="tap", id=veth, ifname=f"tap-{veth}", script="no",
                     downscript="no", queues=nic.queues if virtio else 1)
        self._attach_tap(veth)
        device: dict[str, Any] = {"mac": f"52:54:00:77:00:{index:02x}", "romfile": ""}
        try:
            self.monitor("device_add", driver=NICS[nic.model][0], id=f"nic{index}", netdev=veth,
                         bus=f"slot{index}", **device | (_VIRTIO if virtio else {}) | properties)
        except RuntimeError:
            self.monitor("netdev_del", id=veth)
            raise
        self._nics[index] = nic
        self.bind(driver, index)
        return port

    def bind(self, driver: str | None, index: int = 0) -> None:
        """Gives a NIC to one of the guest kernel's drivers, or to none."""
        pci = self.pci_address(index)
        # The kernel may still be adding the device, and giving it to a driver of its own choice.
        script = f"""
            cd /sys/bus/pci/devices/{pci}
            echo {driver or 'none'} >driver_override
            [ ! -e driver ] || echo {pci} >driver/unbind
            echo {pci} >/sys/bus/pci/drivers_probe
            [ {f'-e /sys/bus/pci/drivers/{driver}/{pci}' if driver else '! -e driver'} ]"""
        if driver not in (None, "vfio-pci"):
            self.client.shell(f"modprobe {driver}")
        wait_until(lambda: self.client.run("sh", "-ec", script).status == 0,
                   f"{driver} to take {pci}")
        self._nics[index] = dataclasses.replace(self._nics[index], driver=driver)

    def _present(self, index: int) -> bool:
        return any(child["name"] == f"nic{index}"
                   for child in self.monitor("qom-list", path="/machine/peripheral"))

    def unplug(self, index: int = 0, wait: bool = True) -> None:
        """Asks the guest to give a NIC up. vfio does so only once the program has closed it."""
        def gone() -> bool:
            # A guest that is still busy with the slot may miss a request, so it is repeated.
            with contextlib.suppress(RuntimeError):
                self.monitor("device_del", id=f"nic{index}")
            return not self._present(index)

        if index in self._nics and not wait:
            gone()
        elif index in self._nics:
            wait_until(gone, "the guest to give up its NIC", interval=0.2)
            self.monitor("netdev_del", id=f"dpdk{index}")
            del self._nics[index]

    def restore(self) -> None:
        """Puts a NIC of the run's model back into each slot that a test has changed."""
        for index in self._ports:
            if self._nics.get(index) != self._describe() or not self._present(index):
                self.plug(index=index)

    @contextlib.contextmanager
    def link_down(self, end: Host | Port) -> Iterator[None]:
        if not isinstance(end, Port):
            with super().link_down(end):
                yield
            return
        self.monitor("set_link", name=self.switch_side(end), up=False)
        try:
            yield
        finally:
            self.monitor("set_link", name=self.switch_side(end), up=True)
