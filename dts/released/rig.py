"""What the checks and the recorder run programs with: one build, and servers of their own."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dts.framework import CacheNode, Client, Peer, Result, Topology
from dts.framework.host import Argument
from dts.helpers.recording import Track

from .release import FOLDER, Build, Release


@dataclass
class Rig:
    topology: Topology
    build: Build
    release: Release
    scratch: Path
    recording: bool = False  # The build is the release itself.

    def client(self, driver: str | None = None) -> Client:
        return Client(self.topology, driver, build=self.build.directory)

    def program(self, source: Path) -> Path:
        """Built with the release's headers, to run on this build's library."""
        if not (path := self.scratch / source.stem).exists():
            self.build.compile(source, self.release.headers, path)
        return path

    def probe(self, *args: Argument) -> Result:
        return self.topology.client.run(self.program(FOLDER / "probe.c"), *args).check()

    @contextlib.contextmanager
    def arcus(self, name: str) -> Iterator[str]:
        """The address of an Arcus server: a real one when recording, and later its replay."""
        with contextlib.ExitStack() as stack:
            if self.recording:
                track = Track()
                node = stack.enter_context(CacheNode(self.topology, arcus=True, args=["-g", 16]))
                script = functools.partial(track.record, node)
            else:
                saved = self.release.load(f"arcus/{name}")
                track = Track(saved["version"].encode(),
                              [[side.encode("latin-1") for side in turn]
                               for turn in saved["turns"]])
                script = functools.partial(track.play)
            yield stack.enter_context(
                Peer(self.topology.server(), self.topology.unused_tcp_port(), script)).name
        if self.recording:
            self.release.save(f"arcus/{name}", {
                "version": track.version.decode(),
                "turns": [[side.decode("latin-1") for side in turn] for turn in track.turns]})
        elif track.played != len(track.turns):
            raise AssertionError(f"{track.turns[track.played][0]!r} was never sent")
