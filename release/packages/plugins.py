"""The archives, the Krew manifest and the Helm plugins, all made by `plugset pack`."""

from pathlib import Path

from . import files, manual
from .release import LICENSE, Release


def make_archives(release: Release) -> None:
    """Krew's archives are also the ones that people, Homebrew and the install scripts download."""
    source = release.work / "krew"
    files.write(source / "plugset.yaml", krew_manifest(release))
    manual.write_man_pages(release, source / "man")
    manual.write_completions(release, source / "completions", manual.COMPLETION_FILES)
    pack(release, source, "--url", release.project.url)


def make_helm_plugins(release: Release) -> None:
    source = release.work / "helm"
    files.write(source / "plugin.yaml", release.render("helm.yaml"))
    pack(release, source)


def krew_manifest(release: Release) -> str:
    entries = "".join(
        release.render("krew-platform.yaml", os=each.os, arch=each.arch, program=each.program_name)
        for each in release.programs
    )
    return release.render("krew.yaml", platforms=entries.rstrip())


def pack(release: Release, source: Path, *flags: str) -> None:
    files.copy(LICENSE, source / "LICENSE")
    for platform, program in release.programs.items():
        files.copy(program, source / "platforms" / platform.slug / platform.program_name, 0o755)
    release.plugset("pack", "--strict", "--output", release.out, *flags, source)
