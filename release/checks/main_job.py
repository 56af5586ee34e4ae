"""The job of every installed plugset: to install the examples so that the hosts run them."""

import shutil
from pathlib import Path

from .failure import expect_text
from .sandbox import DATA, Sandbox

SYNC = ("sync", "-f", "examples/plugins.yaml", "--root", "demo")
# The Lua plugins `whereami` and `images` find these in data/kubeconfig.yaml and data/pod.yaml.
WHEREAMI = ("--kubeconfig", "kubeconfig.yaml")
CLUSTER = "https://cluster.example.com"
IMAGES = ("pod.yaml",)
IMAGE = "nginx:1.27"


def copy_inputs(directory: Path) -> None:
    for name in ("kubeconfig.yaml", "pod.yaml"):
        shutil.copyfile(DATA / name, directory / name)


def do(box: Sandbox, *plugset: str | Path) -> None:
    """`plugset` is the words that start the program."""
    root = box.work / "demo"
    if root.exists():
        shutil.rmtree(root)
    box.run(*plugset, *SYNC)
    path = f"{root}/krew/bin:{box.env['PATH']}"
    expect_hosts_to_run_plugins(box, PATH=path, HELM_PLUGINS=f"{root}/helm")


def expect_hosts_to_run_plugins(box: Sandbox, *prefix: str | Path, **env: str) -> None:
    """`prefix` is a command that starts the host, and `env` its variables."""
    copy_inputs(box.work)
    expect_text(CLUSTER, box.run(*prefix, "kubectl", "whereami", *WHEREAMI, **env))
    expect_text(IMAGE, box.run(*prefix, "helm", "images", *IMAGES, **env))
