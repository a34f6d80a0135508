"""The default topology: network namespaces on a bridge, made as they are asked for."""

import contextlib
from collections.abc import Iterator

from . import sandbox
from .host import Host
from .topology import Fault, Port, Topology

_NET = "10.77.0"
_FAR_NET = "10.77.1"
_ROUTER = f"{_NET}.1"
FAR_ROUTE = f"ip route add {_FAR_NET}.0/24 via {_ROUTER}"
# The last byte of the address of the first of each kind.
_CLIENT, _PORTS, _SERVERS, _ZOOKEEPERS, _SWITCH = 2, 10, 100, 200, 254


class NamespaceTopology(Topology):
    """Every host has an `eth0`, whose peer on the switch bears the host's name."""

    def __init__(self) -> None:
        if not sandbox.inside():
            raise RuntimeError("call sandbox.enter() first, or this would change the real network")
        super().__init__()
        self._hosts: dict[str, Host] = {}
        self._ports: dict[int, Port] = {}
        self._faults = 0
        self.switch = Host("switch", f"{_NET}.{_SWITCH}", namespace="switch")
        self.switch.shell(f"""
            ip netns attach switch $$
            ip link set lo up
            ip link add br0 address 02:00:00:00:00:fe type bridge mcast_snooping 0
            ip link set br0 addrgenmode none up
            ip address add {self.switch.address}/24 dev br0
            {FAR_ROUTE}""")
        self.client = self._host("client", _CLIENT)

    def _new_host(self, name: str, address: str) -> Host:
        host = Host(name, address, ("ip", "netns", "exec", name, "sh", "-c"), name)
        self.switch.shell(f"ip netns add {name}")
        # A new namespace inherits the machine's setting.
        host.shell("ip link set lo up; echo 0 >/proc/sys/net/ipv4/ip_forward")
        self._hosts[name] = host
        return host

    def _plug(self, host: Host, iface: str, peer: str) -> None:
        self.switch.shell(f"""
            ip link add {peer} type veth peer name {iface} netns {host.name}
            ip link set {peer} addrgenmode none master br0 up
            ip -n {host.name} link set {iface} addrgenmode none up""")

    def _host(self, name: str, number: int) -> Host:
        if name not in self._hosts:
            host = self._new_host(name, f"{_NET}.{number}")
            self._plug(host, "eth0", name)
            host.shell(f"ip address add {host.address}/24 dev eth0")
            if host.address != _ROUTER:
                host.shell(FAR_ROUTE)
        return self._hosts[name]

    def _veth_port(self, host: Host, index: int) -> Port:
        """A veth without a kernel address. Its peer on the switch has the same name."""
        iface = f"dpdk{index}"
        self._plug(host, iface, iface)
        # Or the kernel would answer here for the address of eth0.
        host.shell(f"ip link set {iface} arp off")
        # Or the port would be handed oversized segments with unfinished checksums.
        self.switch.shell(f"ethtool -K {iface} tx off tso off gso off")
        return Port(f"{_NET}.{_PORTS + index}/24", iface, router=_ROUTER)

    def _new_port(self, index: int) -> Port:
        return self._veth_port(self.client, index)

    def port(self, index: int = 0) -> Port:
        if index not in self._ports:
            self._ports[index] = self._new_port(index)
        return self._ports[index]

    def server(self, index: int = 0) -> Host:
        return self._host(f"server{index}", _SERVERS + index)

    def zookeeper_host(self, index: int = 0) -> Host:
        return self._host(f"zookeeper{index}", _ZOOKEEPERS + index)

    def router(self) -> Host:
        """The host between the bridge (`eth0`) and far_server() (`eth1`)."""
        return self._host("router", 1)

    def far_server(self) -> Host:
        """A server host in another subnet, one router away."""
        if "far" not in self._hosts:
            far = self._new_host("far", f"{_FAR_NET}.2")
            self.router().shell(f"""
                echo 1 >/proc/sys/net/ipv4/ip_forward
                ip link add eth1 type veth peer name eth0 netns far
                ip address add {_FAR_NET}.1/24 dev eth1
                ip link set eth1 addrgenmode none up""")
            far.shell(f"""
                ip address add {far.address}/24 dev eth0
                ip link set eth0 addrgenmode none up
                ip route add default via {_FAR_NET}.1""")
        return self._hosts["far"]

    def switch_side(self, end: Host | Port) -> str:
        """The switch's interface that leads to a host or a port."""
        if isinstance(end, Port):
            return next(f"dpdk{index}" for index, port in self._ports.items() if port == end)
        return "router" if end.name == "far" else end.name

    @contextlib.contextmanager
    def change(self, host: Host, do: str, undo: str) -> Iterator[None]:
        """Runs one script now and the other when the block ends."""
        host.shell(do)
        try:
            yield
        finally:
            host.shell(undo)

    @contextlib.contextmanager
    def drop(self, *matches: str) -> Iterator[None]:
        """The rules are on the bridge."""
        self._faults += 1
        table = f"bridge fault{self._faults}"
        rules = "".join(f"{match} counter drop\n" for match in matches)
        chain = f"chain faults {{\ntype filter hook prerouting priority 0\n{rules}}}"
        with self.change(self.switch, f"nft -f - <<'END'\ntable {table} {{\n{chain}\n}}\nEND",
                         f"nft delete table {table}"):
            yield

    def dropped(self) -> int:
        """How many packets the faults now in force have dropped."""
        words = self.switch.shell("nft list ruleset").split()
        return sum(int(words[i + 1]) for i, word in enumerate(words) if word == "packets")

    def _client_addresses(self) -> str:
        return f"{_NET}.{_CLIENT}-{_NET}.{_SERVERS - 1}"

    @contextlib.contextmanager
    def loss(self, host: Host, requests: float = 0, replies: float = 0) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            # Lose single packets, not the 64 KB bundles that a veth would carry.
            for end in (host, self.client):
                stack.enter_context(self.change(end, "ethtool -K eth0 tso off gso off",
                                                "ethtool -K eth0 tso on gso on"))
            stack.enter_context(super().loss(host, requests, replies))
            yield

    def partition(self, *hosts: Host) -> Fault:
        return self._cut_off(hosts, self.switch.address)

    def link_down(self, end: Host | Port) -> Fault:
        """Pulls the cable of a host or a port: its interface loses carrier."""
        link = f"ip link set {self.switch_side(end)}"
        return self.change(self.switch, f"{link} down", f"{link} up")

    @contextlib.contextmanager
    def mtu(self, size: int, *ends: Host | Port) -> Iterator[None]:
        """Sets the MTU at both ends of each one's link to the bridge."""
        with contextlib.ExitStack() as stack:
            for end in ends:
                near = (self.client, end.interface) if isinstance(end, Port) else (end, "eth0")
                for host, iface in (near, (self.switch, self.switch_side(end))):
                    if iface:  # A PCI port has no interface. Its program takes --mtu.
                        link = f"ip link set {iface} mtu"
                        stack.enter_context(self.change(host, f"{link} {size}", f"{link} 1500"))
            yield

    def path_mtu(self, size: int) -> Fault:
        """Narrows the router's hop to far_server(). The MSS does not reveal it; only ICMP does."""
        self.far_server()
        route = f"ip route replace {_FAR_NET}.2 dev eth1"
        return self.change(self.router(), f"{route} mtu lock {size}", route)
