"""Arcline from outside the checkout: as Debian packages, and as a Meson subproject.

The packages are unpacked, never installed. To save builds, the subproject is also the clang build
and the portable one.

C and C++ programs store and read a value on both drivers. With the unpacked packages, DPDK and
pkg-config see only the files that those depend on. The subproject is configured without a C++
compiler, and built by clang with -Dsimd=false at -O0 for the ring and checksum tests.
"""

import gzip
import json
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from dts.framework import ROOT, build_directory, program_path, wait_until

LANGUAGES = {"c": ["gcc", "-std=c11"], "cpp": ["g++", "-std=c++17"]}
WARNINGS = ["-Wall", "-Wextra", "-Werror"]
PROGRAMS = ["arcline", "arcline-gateway", "arcline-perf"]
UNIT = "lib/systemd/system/arcline-gateway.service"
# It is valid in both languages.
EXAMPLE = """
#include <stdio.h>
#include <arcline/arcline.h>

static void print(const struct arc_reply *reply, void *context)
{
    fwrite(reply->value, 1, reply->value_len, (FILE *)context);
}

int main(int argc, char **argv)
{
    struct arc_config *config = arc_config_new();
    struct arc_client *client;
    struct arc_worker *worker;
    struct arc_error error;

    if (arc_config_parse_args(config, &argc, argv, &error) != ARC_OK ||
        arc_client_open(config, &client, &error) != ARC_OK)
        return fputs(error.message, stderr), 1;
    if (arc_worker_open(client, 0, &worker) != ARC_OK ||
        arc_set(worker, argv[1], 1, "value", 5, NULL, NULL) != ARC_OK ||
        arc_get(worker, argv[1], 1, print, stdout) != ARC_OK)
        return 1;
    while (arc_worker_pending(worker) > 0)
        arc_poll(worker);
    arc_worker_close(worker);
    return arc_client_close(client);
}
"""
# It includes <arcline/dpdk.h> and DPDK's own headers, and calls their inline functions.
APP_PORT = ROOT / "apps/examples/app_port.c"
# An application's choice of CPU, and a macro that only a newer one than DPDK's defines.
OWN_CPU, OWN_FEATURE = {
    "x86_64": ("-march=haswell", "__AVX2__"),
    "aarch64": ("-march=armv8.2-a", "__ARM_FEATURE_ATOMICS"),
}[platform.machine()]
PARENT = """
project('parent', 'c', default_options: ['optimization=0', 'debug=false', 'werror=true'])
executable('from-c', 'main.c', dependencies: dependency('arcline'))
static_library('app-port', 'app_port.c', dependencies: dependency('arcline'))
"""
PARENT_WITH_CPP = PARENT + """
add_languages('cpp', native: false)
executable('from-cpp', 'main.cpp', dependencies: dependency('arcline'))
"""


def attempt(*argv, env=(), **options):
    return subprocess.run(argv, capture_output=True, text=True, env={**os.environ, **dict(env)},
                          **options)


