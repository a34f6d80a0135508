"""A program that was built against a release links with today's library, and agrees on types."""

import shutil

import pytest

from dts.framework import ROOT
from dts.released import abi
from dts.released.release import releases, todays_build


def differences(release, headers, scratch):
    functions = [symbol.partition("@")[0] for symbol in release.load("release")["symbols"]]
    return abi.differences(release.headers, headers, functions, scratch)


def test_types_and_constants_are_kept(release, tmp_path):
    assert differences(release, ROOT / "lib/include", tmp_path) == ""


def test_released_version_nodes_neither_lose_nor_gain_a_symbol(release):
    recorded, library = release.load("release"), todays_build().library
    nodes = {"", *(symbol.partition("@")[2] for symbol in recorded["symbols"])}
    assert abi.soname(library) == recorded["soname"]
    assert [symbol for symbol in abi.symbols(library)
            if symbol.partition("@")[2] in nodes] == recorded["symbols"]


def changed(tmp_path, *edits):
    """What the check says of the first release's headers, once they are edited."""
    release = releases()[0]
    headers = shutil.copytree(release.headers, tmp_path / "include")
    for name, before, after in edits:
        path = headers / "arcline" / name
        assert path.read_text().count(before) == 1
        path.write_text(path.read_text().replace(before, after))
    return differences(release, headers, tmp_path)


def test_the_check_allows_growth(tmp_path):
    assert changed(
        tmp_path,
        ("region.h", "\tARC_REGION_DELETE,", "\tARC_REGION_DELETE, ARC_REGION_TOUCH,"),
        ("region.h", "uint32_t reserved[5];", "uint32_t priority; uint32_t reserved[4];"),
        ("stats.h", "how many are. */", "how many are. */ uint64_t more[4];"),
        ("stats.h", "struct arc_stats;", "struct arc_stats { int private; };")) == ""


@pytest.mark.parametrize("name, before, after, named", [
    ("region.h", "\tARC_REGION_SET,", "\tARC_REGION_TOUCH, ARC_REGION_SET,", "ARC_REGION_SET"),
    ("attributes.h", "ARC_ATTR_COUNT = 1 << 4", "ARC_ATTR_COUNT = 1 << 20", "ARC_ATTR_COUNT"),
    ("region.h", "reserved[5]", "reserved[7]", "size_of_arc_region_request"),
    ("region.h", "uint32_t lifetime;", "float lifetime;", "arc_region_request__lifetime"),
    ("region.h", "bool stale;", "bool fresh, stale;", "offset_of_arc_region_reply__stale"),
    ("codec.h", "bool upper_case;", "bool upper_case; long more;", "arc_key_format"),
    ("stats.h", "double percent", "float percent", "arc_latency_percentile"),
    ("region.h", "arc_region_reply *reply, void", "arc_reply *reply, void", "region_reply_fn"),
    ("request.h", "struct arc_lop_args *lop", "struct arc_sop_args *lop", "arc_request__lop"),
    ("request.h", "ARC_KEY_MAX 4000", "ARC_KEY_MAX 8000", "ARC_KEY_MAX"),
], ids=["renumbered", "unmentioned enum", "size", "type", "offset", "growth", "parameter",
        "callback", "pointer", "constant"])
def test_the_check_sees_a_break(tmp_path, name, before, after, named):
    assert named in changed(tmp_path, (name, before, after))
