"""A QEMU machine that runs this machine's own programs, reached by ssh and by QEMU's monitor."""

import json
import os
import shlex
import shutil
import socket
import tempfile
from pathlib import Path
from typing import Any

from .client import ROOT, build_directory
from .guest_kernel import GuestKernel
from .host import PATIENCE_S, Host, Unavailable, wait_until

SLOTS = 4  # For NICs. Each has a PCIe root port, and so an IOMMU group, of its own.
_BOOT_PATIENCE_S = 5 * PATIENCE_S
_PROGRAMS = ("qemu-system-x86_64", "dropbear", "ssh", "modprobe")

# The root is this machine's, read-only, under a layer of the guest's memory.
_INIT = """#!/busybox sh
set -e
b=/busybox; options=trans=virtio,version=9p2000.L,msize=512000
for module in /modules/*; do $b insmod $module; done
$b mkdir /host /memory /new
$b mount -t 9p -o $options,ro,cache=loose root /host
$b mount -t tmpfs memory /memory
$b mkdir /memory/upper /memory/work
$b mount -t overlay -o lowerdir=/host,upperdir=/memory/upper,workdir=/memory/work root /new
$b mount -t tmpfs -o mode=755 run /new/run
$b mkdir -p /new/lib/modules /new{shared}
$b mount -o bind /host{modules} /new/lib/modules
$b mount -t 9p -o $options,cache=mmap shared /new{shared}
exec $b switch_root /new /bin/sh -e {folder}/setup
"""
_SETUP = """
export PATH=/usr/sbin:/usr/bin
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
mkdir /dev/pts /dev/shm /dev/hugepages /run/home /run/drivers
mount -t devpts pts /dev/pts; mount -t tmpfs shm /dev/shm; mount -t hugetlbfs huge /dev/hugepages
ln -s /proc/self/fd /dev/fd
n=0; for name in in out err; do ln -s /proc/self/fd/$n /dev/std$name; n=$((n + 1)); done
echo {pages} >/proc/sys/vm/nr_hugepages
modprobe -a virtio_net vfio-pci
ip link set lo up; ip link set eth0 addrgenmode none up; ip address add {address}/24 dev eth0
chmod o+x {parents}

# DPDK loads every installed driver into each process, which takes seconds under emulation.
cd /usr/lib/x86_64-linux-gnu/dpdk/pmds-*
cp -a $(ls | grep -E '^librte_({drivers})[.]so[.]') /run/drivers
mount --bind /run/drivers "$PWD"; cd /

sed -i 's|^root:.*|root:x:0:0::/run/home:/bin/sh|' /etc/passwd
install -D -m 600 {folder}/key.pub /run/home/.ssh/authorized_keys
dropbearkey -t ed25519 -f /run/host-key >/dev/null
# Each command needs a process group of its own, which OpenSSH would give it.
dropbear -s -r /run/host-key -p {address}:22 -c 'exec setsid sh -c "$SSH_ORIGINAL_COMMAND"'
echo The guest is ready.
while :; do sleep 3600 & wait; done
"""
_DRIVERS = ("bus_pci|bus_vdev|mempool_ring|mempool_stack|"
            "net_(virtio|e1000|vmxnet3|af_packet|af_xdp|memif|null|ring|tap)")
# One connection carries every command. The network is private and the guest's key is new.
_SSH_CONFIG = """
Hostname {address}
User root
IdentityFile {folder}/key
IdentitiesOnly yes
BatchMode yes
StrictHostKeyChecking no
UserKnownHostsFile /dev/null
ControlPath {folder}/ssh
LogLevel ERROR
"""


def check_machine() -> None:
    if os.uname().machine != "x86_64":
        raise Unavailable("the guest runs this machine's programs, which must be for x86-64")
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    if missing := [name for name in _PROGRAMS if not shutil.which(name, path=path)]:
        raise Unavailable(f"the guest needs {', '.join(missing)}: run `./run setup`")
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        raise Unavailable("the guest needs /dev/net/tun")


