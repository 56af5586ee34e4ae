"""Checks of the archive, the deb and the wheel for this machine."""

from pathlib import Path

from . import main_job
from .catalog import check
from .failure import expect, expect_equal, expect_text
from .pages import Section
from .sandbox import Sandbox


@check("curl", section=Section("install.md", "An archive"))
def archive(box: Sandbox) -> None:
    """The Linux archive installs, does the main job and uninstalls."""
    install, uninstall = box.examples
    box.leave_root()
    box.shell(install)
    main_job.do(box, "plugset")
    box.shell(uninstall)
    expect(not (box.home / ".local/opt/plugset").exists(), "the files are still there")


@check()
def new_clone(box: Sandbox) -> None:
    """A trusted set is known by when its directory was made, which not every C library tells."""
    program = box.add_program()
    (box.work / "plugins.yaml").write_text("root: root\nplugins: []\n")
    box.run(program, "sync")
    (mark,) = box.home.glob(".local/state/plugset/trusted-v1/*")
    born = box.run("stat", "--format=%.9W", box.work).replace(".", "")
    expect_equal(int(mark.read_text().split()[-1]), int(born), "the time in the mark")


@check("curl", section=Section("install.md", "Debian and Ubuntu"))
def deb(box: Sandbox) -> None:
    """dpkg installs the deb into a scratch system, where it does the main job, and removes it."""
    install, uninstall = box.examples
    system = box.root / "system"
    (system / "var/lib/dpkg").mkdir(parents=True)
    box.add_stand_in("sudo", 'exec "$@"')
    # A slim system's own settings would have dpkg leave out the man pages.
    box.add_stand_in(
        "dpkg", f"exec /usr/bin/dpkg --root={system} --log=/dev/null '--path-include=*' \"$@\""
    )
    box.shell(install)
    expect_equal(box.run("dpkg", "--verify", "plugset"), "", "what dpkg finds changed")
    share = system / "usr/share"
    expect_text(".TH", box.run("zcat", share / "man/man1/plugset-sync.1.gz"))
    expect_completions(box, share / "bash-completion/completions/plugset", system / "usr/bin")
    main_job.do(box, system / "usr/bin/plugset")
    box.shell(uninstall)
    expect(not (system / "usr").exists(), "files are left in /usr")


def expect_completions(box: Sandbox, script: Path, programs: Path) -> None:
    path = f"{programs}:{box.env['PATH']}"
    expect_text(
        "plugset", box.run("bash", "-c", f"source {script}; complete -p plugset", PATH=path)
    )


@check("pipx", "python3-venv", "uvx", section=Section("install.md", "Python wheels"))
def wheel(box: Sandbox) -> None:
    """The wheel does the main job through uvx, pipx and pip."""
    with_uvx, with_pipx, with_pip, uninstall = box.examples
    (box.work / "wheels").symlink_to(box.dist.directory)
    box.add_tool("uvx")
    box.add_tool("pipx")
    box.env |= {"UV_PYTHON_DOWNLOADS": "never", "PIP_NO_INDEX": "1"}
    expect_text(box.dist.version, box.shell(with_uvx))
    main_job.do(box, *with_uvx.split()[:-1])
    by_pipx, by_pip = box.home / ".local/bin/plugset", box.work / ".venv/bin/plugset"
    for install, program in ((with_pipx, by_pipx), (with_pip, by_pip)):
        box.shell(install)
        main_job.do(box, program)
    box.shell(uninstall)
    expect(not by_pipx.exists() and not by_pip.exists(), "a program is still there")


@check(section=Section("install.md", "Completions and man pages"))
def completions(box: Sandbox) -> None:
    """The program sets up its own completions and man pages."""
    (set_up,) = box.examples
    box.add_program()
    box.shell(set_up)
    expect_completions(box, box.home / ".bashrc", box.bin)
    expect((box.home / ".local/share/man/man1/plugset.1").is_file(), "there is no man page")


@check(section=Section("install.md", "Where plugset keeps its files"))
def own_files(box: Sandbox) -> None:
    """Plugins outlive plugset and its own files, and the manual names all of those files."""
    (remove,) = box.examples
    program = box.add_program()
    box.run(program, "add", "--user", "kubectl:./examples/whereami", "helm:./examples/images")
    program.unlink()
    expect(list(box.home.rglob(".*/**/plugset")), "plugset wrote no files of its own")
    box.shell(remove)
    left = [path for path in box.home.rglob("plugset*") if path.is_dir()]
    expect_equal(left, [], "what is left")
    main_job.expect_hosts_to_run_plugins(box, PATH=f"{box.home}/.krew/bin:{box.env['PATH']}")
