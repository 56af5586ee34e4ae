"""The platforms that a release serves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Platform:
    """A system and an architecture by Go's names, which kubectl, Helm, OCI and Debian share."""

    os: str
    arch: str
    wheel_tags: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.os}/{self.arch}"

    @property
    def slug(self) -> str:
        return f"{self.os}-{self.arch}"

    @property
    def program_name(self) -> str:
        return "plugset.exe" if self.os == "windows" else "plugset"

    def archive_name(self, version: str) -> str:
        """The name that `plugset pack` gives this platform's archive."""
        return f"plugset-{version}-{self.slug}.{'zip' if self.os == 'windows' else 'tar.gz'}"


def static_linux_tags(machine: str) -> tuple[str, ...]:
    """A static program needs no C library, so one wheel serves both glibc and musl."""
    return tuple(
        f"{kind}_{machine}" for kind in ("manylinux2014", "manylinux_2_17", "musllinux_1_1")
    )


LINUX_AMD64 = Platform("linux", "amd64", static_linux_tags("x86_64"))
LINUX_ARM64 = Platform("linux", "arm64", static_linux_tags("aarch64"))
MACOS_AMD64 = Platform("darwin", "amd64", ("macosx_11_0_x86_64",))
MACOS_ARM64 = Platform("darwin", "arm64", ("macosx_11_0_arm64",))
WINDOWS_AMD64 = Platform("windows", "amd64", ("win_amd64",))
PLATFORMS = (LINUX_AMD64, LINUX_ARM64, MACOS_AMD64, MACOS_ARM64, WINDOWS_AMD64)
