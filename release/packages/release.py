"""What every packaging step knows about the release that is being made."""

import os
import re
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path

from .platforms import LINUX_AMD64, Platform

REPOSITORY = Path(__file__).resolve().parents[2]
LICENSE = REPOSITORY / "LICENSE"
TEMPLATES = REPOSITORY / "release/templates"

URL_SETTING = "PLUGSET_RELEASE_URL"
# The time of every packaged file: the start of 1980, which is the earliest that a zip can hold.
FILE_TIME = 315532800


class ReleaseError(Exception):
    """A fault in what the user asked for."""


@dataclass(frozen=True)
class Project:
    version: str
    description: str
    license: str
    url: str
    """The address of the directory that will hold the release's files."""

    @staticmethod
    def read() -> "Project":
        cargo = tomllib.loads((REPOSITORY / "Cargo.toml").read_text())
        shared = cargo["workspace"]["package"]
        placeholder = f"https://downloads.example.com/plugset/v{shared['version']}"
        url = (os.environ.get(URL_SETTING) or placeholder).rstrip("/")
        # These characters need no quoting in sh, PowerShell, Ruby or YAML.
        if not re.fullmatch(r"https?://[\w.:/%+~-]+", url, re.ASCII):
            raise ReleaseError(f"{URL_SETTING} must be a plain http(s) URL with no login or query")
        return Project(shared["version"], cargo["package"]["description"], shared["license"], url)

    @property
    def homepage(self) -> str:
        """The repository, if the files are those of a GitHub release, and else their directory."""
        return self.url.partition("/releases/download/")[0]


@dataclass(frozen=True)
class Release:
    project: Project
    programs: dict[Platform, Path]
    work: Path
    """A scratch directory."""
    out: Path

    def platforms(self, *systems: str) -> list[Platform]:
        return [platform for platform in self.programs if platform.os in systems]

    def archive(self, platform: Platform) -> Path:
        return self.out / platform.archive_name(self.project.version)

    def plugset(self, *arguments: str | Path) -> bytes:
        """Runs the program that is being released, with none of this user's settings."""
        command = [str(word) for word in (self.programs[LINUX_AMD64], *arguments)]
        return subprocess.check_output(command, env={"HOME": str(self.work / "home")})

    def render(self, template: str, **values: str) -> str:
        """Fills in each @NAME@ of a template."""
        known = {**vars(self.project), "homepage": self.project.homepage, **values}
        text = (TEMPLATES / template).read_text()
        return re.sub(r"@([A-Z0-9_]+)@", lambda match: known[match[1].lower()], text)