def output(*argv, **options):
    done = attempt(*argv, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def symbols(*options):
    lines = output("nm", "--defined-only", "--extern-only", *options).splitlines()
    return {words[2].partition("@")[0] for words in map(str.split, lines)
            if len(words) == 3 and words[1] != "A"}


def names(relations):
    """The first choice of each item of a Depends field."""
    return {re.match(r"\s*([^\s:]+)", item)[1] for item in relations.split(",") if item}


class Packages:
    def __init__(self, folder):
        output(ROOT / "run", "package", "made", cwd=folder, umask=0o077)
        self.files = {path.name.partition("_")[0]: path for path in (folder / "made").iterdir()}
        self.root = folder / "root"
        for path in self.files.values():
            output("dpkg-deb", "--extract", path, self.root)
        self.libdir = next(self.root.rglob("libarcline.so")).parent
        self.search_path = f"LD_LIBRARY_PATH={self.libdir}"
        # debhelper puts it under /lib on Debian 12, and under /usr/lib on later releases.
        (self.unit,) = self.root.rglob(UNIT)

    def depends(self, package):
        return names(output("dpkg-deb", "--field", self.files[package], "Depends").strip())

    def files_needed_by(self, package):
        """The files of everything that apt would have to install with it."""
        listing = output("dpkg-query", "--show", "--showformat=${Package}\t${Depends}\n")
        known = {name: names(relations)
                 for name, _, relations in (line.partition("\t") for line in listing.splitlines())}
        known |= {name: self.depends(name) for name in self.files}
        needed, new = set(), {package}
        while new:
            needed |= new
            new = {name for other in new for name in known[other] if name in known} - needed
        return list(map(Path, output("dpkg-query", "--listfiles",
                                     *needed - set(self.files)).splitlines()))

    def flags(self, *options, **environment):
        # Only our own file is moved to the scratch root, not those of what it requires.
        moved = self.root.with_name("arcline.pc")
        moved.write_text((self.libdir / "pkgconfig/arcline.pc").read_text().replace(
            "prefix=/usr\n", f"prefix={self.root}/usr\n"))
        return output("pkg-config", *options, "arcline",
                      env={"PKG_CONFIG_PATH": str(moved.parent), **environment}).split()

    def run(self, program, *arguments):
        return output("env", self.search_path, self.root / "usr/bin" / program, *arguments)

    def manual_page(self, name):
        return gzip.decompress(next(self.root.glob(f"usr/share/man/*/{name}.?.gz")).read_bytes())


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    return Packages(tmp_path_factory.mktemp("packages"))


@pytest.fixture
def does_the_job(network, socket_client, dpdk_client, node):
    def check(*command):
        for key, client in (("s", socket_client), ("d", dpdk_client)):
            result = network.client.run(*command, key, *client.arguments(), "--servers", node.name,
                                        "--timeout", "30s")
            assert result.check().stdout == node.get(key) == b"value"

    return check


def compile_example(language, program, cflags, libraries):
    output(*LANGUAGES[language], *WARNINGS, *cflags, "-x", language.replace("pp", "++"), "-",
           "-o", program, *libraries, input=EXAMPLE, cwd=program.parent)
    return program


@pytest.mark.parametrize("linkage", ["shared", "static"])
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_program_builds_with_the_package(packages, does_the_job, tmp_path, language, linkage):
    libraries = packages.flags("--libs")
    if linkage == "static":
        libraries = ["-l:libarcline.a" if flag == "-larcline" else flag
                     for flag in packages.flags("--static", "--libs")]
    program = compile_example(language, tmp_path / "program", packages.flags("--cflags"), libraries)
    assert ("libarcline.so" in output("readelf", "-d", program)) == (linkage == "shared")
    does_the_job("env", packages.search_path, program)


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_header_stands_alone(packages, language):
    headers = sorted((packages.root / "usr/include/arcline").iterdir())
    assert [header.name for header in headers] == sorted(
        header.name for header in (ROOT / "lib/include/arcline").glob("*.h"))
    output(*LANGUAGES[language], *WARNINGS, "-Wpedantic", "-fsyntax-only",
           *packages.flags("--cflags"), "-x", language.replace("pp", "++"),
           *(header for header in headers if "<rte_" not in header.read_text()))


def test_only_the_public_functions_are_exported(packages):
    headers = "".join(path.read_text() for path in (packages.root / "usr/include").rglob("*.h"))
    code = re.sub(r"/\*.*?\*/|^typedef[^;]*;", "", headers, flags=re.DOTALL | re.MULTILINE)
    public = set(re.findall(r"\b(arc_\w+)\(", code))
    assert symbols("--dynamic", packages.libdir / "libarcline.so") == public
    archive = symbols(packages.libdir / "libarcline.a")
    assert archive > public
    assert [name for name in archive if not name.startswith("arc_")] == []


def test_the_binaries_are_hardened_and_name_no_path_of_the_build(packages):
    assert sorted(packages.files) == ["arcline", "libarcline-dev", "libarcline0"]
    assert sorted(os.listdir(packages.root / "usr/bin")) == PROGRAMS
    for binary in (packages.libdir / "libarcline.so", *(packages.root / "usr/bin").iterdir()):
        headers = output("readelf", "--wide", "--segments", "--dynamic", "--dyn-syms", binary)
        for wanted in ("type is DYN", "GNU_RELRO", "BIND_NOW", r"GNU_STACK.* RW ", r"printf_chk@"):
            assert re.search(wanted, headers), (binary, wanted)
        assert not re.search("RPATH|RUNPATH|TEXTREL", headers), binary
    for path in packages.root.rglob("*"):
        if path.is_file() and path.suffix != ".md":
            assert not re.search(re.escape(bytes(ROOT)) + b"/|/usr/local", path.read_bytes()), path


def test_the_versions_agree(packages):
    [version] = packages.flags("--modversion")
    for program in PROGRAMS:
        assert packages.run(program, "--version").split() == [program, version]
    assert {path.name.split("_")[1] for path in packages.files.values()} == {version}


def test_every_package_has_the_notice_of_xxhash(packages):
    for name in packages.files:
        text = " ".join((packages.root / "usr/share/doc" / name / "copyright").read_text().split())
        assert re.search(r"Copyright \(C\) [-\d]+ Yann Collet .* Redistributions in binary form .* "
                         "POSSIBILITY OF SUCH DAMAGE", text), name


def test_files_belong_to_root_and_anyone_can_read_them(packages):
    rows = [line.split() for path in packages.files.values()
            for line in output("dpkg-deb", "--contents", path).splitlines()]
    assert {(row[0], row[1]) for row in rows} == {
        (mode, "root/root") for mode in ("drwxr-xr-x", "-rw-r--r--", "-rwxr-xr-x", "lrwxrwxrwx")}


def test_the_library_depends_on_the_drivers_that_iface_loads(packages, network, dpdk_client, node,
                                                             tmp_path):
    drivers = [path for path in packages.files_needed_by("libarcline0")
               if path.parent.name.startswith("pmds-")]
    for driver in drivers:
        shutil.copy(driver, tmp_path, follow_symlinks=False)
    # The libraries of the drivers that are left out dangle, as if they were not installed.
    only_those = ["unshare", "--mount", "sh", "-c", 'mount --bind "$1" "$2" && shift 2 && "$@"',
                  "sh", tmp_path, drivers[0].parent]
    network.client.run(*only_those, "env", packages.search_path, packages.root / "usr/bin/arcline",
                       *dpdk_client.arguments(), "--servers", node.name, "--timeout", "30s",
                       "set", "k", "v").check()
    assert node.get("k") == b"v"


def test_the_headers_depend_on_what_pkg_config_needs(packages, tmp_path):
    needed = packages.files_needed_by("libarcline-dev")
    for module in (path for path in needed if path.suffix == ".pc"):
        shutil.copy(module, tmp_path)
    assert "-larcline" in packages.flags("--cflags", "--libs", PKG_CONFIG_LIBDIR=str(tmp_path))
    assert "libzookeeper_mt.so" in {path.name for path in needed}


def rendered(page):
    done = subprocess.run(["groff", "-man", "-Tutf8", "-ww", "-rLL=5000n", "-P-cbou"], input=page,
                          capture_output=True, check=True)
    assert done.stderr == b""
    return " ".join(done.stdout.decode().split())


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_manual_page_says_all_that_help_does(packages, program):
    page = rendered(packages.manual_page(program))
    assert f"Arcline {packages.run('arcline', '--version').split()[1]}" in page
    for line in packages.run(program, "--help").splitlines():
        for part in re.split("Usage: |Exit status: ", line.removesuffix(":")):
            assert " ".join(part.split()) in page


def test_the_page_of_the_file_lists_every_option(packages):
    page = rendered(packages.manual_page("arcline.conf"))
    sections = dict(zip(*[iter(re.split(r" \[(client|region NAME|gateway|perf)\] (?=[A-Z])",
                                        page)[1:])] * 2))
    for section, reference in (("client", "options.md"), ("region NAME", "region-options.md")):
        options = re.findall(r"(?m)^\| `([\w-]+) ", (ROOT / "docs" / reference).read_text())
        assert len(options) > 10
        assert [name for name in options if f" {name} = " not in sections[section]] == []
    for section in ("gateway", "perf"):
        flags = re.findall(r"(?m)^  --([\w-]+)\s", packages.run(f"arcline-{section}", "--help"))
        assert {name for name in flags if f" {name} = " not in sections[section]
                + sections["client"]} <= {"config", "help", "version"}
        assert " zk = " not in sections[section]
    assert " listen = " in sections["gateway"]
    assert " verify = on|off " in sections["perf"] and " help = " not in page


@pytest.mark.parametrize("text", [".SH X", "'br", r"a\fBb \" c\\", "--x='^~`\"' 5 µs"])
def test_text_never_becomes_roff(monkeypatch, text):
    monkeypatch.syspath_prepend(ROOT / ".packaging")
    import man
    entry = man.Entry(text, text)
    page = man.page("x", 1, "y", "z", "2000-01-01", list(man.grouped({text: [entry]})))
    assert rendered(page.encode()).count(text) == 3


def test_the_manual_is_whole(packages):
    manual = packages.root / "usr/share/doc/arcline/manual"
    assert sorted(os.listdir(manual)) == sorted(os.listdir(ROOT / "docs"))
    for page in manual.glob("*.md"):
        for link in re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text()):
            assert (manual / link).exists(), f"{page.name} links to {link}"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(packages, tmp_path):
    unit = tmp_path / packages.unit.name
    unit.write_text(packages.unit.read_text().replace("=/usr/", f"={packages.root}/usr/"))
    done = attempt("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_installing_neither_enables_nor_starts_the_unit(packages, tmp_path):
    output("dpkg-deb", "--control", packages.files["arcline"], tmp_path)
    assert (tmp_path / "conffiles").read_text() == "/etc/arcline/arcline.conf\n"
    assert list(packages.root.rglob("*.wants")) == []
    # Stand-ins for the tools, on a machine that runs systemd and has never had the package.
    tools = "".join(f'{tool}() {{ echo "$@" >&3; [[ $1 != debian-installed ]]; }}\n'
                    for tool in ("deb-systemd-helper", "deb-systemd-invoke", "systemctl"))
    script = (tmp_path / "postinst").read_text().replace("/run/systemd/system", "/")
    calls = output("bash", "-c", "exec 3>&1\n" + tools + script, "postinst", "configure", "")
    assert "daemon-reload" in calls and not re.search("enable|start", calls)


def test_the_command_of_the_unit_serves_with_the_sample_file(packages, network, start_node):
    node = start_node(network.client, port=11211, args=["-l", "127.0.0.1"])
    command = re.search("ExecStart=(.*)", packages.unit.read_text())[1].split()
    command = [f"{packages.root}{word}" if word.startswith("/") else word for word in command]
    assert command[1:] == ["--config", f"{packages.root}/etc/arcline/arcline.conf"]
    through = ["env", packages.search_path, packages.root / "usr/bin/arcline", "--servers",
               "127.0.0.1:11212", "--timeout", "30s"]
    with network.client.start("setpriv", "--bounding-set=-all", "--no-new-privs", "env",
                              packages.search_path, *command) as gateway:
        wait_until(lambda: network.client.run(*through, "set", "k", "v").status == 0, "a set")
        assert node.get("k") == b"v"
        gateway.signal(signal.SIGTERM)
        gateway.wait().check()


def test_the_lines_that_the_sample_file_comments_out_are_valid(packages, tmp_path):
    sample = (packages.root / "etc/arcline/arcline.conf").read_text()
    (tmp_path / "all.conf").write_text(re.sub(r"(?m)^#(?=\w)", "", sample) + "last = 1\n")
    done = attempt("env", packages.search_path, packages.root / "usr/bin/arcline-gateway",
                   "--config", tmp_path / "all.conf")
    assert done.returncode == 2 and f"all.conf:{len(sample.splitlines()) + 1}:" in done.stderr


@pytest.mark.parametrize("option, environment, cause", [
    (("b_sanitize", "address"), {}, "b_sanitize=address"),
    (("optimization", "0"), {}, "optimization=0"),
    (("c_args", ["-march=native"]), {}, "-march=native"),
    ((), {"DEBEMAIL": "a@b\nEssential: yes"}, "DEBEMAIL"),
    ((), {"SOURCE_DATE_EPOCH": "today"}, "SOURCE_DATE_EPOCH"),
])
def test_what_would_make_a_bad_package_is_refused(tmp_path, option, environment, cause):
    name = "meson-info/intro-buildoptions.json"
    options = json.loads((build_directory() / name).read_text())
    (tmp_path / "meson-info").mkdir()
    (tmp_path / name).write_text(json.dumps(
        [{**item, "value": option[1]} if (item["name"],) == option[:1] else item
         for item in options]))
    done = attempt(sys.executable, ROOT / ".packaging/package.py",
                   env={"ARCLINE_BUILD": str(tmp_path), **environment})
    assert done.returncode == 2 and cause in done.stderr
    assert list(tmp_path.rglob("*.deb")) == []


class Subproject:
    def __init__(self, folder):
        # A repository of the tree as it is now, whether or not that is committed.
        origin = shutil.copytree(ROOT, folder / "origin", ignore=shutil.ignore_patterns(
            "build", "build-*", ".git", ".*_cache", "__pycache__"))
        for command in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Everything"]):
            output("git", "-c", "user.name=Test", "-c", "user.email=test@arcline.invalid", *command,
                   cwd=origin, env={"GIT_CONFIG_GLOBAL": os.devnull})
        parent = folder / "parent"
        (parent / "subprojects").mkdir(parents=True)
        # The wrap file is the manual's.
        wrap = re.search(r"\[wrap-git\][^`]*", (ROOT / "docs/install.md").read_text())[0]
        (parent / "subprojects/arcline.wrap").write_text(
            re.sub("url = .*", f"url = {origin.as_uri()}", wrap))
        for name in ("main.c", "main.cpp"):
            (parent / name).write_text(EXAMPLE)
        shutil.copy(APP_PORT, parent)
        self.build = parent / "build"
        self.archive = self.build / "subprojects/arcline/lib/libarcline.a"

        (parent / "meson.build").write_text(PARENT)
        output("meson", "setup", self.build, parent, "--force-fallback-for=arcline",
               "-Darcline:simd=false", "-Darcline:werror=true", env={"CC": "clang", "CXX": "false"})
        self.log_without_cpp = (self.build / "meson-logs/meson-log.txt").read_text()
        (parent / "meson.build").write_text(PARENT_WITH_CPP)
        output("ninja", "-C", self.build, f"-j{len(os.sched_getaffinity(0))}",
               env={"CXX": "clang++"})

    def introspect(self, what):
        return json.loads((self.build / f"meson-info/intro-{what}.json").read_text())

    def flags(self, *options):
        return output("pkg-config", *options, "arcline",
                      env={"PKG_CONFIG_PATH": str(self.build / "meson-uninstalled")}).split()


@pytest.fixture(scope="module")
def subproject(tmp_path_factory):
    return Subproject(tmp_path_factory.mktemp("subproject"))


def test_a_subproject_is_only_the_library(subproject):
    assert {target["name"] for target in subproject.introspect("targets")
            if Path(target["filename"][0]).exists()} == {
                "arcline", "app-port", "from-c", "from-cpp"}
    assert subproject.introspect("tests") == []
    assert not re.search(r"(?i)dependency gtest|C\+\+ compiler for", subproject.log_without_cpp)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_program_builds_with_the_subproject(subproject, does_the_job, language):
    does_the_job(subproject.build / f"from-{language}")


@pytest.mark.parametrize("language", LANGUAGES)
def test_pkg_config_finds_the_subproject(subproject, does_the_job, tmp_path, language):
    does_the_job("env", f"LD_LIBRARY_PATH={subproject.archive.parent}", compile_example(
        language, tmp_path / "program", subproject.flags("--cflags"), subproject.flags("--libs")))


@pytest.fixture(params=["package", "subproject's pkg-config", "subproject's dependency"])
def cflags(request):
    if request.param == "package":
        return request.getfixturevalue("packages").flags("--cflags")
    subproject = request.getfixturevalue("subproject")
    if request.param.endswith("pkg-config"):
        return subproject.flags("--cflags")
    [target] = [target for target in subproject.introspect("targets") if target["name"] == "from-c"]
    return target["target_sources"][0]["parameters"]


def test_the_flags_leave_the_choice_of_cpu_to_the_application(cflags):
    assert OWN_FEATURE in output("clang", OWN_CPU, *cflags, "-dM", "-E", "-", input="").split()
    assert [flag for flag in cflags if re.search("-march|-mcpu|-mtune|libnl|dbus", flag)] == []


def test_the_flags_are_enough_for_the_headers_of_dpdk(packages, tmp_path):
    output("gcc", "-O2", *WARNINGS, *packages.flags("--cflags"), APP_PORT, "-o", tmp_path / "app",
           *packages.flags("--libs"), *output("pkg-config", "--libs", "libdpdk").split())
    # This one expects DPDK's configuration to have been included for it.
    output("gcc", "-fsyntax-only", *packages.flags("--cflags"), "-x", "c", "-",
           input="#include <rte_metrics_telemetry.h>\n#include <arcline/dpdk.h>\n")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="other CPUs have only the portable path")
