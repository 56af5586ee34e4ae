"""Checks of the programs that this machine can run only through an emulator."""

import os
import pty
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from packages import files
from packages.platforms import LINUX_ARM64, WINDOWS_AMD64
from packages.release import REPOSITORY

from . import main_job
from .catalog import check
from .failure import expect, expect_text
from .sandbox import Sandbox

WINE = str(REPOSITORY / "release/wine")
CTRL_C = b"\x03"


@check("qemu-user")
def arm64(box: Sandbox) -> None:
    """The Linux arm64 program does the main job under qemu-user."""
    use(box, "qemu-aarch64", str(box.add_program(LINUX_ARM64)), "kubectl-whereami")


@check("wine")
def windows(box: Sandbox) -> None:
    """The program in the Windows zip does the main job under Wine."""
    program = box.add_program(WINDOWS_AMD64)
    box.env["WINEPREFIX"] = str(box.root / "wine")
    use(box, WINE, str(program), "kubectl-whereami.exe")


@check("wine")
def windows_ctrl_c(box: Sandbox) -> None:
    """Ctrl-C in a console stops an install hook, and leaves no root behind."""
    program, started = box.add_program(WINDOWS_AMD64), box.work / "started"
    box.env["WINEPREFIX"] = str(box.root / "wine")
    endless = f"function setup() io.open([[Z:{started}]], 'w'):close() while true do end end"
    files.write(box.work / "a/main.lua", f"function main() end {endless}")
    files.write(box.work / "a/plugin.yaml", "name: a\nhooks: {install: 'lua:setup'}\n")
    files.write(box.work / "plugins.yaml", "plugins: [helm:./a]\n")
    shown = interrupt(box, started, WINE, str(program), "sync", "--root", "root")
    expect_text("interrupted", shown)
    expect(not (box.work / "root").exists(), "the root is still there")


def interrupt(box: Sandbox, sign: Path, *command: str) -> str:
    """Types Ctrl-C into the command's terminal once `sign` exists, and gives what was shown."""
    keyboard, terminal = pty.openpty()
    process = subprocess.Popen(
        ["setsid", "--ctty", "--wait", *command],
        cwd=box.work,
        env=box.env,
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
    )
    os.close(terminal)
    while not sign.exists() and process.poll() is None:
        time.sleep(0.1)
    os.write(keyboard, CTRL_C)
    process.wait(timeout=60)
    shown = b""
    # Reading fails when no process has the terminal open any more.
    with suppress(OSError):
        while more := os.read(keyboard, 4096):
            shown += more
    os.close(keyboard)
    return shown.decode(errors="replace")


def use(box: Sandbox, emulator: str, program: str, launcher: str) -> None:
    """This machine's kubectl cannot start a foreign launcher, so the emulator starts it."""
    main_job.copy_inputs(box.work)
    box.run(emulator, program, *main_job.SYNC)
    said = box.run(emulator, box.work / "demo/krew/bin" / launcher, *main_job.WHEREAMI)
    expect_text(main_job.CLUSTER, said)
    said = box.run(emulator, program, "run", "--root", "demo", "helm:images", *main_job.IMAGES)
    expect_text(main_job.IMAGE, said)
