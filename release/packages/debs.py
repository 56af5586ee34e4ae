"""The Debian packages."""

import gzip
import hashlib
import os
import subprocess
from pathlib import Path

from . import files, manual
from .platforms import Platform
from .release import FILE_TIME, LICENSE, Release

COMPLETION_PATHS = {
    "bash": "bash-completion/completions/plugset",
    "fish": "fish/vendor_completions.d/plugset.fish",
    "zsh": "zsh/vendor-completions/_plugset",
}


def make(release: Release) -> None:
    for platform in release.platforms("linux"):
        tree = release.work / "debs" / platform.arch
        lay_out_files(release, platform, tree)
        write_control_files(release, platform, tree)
        deb = release.out / f"plugset_{release.project.version}_{platform.arch}.deb"
        subprocess.check_output(
            ["dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", tree, deb],
            env={"PATH": os.defpath, "SOURCE_DATE_EPOCH": str(FILE_TIME)},
        )


def lay_out_files(release: Release, platform: Platform, tree: Path) -> None:
    share = tree / "usr/share"
    files.copy(release.programs[platform], tree / "usr/bin/plugset", 0o755)
    files.copy(LICENSE, share / "doc/plugset/copyright")
    manual.write_completions(release, share, COMPLETION_PATHS)
    manual.write_man_pages(release, share / "man/man1")
    for page in sorted(share.glob("man/man1/*.1")):
        files.write(page.with_suffix(".1.gz"), gzip.compress(page.read_bytes(), mtime=0))
        page.unlink()


def write_control_files(release: Release, platform: Platform, tree: Path) -> None:
    contents = sorted(path for path in tree.rglob("*") if path.is_file())
    sums = (
        f"{hashlib.md5(path.read_bytes()).hexdigest()}  {path.relative_to(tree)}\n"
        for path in contents
    )
    files.write(tree / "DEBIAN/md5sums", "".join(sums))
    control = release.render(
        "deb-control",
        # A tilde sorts a pre-release before its release.
        version=release.project.version.replace("-", "~"),
        arch=platform.arch,
        kibibytes=str(sum(path.stat().st_size // 1024 + 1 for path in contents)),
    )
    files.write(tree / "DEBIAN/control", control)
