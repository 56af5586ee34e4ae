"""Checks of the container image."""

import json
import shutil
import ssl
from dataclasses import dataclass
from pathlib import Path

from packages import files
from packages.platforms import LINUX_AMD64, Platform

from . import main_job, network
from .catalog import check
from .failure import expect, expect_equal, expect_text
from .pages import Section
from .sandbox import DATA, NOBODY, Sandbox

TOOLS = ("skopeo", "umoci")
EXAMPLE_REGISTRY = "registry.example.com"


@dataclass(frozen=True)
class Container:
    """The files of an image, and the settings that it is started with."""

    root: Path
    entrypoint: list[str]
    env: list[str]
    directory: str

    def command(self, user: int, *env: str) -> list[str]:
        """The words that start a program in a chroot with nothing mounted."""
        return [
            *("env", "--ignore-environment", *self.env, *env, "/usr/bin/unshare"),
            *(
                f"--root={self.root}",
                f"--wd={self.directory}",
                f"--setuid={user}",
                f"--setgid={user}",
            ),
        ]


def unpack(box: Sandbox, platform: Platform, source: str | None = None) -> Container:
    """`source` is the image as skopeo names it. The default is the release's file."""
    image, bundle = f"layout:{platform.arch}", box.work / f"container-{platform.arch}"
    source = source or f"oci-archive:{box.dist.image()}"
    box.run("skopeo", "--override-arch", platform.arch, "copy", source, f"oci:{image}")
    box.run("umoci", "unpack", "--image", image, bundle)
    config = json.loads(box.run("skopeo", "inspect", "--config", f"oci:{image}"))
    expect_equal(config["architecture"], platform.arch, "the image's architecture")
    settings = config["config"]
    return Container(
        bundle / "rootfs", settings["Entrypoint"], settings["Env"], settings["WorkingDir"]
    )


@check("curl", "docker-registry", *TOOLS, section=Section("install.md", "The container image"))
def image_push(box: Sandbox) -> None:
    """skopeo copies the image to a real registry, which then has each architecture's files."""
    (push,) = box.examples
    files.copy(DATA / "registries.conf", box.home / ".config/containers/registries.conf")
    with network.registry(box.root / "registry") as registry:
        box.shell(push.replace(EXAMPLE_REGISTRY, registry))
        source = f"docker://{registry}/platform/plugset:{box.dist.version}"
        for platform in box.dist.platforms:
            if platform.os == "linux":
                expect_files(box, platform, unpack(box, platform, source).root)


def expect_files(box: Sandbox, platform: Platform, root: Path) -> None:
    program = (root / "usr/local/bin/plugset").read_bytes()
    expect(program == box.dist.program(platform), f"the image for {platform} has another program")
    trust = ssl.create_default_context(cafile=root / "etc/ssl/certs/ca-certificates.crt")
    expect(trust.cert_store_stats()["x509_ca"] > 100, "the image has too few CA roots")
    expect_equal(oct((root / "tmp").stat().st_mode), "0o41777", "the mode of /tmp")
    top = sorted(path.name for path in root.iterdir())
    expect_equal(top, ["etc", "tmp", "usr", "work"], "the top of the image")


@check(*TOOLS)
def image(box: Sandbox) -> None:
    """The image's files do the main job in a chroot with no /proc, for a user who is not root."""
    container = unpack(box, LINUX_AMD64)
    work = container.root / container.directory.lstrip("/")
    shutil.copytree(box.work / "examples", work / "examples")
    main_job.copy_inputs(work)
    inside = container.command(NOBODY)
    box.run(*inside, *container.entrypoint, *main_job.SYNC)
    run_images = ("run", "--root", "demo", "helm:images", *main_job.IMAGES)
    expect_text(main_job.IMAGE, box.run(*inside, *container.entrypoint, *run_images))
    launcher = "demo/krew/bin/kubectl-whereami"
    expect_text(main_job.CLUSTER, box.run(*inside, launcher, *main_job.WHEREAMI))
