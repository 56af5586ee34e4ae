"""The command line of release/check."""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import textwrap
import time
import traceback
from pathlib import Path

from packages.release import REPOSITORY

from . import network
from .catalog import CHECKS, Check
from .dist import Dist
from .failure import Failure
from .sandbox import Sandbox

MODULES_WITH_CHECKS = (
    "contents",
    "installs",
    "scripts",
    "plugins",
    "emulated",
    "images",
    "recipes",
    "action",
    "manual",
)
TOOLS_OF_EVERY_CHECK = ("helm3", "iproute2", "kubectl")


def main() -> int:
    for module in MODULES_WITH_CHECKS:
        importlib.import_module(f".{module}", __package__)
    directory, chosen = parse_arguments()
    if os.geteuid() != 0:
        raise Failure("the checks need root, for network namespaces and chroot")
    dist = Dist(directory)
    tools = {tool for check in chosen for tool in check.tools}.union(TOOLS_OF_EVERY_CHECK)
    subprocess.run([REPOSITORY / "release/tools", *sorted(tools)], check=True)
    network.isolate()
    os.umask(0o022)
    failed = [check.name for check in chosen if not passes(check, dist)]
    print(f"{len(chosen) - len(failed)} passed, {len(failed)} failed", *failed)
    return 1 if failed else 0


def parse_arguments() -> tuple[Path, list[Check]]:
    listing = (f"  {name:20} {check.steps.__doc__}" for name, check in CHECKS.items())
    parser = argparse.ArgumentParser(
        prog="release/check",
        description="Installs and uses a release, in a network with only loopback.",
        epilog="\n".join(["checks:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: every check")
    parser.add_argument("--dist", type=Path, default=REPOSITORY / "dist", help="default: dist/")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in CHECKS]:
        parser.error(f"there is no check called {unknown[0]}; --help lists them")
    return arguments.dist.resolve(), [CHECKS[name] for name in arguments.names or CHECKS]


def passes(check: Check, dist: Dist) -> bool:
    started, fault = time.monotonic(), None
    try:
        run(check, dist)
    except Failure as failure:
        fault = str(failure)
    except Exception:
        fault = traceback.format_exc()
    verdict = "ok" if fault is None else "FAILED"
    print(f"{verdict:6} {check.name} ({time.monotonic() - started:.0f} s)", flush=True)
    if fault is not None:
        print(textwrap.indent(fault, " " * 7), flush=True)
    return fault is None


def run(check: Check, dist: Dist) -> None:
    examples = check.section.examples() if check.section else []
    # /tmp is outside the checkout, and a user who is not root can reach it.
    with (
        tempfile.TemporaryDirectory(prefix="plugset-check-", dir="/tmp") as root,
        network.web_server(Path(root, "www")) as server,
    ):
        check.steps(Sandbox(dist, Path(root), server, examples))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
