"""The command line of release/package."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import debs, files, image, installers, plugins, wheels
from .platforms import LINUX_AMD64, PLATFORMS, Platform
from .release import REPOSITORY, URL_SETTING, Project, Release, ReleaseError


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="release/package",
        description="Packages programs that are already compiled.",
        epilog=f"{URL_SETTING} is the address that the files will be downloaded from.",
    )
    parser.add_argument("programs", nargs="*", type=parse_program, metavar="PLATFORM=PROGRAM")
    parser.add_argument("--out", type=Path, default=REPOSITORY / "dist", help="default: dist/")
    parser.add_argument("--print-url", action="store_true", help="only check and show the address")
    arguments = parser.parse_args()
    project = Project.read()
    if arguments.print_url:
        print(project.url)
    else:
        package(project, dict(arguments.programs), arguments.out.resolve())


def parse_program(text: str) -> tuple[Platform, Path]:
    name, _, path = text.partition("=")
    platforms = {str(platform): platform for platform in PLATFORMS}
    if name not in platforms:
        raise argparse.ArgumentTypeError(f"{name} is not one of {', '.join(platforms)}")
    if not Path(path).is_file():
        raise argparse.ArgumentTypeError(f"{text} names no file")
    return platforms[name], Path(path).resolve()


def package(project: Project, programs: dict[Platform, Path], out: Path) -> None:
    if LINUX_AMD64 not in programs:
        raise ReleaseError(f"give {LINUX_AMD64}=PROGRAM, which writes the archives and man pages")
    refuse_to_replace_other_files(out)
    os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="plugset-package-") as scratch:
        in_order = {platform: programs[platform] for platform in PLATFORMS if platform in programs}
        release = Release(project, in_order, Path(scratch), Path(scratch, "out"))
        refuse_another_version(release)
        plugins.make_archives(release)
        plugins.make_helm_plugins(release)
        wheels.make(release)
        debs.make(release)
        image.make(release)
        installers.make_formula(release)
        installers.make_scripts(release)
        write_checksums(release.out)
        if out.exists():
            shutil.rmtree(out)
        shutil.copytree(release.out, out)
    print(f"Wrote {len(list(out.iterdir()))} files to {out}, to be served at {project.url}")


def refuse_to_replace_other_files(out: Path) -> None:
    for path in out.iterdir() if out.exists() else ():
        is_ours = path.name.startswith(("plugset", "install.", "checksums.txt")) and path.is_file()
        if not is_ours or not (out / "checksums.txt").exists():
            raise ReleaseError(f"{out} would be replaced, but {path.name} is no part of a release")


def refuse_another_version(release: Release) -> None:
    said = release.plugset("--version").decode().strip()
    if said != f"plugset {release.project.version}":
        raise ReleaseError(f"the program is {said}, but Cargo.toml has {release.project.version}")


def write_checksums(out: Path) -> None:
    listing = out / "checksums.txt"
    paths = sorted(path for path in out.iterdir() if path != listing)
    listing.write_text("".join(f"{files.sha256(path)}  {path.name}\n" for path in paths))


if __name__ == "__main__":
    try:
        main()
    except (ReleaseError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
