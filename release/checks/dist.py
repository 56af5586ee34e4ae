"""The release that is being checked."""

import re
import tarfile
import zipfile
from pathlib import Path

from packages.platforms import PLATFORMS, Platform

from .failure import Failure, expect


class Dist:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        script = self.file("install.sh").read_text()
        self.version = first_group(r"^version='(.+)'$", script)
        self.url = first_group(r"^url=\$\{PLUGSET_RELEASE_URL:-(.+)\}$", script)
        self.platforms = [
            platform
            for platform in PLATFORMS
            if (directory / platform.archive_name(self.version)).exists()
        ]

    def file(self, name: str) -> Path:
        path = self.directory / name
        expect(path.is_file(), f"there is no {path}")
        return path

    def archive(self, platform: Platform) -> Path:
        return self.file(platform.archive_name(self.version))

    def image(self) -> Path:
        return self.file(f"plugset-{self.version}-oci.tar")

    def program(self, platform: Platform) -> bytes:
        return member(self.archive(platform), platform.program_name)


def member(archive: Path, name: str) -> bytes:
    """One file of a zip or a tar file."""
    if archive.suffix in (".zip", ".whl"):
        with zipfile.ZipFile(archive) as zipped:
            if name in zipped.namelist():
                return zipped.read(name)
    else:
        with tarfile.open(archive) as tarred:
            for entry in tarred:
                if entry.name == name and (file := tarred.extractfile(entry)):
                    return file.read()
    raise Failure(f"{archive.name} has no {name}")


def first_group(pattern: str, text: str) -> str:
    if match := re.search(pattern, text, re.MULTILINE):
        return match[1]
    raise Failure(f"nothing matches {pattern} in:\n{text}")
