"""Every scenario, its contestants and its targets. Keys are uniform over 10,000."""

from collections.abc import Sequence
from functools import partial

from . import gateway, isolation, memif, polls, runners
from .model import Contestant, Scenario, Target
from .settings import (QUIET_SERVICE, SWAPPED_SERVICE, SWAPS_PER_SECOND, lossy, memcached,
                       no_server, swapping_ring)

DPDK = ("af_xdp", "af_packet", "NIC")
DRIVERS = (*DPDK, "socket")
OWN_COST = "the client's own cost, not cache throughput"

# Judged on the best DPDK driver, with the socket driver shown beside it.
on_dpdk = partial(Target, variants=DPDK, beside=("socket",))
bare = runners.peer("perf-socket")
libmemcached = runners.peer("perf-libmemcached")


def arcline(label: str = "", arguments: str = "") -> list[Contestant]:
    return [Contestant(f"Arcline {driver}{label}", runners.arcline(driver), arguments)
            for driver in DRIVERS]


def names(contestants: Sequence[Contestant]) -> list[str]:
    return [contestant.name for contestant in contestants]


def micro(name: str) -> Contestant:
    return Contestant(name, runners.micro, name)


MGET = Contestant("libmemcached mget", libmemcached)
MGETS = [MGET, Contestant("libmemcached mget, no-block", libmemcached, "--no-block"),
         Contestant("libmemcached mget, binary", libmemcached, "--binary")]
SPY = Contestant("spymemcached", runners.spymemcached)
MEMTIER = Contestant("memtier_benchmark", runners.memtier)
BARE = Contestant("bare socket", bare, "--merge-limit 256")
BARE_MERGED = [Contestant("bare socket, one merged get", bare, "--merge-limit 256"),
               Contestant("bare socket, two merged gets", bare, "--merge-limit 128")]
UNMERGED = arcline(", unmerged", "--merge-gets off")
GET_PEERS = [*MGETS, SPY, MEMTIER]
SET_PEERS = [Contestant("libmemcached buffered", libmemcached, "--sets buffered"),
             Contestant("libmemcached blocking", libmemcached), SPY, MEMTIER]
# It spares the server its answers, so it does other work: shown, and not a reference.
NOREPLY = Contestant("libmemcached noreply", libmemcached, "--sets noreply")


def against_peers(name: str, title: str, size: int, arguments: str, peers: Sequence[Contestant],
                  *others: Contestant) -> Scenario:
    return Scenario(name, title, memcached(size), arguments, [*arcline(), *peers, *others, BARE],
                    [on_dpdk(f"{title}, to the best peer", "ops_per_sec", "Arcline {}",
                             names(peers), at_least=1)], baseline=peers[0].name)


def loss(name: str, what: str, requests: float, replies: float, bound: float) -> Scenario:
    return Scenario(
        name, f"One at a time, losing 1% of {what}", lossy(requests, replies),
        "--ratio 0:1 --verify --timeout 30s --stall-timeout 30s", arcline(),
        [Target(f"p99.9 losing 1% of {what}, to the socket driver", "p999", "Arcline {}",
                ["Arcline socket"], at_most=bound, variants=DPDK)],
        metrics=("p999", "p50", "p99", "ops_per_sec"), baseline="Arcline socket", time_factor=4)


