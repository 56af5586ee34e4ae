"""The man pages and completion scripts, which the program writes itself."""

from pathlib import Path

from . import files
from .release import Release

COMPLETION_FILES = {
    "bash": "plugset.bash",
    "elvish": "plugset.elv",
    "fish": "plugset.fish",
    "powershell": "plugset.ps1",
    "zsh": "_plugset",
}


def write_man_pages(release: Release, directory: Path) -> None:
    release.plugset("man", "--quiet", directory)


def write_completions(release: Release, directory: Path, paths: dict[str, str]) -> None:
    """Writes the script for each shell in `paths`."""
    for shell, path in paths.items():
        files.write(directory / path, release.plugset("completions", shell))
