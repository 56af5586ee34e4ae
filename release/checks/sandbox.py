"""A scratch user for one check: a home, a working directory, a PATH and a web server."""

import shlex
import shutil
import subprocess
from pathlib import Path

from packages import files
from packages.platforms import LINUX_AMD64, Platform
from packages.release import REPOSITORY

from .dist import Dist
from .failure import expect

TOOLS = REPOSITORY / "target/release-tools/bin"
DATA = Path(__file__).parent / "data"
SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin"
NOBODY = 65534
FILES_WITH_THE_ADDRESS = ("install.sh", "install.ps1", "plugset.yaml")


class Sandbox:
    def __init__(self, dist: Dist, root: Path, server: str, examples: list[str]) -> None:
        """`server` is the address at which `root`/www is served."""
        self.dist, self.root, self.server, self.examples = dist, root, server, examples
        self.home, self.work, self.bin = root / "home", root / "work", root / "bin"
        self.temp, self.www = root / "temp", root / "www"
        for directory in (self.home, self.work, self.bin, self.temp, self.www):
            directory.mkdir()
        root.chmod(0o755)
        self.user: int | None = None
        self.env = {
            "HOME": str(self.home),
            "TMPDIR": str(self.temp),
            "PATH": f"{self.bin}:{self.home}/.local/bin:{SYSTEM_PATH}",
            "LANG": "C.UTF-8",
            "RELEASE": self.serve_release("release"),
            "VERSION": dist.version,
        }
        self.add_tool("kubectl")
        self.add_tool("helm3", "helm")
        shutil.copytree(REPOSITORY / "examples", self.work / "examples")

    def serve_release(self, path: str) -> str:
        """Serves the release as if it had been built for this address, and gives the address."""
        url, directory = f"{self.server}/{path}", self.www / path
        directory.mkdir(parents=True)
        for file in self.dist.directory.iterdir():
            if file.name in FILES_WITH_THE_ADDRESS:
                files.write(directory / file.name, file.read_text().replace(self.dist.url, url))
            else:
                (directory / file.name).symlink_to(file)
        return url

    def serve_damaged_release(self, platform: Platform) -> str:
        """The platform's archive gets one more byte, which an unpacker would not mind."""
        url = self.serve_release("damaged")
        original = self.dist.archive(platform)
        served = self.www / "damaged" / original.name
        served.unlink()
        served.write_bytes(original.read_bytes() + b"\0")
        return url

    def add_tool(self, tool: str, name: str | None = None) -> None:
        """Puts one of the tools of release/tools on PATH."""
        expect((TOOLS / tool).exists(), f"{tool} is not installed")
        link = self.bin / (name or tool)
        link.unlink(missing_ok=True)
        link.symlink_to((TOOLS / tool).resolve())

    def add_stand_in(self, name: str, command: str) -> None:
        """Puts a shell script of one line on PATH."""
        (self.bin / name).unlink(missing_ok=True)
        files.write(self.bin / name, f"#!/bin/sh\n{command}\n")
        (self.bin / name).chmod(0o755)

    def add_program(self, platform: Platform = LINUX_AMD64) -> Path:
        """Puts the program of the platform's archive on PATH."""
        path = self.bin / platform.program_name
        files.write(path, self.dist.program(platform))
        path.chmod(0o755)
        return path

    def leave_root(self) -> None:
        """Runs all later commands as a user with no rights, who may not see into the checkout."""
        for link in self.bin.iterdir():
            if link.is_symlink():
                tool = link.resolve()
                link.unlink()
                files.copy(tool, link, 0o755)
        self.run("chown", "-R", f"{NOBODY}:{NOBODY}", self.home, self.work, self.temp)
        self.user = NOBODY

    def run(self, *command: str | Path, **env: str) -> str:
        """Runs a command that must succeed, and gives its standard output."""
        result = self.start(command, env)
        expect(result.returncode == 0, describe(result))
        return result.stdout

    def shell(self, script: str, **env: str) -> str:
        return self.run("bash", "-euo", "pipefail", "-c", script, **env)

    def refuses(self, *command: str | Path, **env: str) -> str:
        """Runs a command that must fail, and gives its standard error."""
        result = self.start(command, env)
        expect(result.returncode != 0, f"expected a failure, but {describe(result)}")
        return result.stderr

    def start(
        self, command: tuple[str | Path, ...], env: dict[str, str]
    ) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [str(word) for word in command],
            cwd=self.work,
            env=self.env | env,
            user=self.user,
            group=self.user,
            extra_groups=[],
            input="",
            capture_output=True,
            text=True,
            errors="replace",
            timeout=600,
        )


def describe(result: subprocess.CompletedProcess[str]) -> str:
    return (
        f"{shlex.join(result.args)} exited with {result.returncode}\n{result.stdout}{result.stderr}"
    )
