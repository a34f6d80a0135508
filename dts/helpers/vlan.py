"""A switch's trunk port, made of raw sockets, since a kernel may have no 802.1Q."""

import contextlib
import select
import socket
import struct
import threading
from collections import Counter
from collections.abc import Iterator

from dts.framework import Host, NamespaceTopology

TRUNK_PORT = 2
_ACCESS_HOST = 9  # A server host that no test uses lends its link to the untagged side.
_ETH_P_ALL, _ETH_P_8021Q = 3, 0x8100
_SOL_PACKET, _PACKET_AUXDATA = 263, 8
_AUXDATA = struct.Struct("16xHH")  # The tag's control information and its type.
_MACS = 12


def _listen(host: Host, iface: str) -> socket.socket:
    raw = host.socket(socket.AF_PACKET, socket.SOCK_RAW)
    raw.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
    raw.bind((iface, _ETH_P_ALL))
    return raw


def _relay(tagged: socket.socket, plain: socket.socket, vlan: int, tags: Counter[int | None],
           stop: threading.Event) -> None:
    while not stop.is_set():
        for raw in select.select([tagged, plain], [], [], 0.05)[0]:
            frame, [(_, _, extra)], _, address = raw.recvmsg(2048, 64)
            if address[2] == socket.PACKET_OUTGOING:
                continue
            if raw is plain:
                tagged.send(frame[:_MACS] + struct.pack("!HH", _ETH_P_8021Q, vlan) + frame[_MACS:])
                continue
            # Linux has parsed the tag and taken it out of the frame.
            control, kind = _AUXDATA.unpack(extra)
            tags[control if kind == _ETH_P_8021Q else None] += 1
            if (control, kind) == (vlan, _ETH_P_8021Q):
                plain.send(frame)


@contextlib.contextmanager
def trunk(network: NamespaceTopology, vlan: int) -> Iterator[Counter[int | None]]:
    """Lets TRUNK_PORT reach the bridge only through this VLAN. Counts the tags that it sends."""
    iface = network.switch_side(network.port(TRUNK_PORT))
    link = f"ip link set {iface}"
    access = network.server(_ACCESS_HOST)
    # Or the relay would be handed oversized segments with unfinished checksums.
    network.switch.shell(f"ethtool -K {network.switch_side(access)} tx off tso off gso off")
    tags: Counter[int | None] = Counter()
    stop = threading.Event()
    with (network.change(network.switch, f"{link} nomaster", f"{link} master br0"),
          _listen(network.switch, iface) as tagged,
          _listen(access, "eth0") as plain):
        thread = threading.Thread(target=_relay, args=(tagged, plain, vlan, tags, stop))
        thread.start()
        try:
            yield tags
        finally:
            stop.set()
            thread.join()