class Machine:
    """Two CPUs, each a NUMA node with 1.5 GB and 256 huge pages, and an IOMMU. It needs no KVM.

    The run's temporary folder is writable on both sides, at the same path.
    """

    def __init__(self, hypervisor: Host, address: str) -> None:
        """QEMU is to run on the hypervisor, where the guest's `eth0` is the tap `tap-eth0`."""
        self._hypervisor = hypervisor
        self._folder = Path(tempfile.mkdtemp(prefix="guest"))
        self.host = Host("client", address, ("ssh", "-F", f"{self._folder}/config", "-T", "guest"))

    def _write_files(self, kernel: GuestKernel) -> None:
        parents = {str(path) for folder in (ROOT, build_directory()) for path in folder.parents}
        fields = {"folder": self._folder, "shared": tempfile.gettempdir(), "pages": 512,
                  "address": self.host.address, "modules": shlex.quote(str(kernel.modules)),
                  "drivers": _DRIVERS, "parents": shlex.join(parents)}
        kernel.write_initramfs(self._folder / "initramfs", _INIT.format(**fields))
        (self._folder / "setup").write_text(_SETUP.format(**fields))
        (self._folder / "config").write_text(_SSH_CONFIG.format(**fields))
        self._hypervisor.run("ssh-keygen", "-t", "ed25519", "-N", "", "-f",
                             self._folder / "key").check()

    def _command(self, kernel: GuestKernel) -> list[str]:
        words = f"""
            qemu-system-x86_64 -nodefaults -display none -no-reboot -serial stdio
            -machine q35 -accel tcg,thread=multi -cpu max -smp 2,sockets=2 -m 3G
            -qmp unix:{self._folder}/monitor,server=on,wait=off -initrd {self._folder}/initramfs
            -device intel-iommu,intremap=on,aw-bits=48
            -virtfs local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap
            -virtfs local,path={tempfile.gettempdir()},mount_tag=shared,security_model=none
            -netdev tap,id=eth0,ifname=tap-eth0,script=no,downscript=no
            -device virtio-net-pci,netdev=eth0,romfile=""".split()
        for node in range(2):
            words += ["-object", f"memory-backend-ram,id=memory{node},size=1536M",
                      "-numa", f"node,cpus={node},memdev=memory{node}"]
        for slot in range(SLOTS):
            words += ["-device", f"pcie-root-port,id=slot{slot},chassis={slot + 1}"]
        # On a busy machine the guest's CPUs stand still for long, which is no fault of its clock.
        return [*words, "-kernel", str(kernel.image), "-append",
                "console=ttyS0 quiet panic=-1 mitigations=off tsc=reliable no_timer_check "
                "nowatchdog intel_iommu=on iommu=pt"]

    def boot(self, kernel: GuestKernel) -> None:
        """The machine ends with the sandbox."""
        def ready() -> bool:
            if not self._qemu.running:
                raise RuntimeError(f"the guest ended: {self.console}")
            return "The guest is ready." in self.console

        self._write_files(kernel)
        self._qemu = self._hypervisor.start(*self._command(kernel))
        try:
            wait_until(ready, "the guest to boot", _BOOT_PATIENCE_S)
        except TimeoutError as error:
            self._qemu.kill()
            raise TimeoutError(f"{error}; it printed: {self.console}") from None
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(PATIENCE_S)
        connection.connect(f"{self._folder}/monitor")
        self._monitor = connection.makefile("rw")
        self.monitor("qmp_capabilities")

    def connect(self, harness: Host) -> None:
        """Opens the connection that commands share, once `eth0` is wired to the harness."""
        self._ssh = harness.start(*self.host.prefix[:-1], "-M", "-N", "guest")
        wait_until(lambda: (self._folder / "ssh").exists() or not self._ssh.running, "ssh")
        if not self._ssh.running:
            raise RuntimeError(f"cannot reach the guest: {self._ssh.stderr}{self.console}")

    @property
    def console(self) -> str:
        """What the guest's kernel and QEMU have printed."""
        return self._qemu.stdout.decode(errors="replace") + self._qemu.stderr

    def monitor(self, command: str, **arguments: object) -> Any:
        """Runs a command of the QEMU Machine Protocol, and returns its result."""
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor,
              flush=True)
        for reply in map(json.loads, self._monitor):  # Events come in between.
            if "error" in reply:
                raise RuntimeError(f"QEMU refused {command}: {reply['error']['desc']}")
            if "return" in reply:
                return reply["return"]
        raise RuntimeError(f"the guest ended: {self.console}")