def test_only_the_portable_build_lacks_simd(packages, subproject):
    def simd_users(archive):
        listing = output("objdump", "--disassemble", "--no-show-raw-insn", archive)
        return sorted(member.partition(".c.o")[0]
                      for member in re.split(r"\n(?=\S+\.o: )", listing)
                      if re.search("%[yz]mm", member))

    assert "clang version" in output("readelf", "--string-dump=.comment", subproject.archive)
    assert simd_users(subproject.archive) == []
    assert {"net_checksum", "ring_md5_avx2", "ring_md5_avx512"} <= set(
        simd_users(packages.libdir / "libarcline.a"))


@pytest.mark.parametrize("suite, cases", [("ring", "*"), ("net", "Checksum.*")])
def test_the_portable_build_passes_the_unit_tests(subproject, tmp_path, suite, cases):
    """The suite's objects are those of the main build, linked again."""
    objects = Path(f"{program_path(f'test-{suite}')}.p").glob("*.o")
    modules = [word for word in subproject.flags("--print-requires-private") if word[0].isalpha()]
    output("g++", *objects, subproject.archive, "-o", tmp_path / "suite",
           *output("pkg-config", "--libs", "gtest_main", "libdpdk", *modules).split())
    report = output(tmp_path / "suite", f"--gtest_filter={cases}")
    assert re.search(r"PASSED +\] [1-9]", report) and "/avx" not in report