# Deep enough that the client never waits for the responder.
BATCHED = "--pipeline 512"
LATENCY = ("p50", "p99", "p999", "ops_per_sec")
SCENARIOS = [
    Scenario(
        "gets", "Gets of 50 bytes, 256 in flight", memcached(50), "--ratio 0:1 --pipeline 256",
        [*arcline(), *UNMERGED, *GET_PEERS,
         Contestant("spymemcached, single gets", runners.spymemcached, "--gets single"),
         Contestant("memtier_benchmark, 4 gets of 64", runners.memtier,
                    "--ratio 0:64 --multi-key-get 64 --pipeline 4"),
         *BARE_MERGED, Contestant("bare socket, single gets", bare)],
        [on_dpdk("Gets keep up with libmemcached's mget", "ops_per_sec", "Arcline {}",
                 names(MGETS), at_least=1),
         on_dpdk("Gets, to libmemcached's mget", "ops_per_sec", "Arcline {}", names(MGETS),
                 at_least=2.5),
         on_dpdk("Gets, to the bare merged loop", "ops_per_sec", "Arcline {}", names(BARE_MERGED),
                 at_least=0.9),
         on_dpdk("Gets, to pipelined single gets", "ops_per_sec", "Arcline {}",
                 ["Arcline {}, unmerged"], at_least=15)],
        baseline=MGET.name),
    Scenario(
        "latency", "One get at a time", memcached(50), "--ratio 0:1 --pipeline 1",
        [*arcline(), Contestant("libmemcached", libmemcached), SPY, MEMTIER, BARE],
        [on_dpdk("One at a time, p50, to the bare socket", "p50", "Arcline {}", [BARE.name],
                 at_most=1.1),
         on_dpdk("One at a time, p99, to the bare socket", "p99", "Arcline {}", [BARE.name],
                 at_most=1.1),
         on_dpdk("One at a time, p50, to libmemcached", "p50", "Arcline {}", ["libmemcached"],
                 at_most=0.6)],
        metrics=LATENCY, baseline=BARE.name),
    Scenario(
        "open-loop", "An open loop at five times the unmerged maximum", memcached(50),
        "--ratio 0:1",
        [*arcline(", unmerged", "--merge-gets off --pipeline 256"), *arcline(", one at a time"),
         # Nothing queues at the light load, so its tail is the machine's own.
         *(Contestant(f"Arcline {driver}, {label}", runners.arcline(driver),
                      rate=(factor, f"Arcline {driver}, unmerged"))
           for label, factor in (("open loop", 5), ("light open loop", 0.1))
           for driver in DRIVERS)],
        [on_dpdk("Open loop p99, to one at a time", "p99", "Arcline {}, open loop",
                 ["Arcline {}, one at a time"], at_most=4)],
        metrics=("p99", "p50", "p999", "ops_per_sec")),
    Scenario(
        "load", "The highest rate with p99 within 1 ms", memcached(50),
        "--ratio 0:1 --arrival poisson --rate 25000 --sweep-p99 1ms --sweep-steps 3", arcline(),
        time_factor=0.5, repeated=False),
    against_peers("sets", "Sets of 50 bytes", 50, "--ratio 1:0 --pipeline 256", SET_PEERS, NOREPLY),
    against_peers("mix", "The 1:9 mix", 50, "--ratio 1:9 --pipeline 256", SET_PEERS, NOREPLY),
    against_peers("values-1k", "Gets of 1 KB", 1000, "--ratio 0:1 --pipeline 256", GET_PEERS),
    against_peers("values-100k", "Gets of 100 KB", 100_000, "--ratio 0:1 --pipeline 16", GET_PEERS),
    *(Scenario(f"offloaded-{name}", f"Gets of {title}, with the veth's offloads on for sockets",
               memcached(size, offloaded=True), f"--ratio 0:1 --pipeline {depth}",
               [*arcline(), MGET], baseline=MGET.name)
      for name, title, size, depth in (("50", "50 bytes", 50, 256), ("1k", "1 KB", 1000, 256),
                                       ("100k", "100 KB", 100_000, 16))),
    # Two nodes, since with one no key is hashed.
    Scenario(
        "cost", f"Batched gets on the responder: {OWN_COST}", no_server, "",
        [Contestant("Arcline memif", memif.responder(2), f"--ratio 0:1 {BATCHED}"),
         micro("md5-one-key")],
        [Target("A whole get, to one scalar MD5", "ns_per_op", "Arcline memif", ["md5-one-key"],
                at_most=1)],
        metrics=("ns_per_op", "responder_ns"), baseline="md5-one-key"),
    Scenario(
        "front-cache", "Front-cache hits, and batched gets on the responder", no_server,
        "--ratio 0:1",
        [Contestant("responder get", memif.responder(2), BATCHED),
         Contestant("responder get, one at a time", memif.responder()),
         *(Contestant(f"hit, {way}", memif.front_cache, f"--way {way}")
           for way in ("burst", "borrow", "copy", "submit"))],
        [Target("A front-cache hit in a burst, to a batched get on the responder", "ns_per_op",
                "hit, {}", ["responder get"], at_most=0.5, variants=("burst",),
                beside=("borrow", "copy", "submit")),
         Target("A lone front-cache hit, to a lone get on the responder", "ns_per_op", "hit, {}",
                ["responder get, one at a time"], at_most=0.5, variants=("borrow",),
                beside=("copy", "submit"))],
        metrics=("ns_per_op",), baseline="responder get"),
    Scenario(
        "plain-path", f"Plain requests beside an unused region: {OWN_COST}", no_server, BATCHED,
        [Contestant(f"{kind}{label}", memif.responder(), f"--ratio {ratio} {flag}")
         for kind, ratio in (("gets", "0:1"), ("sets", "1:0"))
         for label, flag in (("", ""), (", region open", "--idle-region"))],
        [Target("Plain gets with a region open, to without", "ns_per_op", "gets, region open",
                ["gets"], at_most=1.05)],
        metrics=("ns_per_op", "responder_ns"), baseline="gets"),
    Scenario(
        "round-trip", f"One get at a time on the responder: {OWN_COST}", no_server, "--ratio 0:1",
        [Contestant("Arcline memif", memif.responder()),
         Contestant("bare memif", memif.round_trip)],
        [Target("On the responder, p50, to the bare round trip", "p50", "Arcline memif",
                ["bare memif"], at_most=3)],
        metrics=LATENCY, baseline="bare memif"),
    Scenario(
        "nodes", f"64 gets in flight for each node of the responder: {OWN_COST}", no_server,
        "--ratio 0:1",
        [Contestant(f"{nodes} nodes", memif.responder(nodes), f"--pipeline {64 * nodes}")
         for nodes in (10, 100)],
        [Target("Cost of a get, 100 nodes to 10", "ns_per_op", "100 nodes", ["10 nodes"],
                at_most=1.5)],
        metrics=("ns_per_op", "responder_ns"), baseline="10 nodes"),
    Scenario(
        "micro", "Microbenchmarks, for one key or segment", no_server, "",
        [micro(name) for name in """
            md5-one-key hash-scalar hash-avx2 hash-avx512 ring-10 ring-1000 encode-get encode-set
            parse-expected parse-any checksum-1460 tcp-out-small tcp-out-full tcp-in-small
            tcp-in-full digest-md5 digest-sha256 digest-xxhash digest-jenkins gzip-20 gzip-1000
            gunzip-20 gunzip-1000""".split()],
        [Target("Ring lookup, 1,000 nodes to 10", "ns_per_op", "ring-1000", ["ring-10"],
                at_most=1.5)],
        metrics=("ns_per_op",), time_factor=0.1),
    Scenario(
        "ring-swap", f"20,000 gets and {SWAPS_PER_SECOND} changes of the ring a second",
        swapping_ring, "--ratio 0:1 --rate 20000 --verify",
        [*arcline(", quiet", f"--service {QUIET_SERVICE}"),
         *arcline(", swapped", f"--service {SWAPPED_SERVICE}")],
        [on_dpdk("p99.9 under ring swaps, to quiet", "p999", "Arcline {}, swapped",
                 ["Arcline {}, quiet"], at_most=1.2)],
        metrics=("p999", "p50", "p99", "views_adopted"), time_factor=4),
    Scenario(
        "memory", "Memory, on the responder", no_server, "",
        [Contestant("100 million requests", memif.long_run,
                    "--ratio 1:9 --data-size 50 --verify --pipeline 1024 --warmup 0.5"),
         Contestant("1,000 idle connections", memif.idle_connections,
                    "--rate 10 --key-maximum 1 --test-time 1")],
        # Reporting a longer run takes a few dozen allocations more, so the bound is not zero.
        [Target("Allocations in a million requests", "allocations_per_million",
                "100 million requests", at_most=2),
         Target("Peak RSS over 100 million requests, to the first", "rss_growth",
                "100 million requests", at_most=1.01),
         Target("KB for an idle connection", "connection_kb", "1,000 idle connections",
                at_most=16)],
        metrics=("allocations_per_million", "rss_growth", "connection_kb"), repeated=False),
    gateway.SCENARIO,
    isolation.SCENARIO,
    polls.SCENARIO,
    loss("loss-both", "packets both ways", 0.01, 0.01, 1),
    loss("loss-requests", "requests", 0.01, 0, 0.2),
    loss("loss-replies", "replies", 0, 0.01, 1),
]
