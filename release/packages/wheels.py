"""The Python wheels. They hold the program and its man pages, and no Python."""

import re
import subprocess
import sys

from . import files, manual
from .release import FILE_TIME, LICENSE, Release, ReleaseError


def make(release: Release) -> None:
    version = python_version(release.project.version)
    for platform, program in release.programs.items():
        tree = release.work / "wheels" / platform.slug
        data, info = (tree / f"plugset-{version}.{kind}" for kind in ("data", "dist-info"))
        files.copy(program, data / "scripts" / platform.program_name, 0o755)
        manual.write_man_pages(release, data / "data/share/man/man1")
        files.copy(LICENSE, info / "licenses/LICENSE")
        files.write(info / "METADATA", release.render("wheel-metadata", version=version))
        tags = "\n".join(f"Tag: py3-none-{tag}" for tag in platform.wheel_tags)
        files.write(info / "WHEEL", release.render("wheel-tags", tags=tags))
        subprocess.check_output(
            [sys.executable, "-m", "wheel", "pack", "--dest-dir", release.out, tree],
            env={"SOURCE_DATE_EPOCH": str(FILE_TIME)},
        )


def python_version(version: str) -> str:
    """Python writes 1.0.0-rc.1 as 1.0.0rc1."""
    match = re.fullmatch(r"([\d.]+)(?:-(alpha|beta|rc)\.(\d+))?", version)
    if not match:
        raise ReleaseError(f"a wheel cannot have the version {version}; use one like 1.0.0-rc.1")
    numbers, stage, count = match.groups("")
    return numbers + {"alpha": "a", "beta": "b"}.get(stage, stage) + count
