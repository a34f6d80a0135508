"""Another architecture's libraries, unpacked into a folder for a cross build.

They come from this machine's apt sources. Nothing is installed, and no root is needed.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

# An apt with lists of its own, which believes that nothing is installed and runs no hooks.
APT_SETTINGS = """
#clear APT::Architectures;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
APT::Architecture "{architecture}";
APT::Architectures {{ "{architecture}"; }};
APT::Install-Recommends "false";
Acquire::Languages "none";
Dir::Cache "{folder}";
Dir::State "{folder}";
Dir::State::status "{folder}/status";
"""


def download(folder: Path, architecture: str, packages: Sequence[str]) -> list[Path]:
    folder.chmod(0o755)  # apt downloads as a user of its own.
    for name in ("archives/partial", "lists/partial"):
        (folder / name).mkdir(parents=True)
    (folder / "status").touch()
    settings = folder / "apt.conf"
    settings.write_text(APT_SETTINGS.format(architecture=architecture, folder=folder))
    apt = ["apt-get", "-qq", f"--config-file={settings}"]
    # A source that fails may not matter; if it does, the next command says what is missing.
    subprocess.call([*apt, "update"])
    subprocess.run([*apt, "--download-only", "install", *packages], check=True)
    return sorted(folder.glob("archives/*.deb"))


def keep_links_inside(root: Path) -> None:
    for path in root.rglob("*"):
        if path.is_symlink() and (target := path.readlink()).is_absolute():
            path.unlink()
            path.symlink_to(os.path.relpath(root / target.relative_to("/"), path.parent))


def unpack(root: Path, architecture: str, packages: Sequence[str]) -> None:
    """Fills root with the packages and all that they depend on, unless it has them already."""
    record = root / "packages.txt"
    if record.exists() and record.read_text().split() == list(packages):
        return
    print(f"Unpacking {architecture} packages into {root}: {' '.join(packages)}", flush=True)
    shutil.rmtree(root, ignore_errors=True)
    # Packages use both names, as if /usr were merged.
    (root / "usr/lib").mkdir(parents=True)
    (root / "lib").symlink_to("usr/lib")
    with tempfile.TemporaryDirectory() as folder:
        for package in download(Path(folder), architecture, packages):
            archive = subprocess.check_output(["dpkg-deb", "--fsys-tarfile", package])
            subprocess.run(["tar", "-x", "--keep-directory-symlink", "--exclude=./usr/share/doc",
                            "-C", root], input=archive, check=True)
    keep_links_inside(root)
    record.write_text("\n".join(packages))
