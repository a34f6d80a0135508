"""Debian's kernel for the guest, and an initramfs that boots it into this machine's own files."""

import fcntl
import lzma
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .host import Argument, Unavailable

_BOOT_MODULES = ["virtio_pci", "9pnet_virtio", "9p", "overlay"]


def _run(*argv: Argument, cwd: Path | None = None) -> str:
    done = subprocess.run(list(map(str, argv)), cwd=cwd, capture_output=True, text=True, env={
        **os.environ, "LC_ALL": "C", "PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"})
    if done.returncode != 0:
        raise Unavailable(f"cannot prepare the guest: {argv[0]!s} said: {done.stderr.strip()}")
    return done.stdout


def _unpack(tree: Path, scratch: Path) -> None:
    """Package lists of its own let any user do this, however old the machine's lists are."""
    (scratch / "lists/partial").mkdir(parents=True)
    apt = ["-qq", "-o", f"Dir::State::Lists={scratch}/lists", "-o", f"Dir::Cache={scratch}",
           "-o", "APT::Sandbox::User=root"]
    _run("apt-get", *apt, "update")
    depends = _run("apt-cache", *apt[1:], "depends", "linux-image-amd64")
    if not (found := re.search(r"Depends: linux-image-(\S+)", depends)):
        raise Unavailable("the guest needs Debian's package linux-image-amd64")
    _run("apt-get", *apt, "download", f"linux-image-{found[1]}", "busybox-static", cwd=scratch)
    for package in scratch.glob("*.deb"):
        _run("dpkg-deb", "--extract", package, tree)
    for name in ("bin", "lib"):  # Debian 13 has them under /usr.
        if not (tree / name).exists():
            (tree / name).symlink_to(f"usr/{name}")
    _run("depmod", "--basedir", tree, found[1])


class GuestKernel:
    """The packages are unpacked into the user's cache at first use, and never installed."""

    def __init__(self) -> None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "arcline"
        release = platform.freedesktop_os_release()
        self._tree = cache.resolve() / f"guest-{release['ID']}-{release.get('VERSION_ID', 'sid')}"
        if not self._tree.exists():
            self._fetch()
        self.image, = self._tree.glob("boot/vmlinuz-*")
        self.modules = (self._tree / "lib/modules").resolve()

    def _fetch(self) -> None:
        cache = self._tree.parent
        cache.mkdir(parents=True, exist_ok=True)
        with open(cache / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if self._tree.exists():
                return
            print(f"Downloading Debian's kernel for the guest into {self._tree}.", file=sys.stderr)
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                _unpack(Path(scratch, "tree"), Path(scratch))
                os.rename(Path(scratch, "tree"), self._tree)

    def write_initramfs(self, path: Path, init: str) -> None:
        """It holds /init, /busybox, and in /modules what mounts the root, in loading order."""
        version = self.image.name.removeprefix("vmlinuz-")
        needed = _run("modprobe", "--dirname", self._tree, "--set-version", version,
                      "--show-depends", "--all", *_BOOT_MODULES)
        with tempfile.TemporaryDirectory() as name:
            root = Path(name)
            (root / "modules").mkdir()
            modules = dict.fromkeys(re.findall(r"insmod (.+\.ko\S*)", needed))
            for order, module in enumerate(modules):
                data = Path(module).read_bytes()
                (root / f"modules/{order:02}.ko").write_bytes(
                    lzma.decompress(data) if module.endswith(".xz") else data)
            shutil.copy(self._tree / "bin/busybox", root)
            (root / "init").write_text(init)
            (root / "init").chmod(0o755)
            _run("sh", "-c", 'find . | ./busybox cpio -o -H newc >"$0"', path, cwd=root)
