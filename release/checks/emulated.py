"""Checks of the programs that this machine can run only through an emulator."""

from packages.platforms import LINUX_ARM64, WINDOWS_AMD64
from packages.release import REPOSITORY

from . import main_job
from .catalog import check
from .failure import expect_text
from .sandbox import Sandbox


@check("qemu-user")
def arm64(box: Sandbox) -> None:
    """The Linux arm64 program does the main job under qemu-user."""
    use(box, "qemu-aarch64", str(box.add_program(LINUX_ARM64)), "kubectl-whereami")


@check("wine")
def windows(box: Sandbox) -> None:
    """The program in the Windows zip does the main job under Wine."""
    program = box.add_program(WINDOWS_AMD64)
    box.env["WINEPREFIX"] = str(box.root / "wine")
    use(box, str(REPOSITORY / "release/wine"), str(program), "kubectl-whereami.exe")


def use(box: Sandbox, emulator: str, program: str, launcher: str) -> None:
    """This machine's kubectl cannot start a foreign launcher, so the emulator starts it."""
    main_job.copy_inputs(box.work)
    box.run(emulator, program, *main_job.SYNC)
    said = box.run(emulator, box.work / "demo/krew/bin" / launcher, *main_job.WHEREAMI)
    expect_text(main_job.CLUSTER, said)
    said = box.run(emulator, program, "run", "--root", "demo", "helm:images", *main_job.IMAGES)
    expect_text(main_job.IMAGE, said)
