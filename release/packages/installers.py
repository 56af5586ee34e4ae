"""The Homebrew formula and the install scripts, each of which holds the archives' checksums."""

from . import files
from .platforms import WINDOWS_AMD64, Platform
from .release import Release


def make_formula(release: Release) -> None:
    def build(platform: Platform) -> str:
        return release.render(
            "formula-build.rb",
            cpu="arm" if platform.arch == "arm64" else "intel",
            archive=release.archive(platform).name,
            sha256=files.sha256(release.archive(platform)),
        )

    def system(os: str, name: str) -> str:
        builds = "".join(map(build, release.platforms(os))).rstrip()
        return release.render("formula-system.rb", system=name, builds=builds) if builds else ""

    systems = "\n".join(filter(None, [system("darwin", "macos"), system("linux", "linux")]))
    files.write(release.out / "plugset.rb", release.render("formula.rb", systems=systems.rstrip()))


def make_scripts(release: Release) -> None:
    checksums = " ".join(
        f"{platform.slug}={files.sha256(release.archive(platform))}"
        for platform in release.platforms("linux", "darwin")
    )
    files.write(release.out / "install.sh", release.render("install.sh", checksums=checksums))
    if WINDOWS_AMD64 in release.programs:
        checksum = files.sha256(release.archive(WINDOWS_AMD64))
        files.write(release.out / "install.ps1", release.render("install.ps1", sha256=checksum))
