"""Checks of plugset as a plugin of kubectl and of Helm."""

import shutil

from . import main_job
from .catalog import check
from .failure import expect, expect_text
from .pages import Section
from .sandbox import Sandbox


@check("git", "kubectl-krew", section=Section("install.md", "As a kubectl plugin"))
def krew(box: Sandbox) -> None:
    """The manifest passes lint, and real Krew installs it, from its address and from an index."""
    install, uninstall = box.examples
    manifest = box.www / "release/plugset.yaml"
    program = box.add_program()
    box.run(program, "lint", "--strict", box.dist.file("plugset.yaml"))
    box.run(program, "lint", "--strict", "--download", manifest)
    program.unlink()

    index = box.root / "index"
    (index / "plugins").mkdir(parents=True)
    shutil.copy(manifest, index / "plugins")
    git = ("git", "-C", str(index), "-c", "user.name=Check", "-c", "user.email=check@example.com")
    for step in (("init",), ("add", "plugins"), ("commit", "--message", "Add plugset")):
        box.run(*git, *step)
    box.add_tool("kubectl-krew")
    box.env |= {
        "PATH": f"{box.home}/.krew/bin:{box.env['PATH']}",
        "KREW_DEFAULT_INDEX_URI": str(index),
        "KREW_NO_UPGRADE_CHECK": "1",
    }
    for way in (install, "kubectl krew install plugset"):
        box.shell(way)
        main_job.do(box, "kubectl", "plugset")
        box.shell(uninstall)
        expect(not (box.home / ".krew/store/plugset").exists(), "the plugin is still there")


@check("curl", section=Section("install.md", "As a Helm 3 plugin"))
def helm3(box: Sandbox) -> None:
    """Real Helm 3 installs the plugin, which does the main job."""
    install, unpack, uninstall = box.examples
    use_helm_plugin(box, install, uninstall)
    use_helm_plugin(box, unpack, uninstall)


@check("helm4", section=Section("install.md", "As a Helm 4 plugin"))
def helm4(box: Sandbox) -> None:
    """Real Helm 4 installs the plugin, which does the main job."""
    install, uninstall = box.examples
    box.add_tool("helm4", "helm")
    use_helm_plugin(box, install, uninstall)


def use_helm_plugin(box: Sandbox, install: str, uninstall: str) -> None:
    box.shell(install)
    main_job.do(box, "helm", "plugset")
    # With no root, plugset works in the directory that it is itself installed in.
    box.run("helm", "plugset", "add", "--user", "helm:./examples/images")
    expect_text(main_job.IMAGE, box.run("helm", "images", *main_job.IMAGES))
    box.run("helm", "plugset", "remove", "--user", "images")
    box.shell(uninstall)
    expect("plugset" not in box.run("helm", "plugin", "list"), "the plugin is still there")
