"""Checks that read the files of a release and install nothing."""

import re
from fnmatch import fnmatch

from packages import files
from packages.platforms import LINUX_AMD64, PLATFORMS, Platform
from packages.release import LICENSE, REPOSITORY

from . import executables
from .catalog import check
from .dist import member
from .failure import expect, expect_equal
from .sandbox import Sandbox

SIZE_LIMIT = 16_000_000
# What pip would call machines of each platform.
MACHINES = {
    "linux/amd64": ("manylinux2014_x86_64", "musllinux_1_1_x86_64"),
    "linux/arm64": ("manylinux2014_aarch64", "musllinux_1_1_aarch64"),
    "darwin/amd64": ("macosx_11_0_x86_64",),
    "darwin/arm64": ("macosx_15_0_arm64",),
    "windows/amd64": ("win_amd64",),
}


@check()
def checksums(box: Sandbox) -> None:
    """checksums.txt is right, and lists every other file."""
    directory = box.dist.directory
    said = box.run("env", "--chdir", directory, "sha256sum", "--check", "--strict", "checksums.txt")
    listed = {line.removesuffix(": OK") for line in said.splitlines()}
    present = {path.name for path in directory.iterdir()}
    expect_equal(present - listed, {"checksums.txt"}, "what is not listed")


@check()
def programs(box: Sandbox) -> None:
    """All five programs fit their platforms: static for Linux, signed for Apple silicon."""
    for platform in PLATFORMS:
        executables.expect_kind(platform, box.dist.program(platform))


@check()
def size(box: Sandbox) -> None:
    """Every program is under 16 MB."""
    sizes = {str(platform): len(box.dist.program(platform)) for platform in box.dist.platforms}
    expect(max(sizes.values()) < SIZE_LIMIT, f"a program is too large: {sizes}")


@check()
def contents(box: Sandbox) -> None:
    """Each platform's archive has the manual, and its other packages have the same program."""
    for platform in box.dist.platforms:
        archive = box.dist.archive(platform)
        expect(member(archive, "LICENSE") == LICENSE.read_bytes(), "the licence differs")
        for name in ("man/plugset-sync.1", "completions/plugset.bash", "completions/plugset.ps1"):
            expect(b"plugset" in member(archive, name), f"{name} does not name plugset")
        program = box.dist.program(platform)
        for package, copy in packaged_programs(box, platform).items():
            expect(copy == program, f"{package} has another program than {archive.name}")


def packaged_programs(box: Sandbox, platform: Platform) -> dict[str, bytes]:
    dist, name = box.dist, platform.program_name
    stem = f"plugset-{dist.version}-{platform.slug}"
    found = {
        "the Helm 3 plugin": member(dist.file(f"{stem}-helm3.tgz"), name),
        "the Helm 4 plugin": member(dist.file(f"{stem}.tgz"), f"plugset/{name}"),
    }
    for machine in MACHINES[str(platform)]:
        found[f"the wheel for {machine}"] = program_that_pip_picks(box, machine, name)
    if platform.os == "linux":
        deb = dist.file(f"plugset_{dist.version}_{platform.arch}.deb")
        said = box.run("dpkg-deb", "--field", deb, "Architecture").strip()
        expect_equal(said, platform.arch, "the deb's architecture")
        box.run("dpkg-deb", "--extract", deb, platform.slug)
        found["the deb"] = (box.work / platform.slug / "usr/bin/plugset").read_bytes()
    return found


def program_that_pip_picks(box: Sandbox, machine: str, name: str) -> bytes:
    box.add_tool("release-python")
    box.run(
        *("release-python", "-m", "pip", "install", "--isolated", "--no-index", "--pre"),
        *("--find-links", box.dist.directory, "--platform", machine, "--only-binary", ":all:"),
        *("--target", machine, "plugset"),
    )
    return (box.work / machine / "bin" / name).read_bytes()


@check("ruby")
def formula(box: Sandbox) -> None:
    """The Homebrew formula is valid Ruby, and its addresses, checksums and paths are right."""
    path = box.dist.file("plugset.rb")
    box.run("ruby", "-c", path)
    text = path.read_text()
    wanted = {
        str(platform): (f"{box.dist.url}/{archive.name}", files.sha256(archive))
        for platform in box.dist.platforms
        if platform.os != "windows" and (archive := box.dist.archive(platform))
    }
    expect_equal(downloads_of_formula(text), wanted, "what the formula downloads")
    names = box.run("tar", "-tzf", box.dist.archive(LINUX_AMD64)).splitlines()
    patterns = re.findall(r'\.install (?:Dir\[)?"([^"]+)"', text)
    expect("plugset" in patterns, "the formula does not install the program")
    for pattern in patterns:
        expect(any(fnmatch(name, pattern) for name in names), f"the archive has no {pattern}")


def downloads_of_formula(text: str) -> dict[str, tuple[str, str]]:
    go_name = {"macos": "darwin", "linux": "linux", "intel": "amd64", "arm": "arm64"}
    return {
        f"{go_name[system]}/{go_name[cpu]}": (url, sha256)
        for system, block in re.findall(r"^  on_(\w+) do\n(.*?)^  end", text, re.M | re.S)
        for cpu, url, sha256 in re.findall(r'on_(\w+) do\s+url "(.+)"\s+sha256 "(.+)"', block)
    }


@check("ca-certificates")
def reproducible(box: Sandbox) -> None:
    """Packaging the same programs again, elsewhere and with another umask, gives the same bytes."""
    given = []
    for platform in box.dist.platforms:
        path = box.add_program(platform).rename(box.work / platform.slug)
        given.append(f"{platform}={path}")
    box.run(
        *(
            "sh",
            "-c",
            'umask 077; exec "$@"',
            "sh",
            REPOSITORY / "release/package",
            "--out",
            "again",
        ),
        *given,
        PLUGSET_RELEASE_URL=box.dist.url,
        TZ="JST-9",
    )
    box.run("diff", box.dist.file("checksums.txt"), "again/checksums.txt")
