"""Checks of install.sh and install.ps1."""

from pathlib import Path

from packages import files
from packages.platforms import LINUX_AMD64, WINDOWS_AMD64

from . import main_job
from .catalog import check
from .failure import expect, expect_equal, expect_text
from .pages import Section
from .sandbox import TOOLS, Sandbox

# What `uname -s`, `uname -m` and `sysctl hw.optional.arm64` say, and the build that fits.
MACHINES = (
    ("Linux", "x86_64", "", "linux-amd64"),
    ("Linux", "aarch64", "", "linux-arm64"),
    ("Darwin", "x86_64", "", "darwin-amd64"),
    ("Darwin", "arm64", "1", "darwin-arm64"),
    ("Darwin", "x86_64", "1", "darwin-arm64"),
    ("Linux", "riscv64", "", "linux-riscv64"),
    ("FreeBSD", "amd64", "", "FreeBSD-amd64"),
)
OLDER_PROGRAM = b"an older plugset"


@check("curl", "wget", section=Section("install.md", "The install script for Linux and macOS"))
def install_sh(box: Sandbox) -> None:
    """install.sh works for a user who is not root, and replaces an older program."""
    with_curl, with_wget, uninstall = box.examples
    files.write(box.home / "bin/plugset", OLDER_PROGRAM)
    box.leave_root()
    expect("not on PATH" not in box.shell(with_curl), "it misjudged PATH")
    main_job.do(box, "plugset")
    expect_text("not on PATH", box.shell(with_wget))
    expect_text(box.dist.version, box.run(box.home / "bin/plugset", "--version"))
    box.shell(uninstall)
    expect_equal(contents_of(box.home / ".local/bin", box.temp), [], "what is left")


@check("busybox-static")
def install_sh_busybox(box: Sandbox) -> None:
    """install.sh works for root with only BusyBox's tools, as in Alpine, which has no curl."""
    tools, directory = box.root / "busybox", box.work / "with a space"
    tools.mkdir()
    box.run("/bin/busybox", "--install", "-s", tools)
    script = box.www / "release/install.sh"
    box.run("sh", script, PATH=str(tools), PLUGSET_INSTALL_DIR=str(directory))
    expect_text(box.dist.version, box.run(directory / "plugset", "--version"))


@check("curl")
def install_sh_refusals(box: Sandbox) -> None:
    """install.sh refuses a damaged or missing archive or a closed directory, and leaves nothing."""
    script, damaged = box.www / "release/install.sh", box.serve_damaged_release(LINUX_AMD64)
    box.leave_root()
    expect_text("the checksum of", box.refuses("sh", script, PLUGSET_RELEASE_URL=damaged))
    expect_text("cannot download", box.refuses("sh", script, PLUGSET_RELEASE_URL=box.server))
    expect_text("cannot write", box.refuses("sh", script, PLUGSET_INSTALL_DIR=str(box.bin)))
    expect_equal(contents_of(box.home, box.temp), [], "what is left")

    older = box.home / ".local/bin/plugset"
    files.write(older, OLDER_PROGRAM)
    expect_text("the checksum of", box.refuses("sh", script, PLUGSET_RELEASE_URL=damaged))
    expect(older.read_bytes() == OLDER_PROGRAM, "the older program was changed")


@check("curl")
def install_sh_machines(box: Sandbox) -> None:
    """install.sh picks the build for each machine, also under Rosetta, or says it has none."""
    script, program = box.www / "release/install.sh", box.home / ".local/bin/plugset"
    built = {platform.slug: platform for platform in box.dist.platforms}
    for system, machine, has_apple_cpu, slug in MACHINES:
        box.add_stand_in("uname", f'if [ "$1" = -s ]; then echo {system}; else echo {machine}; fi')
        box.add_stand_in("sysctl", f"echo {has_apple_cpu}")
        if slug in built:
            box.run("sh", script)
            expect(program.read_bytes() == box.dist.program(built[slug]), f"that is not {slug}")
        else:
            expect_text(f"no build for {slug}", box.refuses("sh", script))


@check("pwsh", section=Section("install.md", "The install script for Windows"))
def install_ps1(box: Sandbox) -> None:
    """In PowerShell on Linux, install.ps1 refuses a damaged archive, installs and upgrades."""
    install, uninstall = (f"$RELEASE = $env:RELEASE; {example}" for example in box.examples)
    local = box.root / "App Data"
    local.mkdir()
    program = local / "Programs/plugset/plugset.exe"
    powershell = add_powershell(box)
    box.env["LOCALAPPDATA"] = str(local)

    damaged = box.serve_damaged_release(WINDOWS_AMD64)
    expect_text("The checksum of", box.refuses(*powershell, install, PLUGSET_RELEASE_URL=damaged))
    expect_equal(contents_of(local, box.temp), [], "what a refusal leaves")

    for _ in ("install", "upgrade"):
        box.run(*powershell, install)
        expect(program.read_bytes() == box.dist.program(WINDOWS_AMD64), "that is not the program")
        expect_equal(contents_of(program.parent, box.temp), [program], "what is installed")
        program.write_bytes(OLDER_PROGRAM)
    box.run(*powershell, uninstall)
    expect(not program.parent.exists(), "the directory is still there")


def add_powershell(box: Sandbox, name: str = "pwsh") -> tuple[str, ...]:
    """Gives the words that run a PowerShell command."""
    # conda's pwsh looks for its files beside the path that it was started by, so a link won't do.
    box.add_stand_in(name, f'exec "{(TOOLS / "pwsh").resolve()}" "$@"')
    box.env |= {
        "POWERSHELL_TELEMETRY_OPTOUT": "1",
        "POWERSHELL_UPDATECHECK": "Off",
        "DOTNET_EnableDiagnostics": "0",
        "POWERSHELL_DIAGNOSTICS_OPTOUT": "1",
    }
    return (name, "-NoProfile", "-NonInteractive", "-Command")


def contents_of(*directories: Path) -> list[Path]:
    return [path for directory in directories for path in directory.iterdir()]
