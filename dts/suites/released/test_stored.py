"""An old and a new process share a region.

The old one is played by the items that the release stored, and where the history is at hand it is
also the released library itself, as the writer and as the reader.
"""

import functools
import gzip
import subprocess

import pytest

from dts.framework import wait_until
from dts.helpers.traffic import PATIENT
from dts.released.items import (ENCODINGS, FLAG_GZIP, REGIONS, VALUE, Item, RegionProcess, keys,
                                written_by)
from dts.released.release import FOLDER


def recorded(release, kind):
    return [Item(**item) for item in release.load("items")[kind]]


class RecordedWriter:
    """Stands in for a RegionProcess of the release."""

    def __init__(self, release, node, options):
        self.release, self.node = release, node
        if "invalidation=remove" in options:
            (counter,) = (item for item in recorded(release, "record") if ":seq." in item.key)
            node.set(counter.key, b"%d" % (int(counter.value) - 1))

    def store(self, kind):
        """A record's counter goes last, as it announces the rest."""
        for item in sorted(recorded(self.release, kind), key=lambda item: ":seq." in item.key):
            item.put(self.node)


@pytest.fixture(params=["recording to new", "old to new", "new to old"])
def pair(request, today, start_node, cleanup):
    """Takes a region's options, and returns a new node, and a writer and a reader on it."""
    def side(name):
        if name == "recording":
            return functools.partial(RecordedWriter, today.release)
        return functools.partial(
            RegionProcess, today if name == "new" else request.getfixturevalue("old"), cleanup)

    def start(options):
        node = start_node()
        return node, *(side(name)(node, options) for name in request.param.split(" to "))

    return start


@pytest.mark.parametrize("kind", REGIONS)
def test_what_is_stored_has_the_released_form(today, kind):
    expected = {item.form() for item in recorded(today.release, kind)}
    assert expected and expected <= {item.form() for item in written_by(today, kind)}


def test_keys_and_values(pair):
    for kind in ENCODINGS:
        _, writer, reader = pair(REGIONS[kind])
        writer.store(kind)
        assert reader.ask("get k") == f"{VALUE} from cluster", kind


@pytest.fixture
def large_load(today, start_node):
    """A node, what a load of 1 MB stored there in gzip members, and the text of them all."""
    size = 30 * 32768 + 1  # The last member is as short as one can be.
    node = start_node()
    today.client("socket").run("perf-poll", "--servers", node.name, *PATIENT, "--count", 1,
                               "--data-size", size).check()
    stored = node.get("poll:0")
    text = gzip.decompress(stored).decode()
    assert len(text) == size and stored.count(stored[:10]) > 30
    return node, stored, text


def test_the_old_library_reads_a_large_load_whole(large_load, old, cleanup):
    node, _, text = large_load
    is_whole = RegionProcess(old, cleanup, node, []).ask("get poll:0") == f"{text} from cluster"
    assert is_whole


def test_spymemcached_reads_a_large_load_whole(large_load):
    _, stored, text = large_load
    is_whole = text == subprocess.run(
        ["java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/spymemcached.jar",
         FOLDER / "Decode.java", str(FLAG_GZIP)],
        input=stored, stdout=subprocess.PIPE, check=True).stdout.decode()
    assert is_whole


def test_a_note_makes_a_value_stale(pair):
    _, writer, reader = pair(REGIONS["stale note"])
    writer.store("stale note")
    wait_until(lambda: reader.ask("get k") == f"{VALUE} from cluster, stale", "a stale value", 20)


def test_a_note_starts_a_refresh(pair):
    _, writer, reader = pair(REGIONS["refresh note"])
    writer.store("refresh note")
    reader.tell("loader 600000 never")
    wait_until(lambda: reader.ask("load k") and reader.lines("loading"), "a refresh", 20)
    assert reader.lines("loading") == ["refresh"]


def test_a_lease_is_waited_for_and_can_be_revoked(pair):
    node, writer, reader = pair(REGIONS["lease"])
    writer.store("lease")
    (lease,) = (key for key in keys(node) if ":lease." in key)
    token, reads = node.get(lease), node.stats()["cmd_get"]
    reader.tell("loader 0 own", "load k")
    wait_until(lambda: node.stats()["cmd_get"] > reads + 5 or reader.lines("loading"), "retries")
    node.set("k", b"shared")
    assert wait_until(lambda: reader.lines("answer"), "the answer") == ["shared from cluster"]
    assert reader.lines("loading") == [] and node.get(lease) == token
    reader.ask("delete k")
    wait_until(lambda: node.get(lease) != token, "the lease to be revoked", 20)


def test_a_record_removes_its_key_and_no_other(pair):
    def other_key_survives():
        node, writer, reader = pair([*REGIONS["record"], "invalidation-bound=1s"])
        for key in ("k", "other"):
            node.set(key, b"old")
            wait_until(lambda: reader.ask(f"get {key}") == "old from front", "a front-cache hit")
        writer.store("record")
        wait_until(lambda: reader.ask("get k").startswith(VALUE), "the new value", 20)
        return reader.ask("get other") == "old from front"

    # A reader that misses a record, or is not scheduled for most of the bound, drops every key.
    assert any(other_key_survives() for _ in range(5))
