"""Checks that follow docs/recipes.md."""

import re
import shutil
import tarfile
from pathlib import Path

import yaml

from packages import files
from packages.platforms import LINUX_AMD64

from . import images, main_job, network
from .catalog import check
from .dist import first_group
from .failure import expect, expect_text
from .pages import Section
from .sandbox import DATA, Sandbox

GRAFANA_PLUGIN = "plugset-freshness-panel"
BUILD_TOOLS = ("buildah", "busybox-static")


def write_set(box: Sandbox, *more: tuple[str, Path]) -> None:
    """Writes a set and its lock, with the examples and `more` as archives on the web server."""
    examples = box.work / "examples"
    plugins = [("kubectl", examples / "whereami"), ("helm", examples / "images"), *more]
    entries = []
    for host, directory in [*plugins, ("grafana", examples / "freshness")]:
        with tarfile.open(box.www / f"{directory.name}.tgz", "w:gz") as archive:
            archive.add(directory, directory.name)
        entries.append({"host": host, "url": f"{box.server}/{directory.name}.tgz"})
    files.write(box.work / "plugins.yaml", yaml.safe_dump({"plugins": entries}))
    box.run(box.add_program(), "lock", "--cache-dir", box.root / "cache-of-the-author")


class Builder:
    """buildah with its own storage, which holds every image that a recipe names."""

    def __init__(self, box: Sandbox) -> None:
        self.box = box
        box.env |= {"BUILDAH_ISOLATION": "chroot"}
        self.storage = ("--root", box.root / "images", "--runroot", box.root / "run")

    def buildah(self, *arguments: str | Path) -> str:
        return self.box.run("buildah", "--storage-driver", "vfs", *self.storage, *arguments).strip()

    def build_recipe(self) -> str:
        """Builds the section's Dockerfile, and gives the name of a container of the result."""
        (dockerfile,) = self.box.examples
        self.add_stand_in_images()
        released = self.buildah("pull", "--quiet", f"oci-archive:{self.box.dist.image()}")
        self.buildah("tag", released, first_group(rf"({images.EXAMPLE_REGISTRY}/\S+)", dockerfile))
        files.write(self.box.work / "Dockerfile", dockerfile)
        self.buildah("build", "--pull-never", "--tag", "result", ".")
        return self.buildah("from", "--pull-never", "result")

    def add_stand_in_images(self) -> None:
        context = self.box.root / "my-tools"
        files.copy(DATA / "my-tools.Dockerfile", context / "Dockerfile")
        for program in (Path("/bin/busybox"), self.box.bin / "kubectl", self.box.bin / "helm"):
            shutil.copy(program, context)
        (context / "libraries").mkdir()
        # ldd fails for a static kubectl, and then lists nothing.
        listing = self.box.start(("ldd", context / "kubectl"), {}).stdout
        for library in re.findall(r"(/\S+) \(0x", listing):
            files.copy(Path(library), context / "libraries" / library.lstrip("/"), 0o755)
        main_job.copy_inputs(context)
        self.buildah("build", "--pull-never", "--tag", "my-tools", context)
        self.buildah("tag", "my-tools", "grafana/grafana")

    def run(self, container: str, *command: str) -> str:
        return self.buildah("run", container, "--", *command)

    def expect_hosts_to_run_plugins(self, container: str) -> None:
        expect_text(
            main_job.CLUSTER, self.run(container, "kubectl", "whereami", *main_job.WHEREAMI)
        )
        expect_text(main_job.IMAGE, self.run(container, "helm", "images", *main_job.IMAGES))


@check(*BUILD_TOOLS, section=Section("recipes.md", "An image with kubectl and Helm plugins"))
def dockerfile(box: Sandbox) -> None:
    """buildah builds the first recipe, and kubectl and Helm run Lua plugins in the result."""
    write_set(box)
    builder = Builder(box)
    builder.expect_hosts_to_run_plugins(builder.build_recipe())


@check(
    *BUILD_TOOLS, section=Section("recipes.md", "An image with plugins that need git or a shell")
)
def dockerfile_hook(box: Sandbox) -> None:
    """buildah builds the recipe for hooks, and the plugin with a hook works in the result."""
    write_set(box, ("helm", DATA / "hooked"))
    builder = Builder(box)
    container = builder.build_recipe()
    builder.expect_hosts_to_run_plugins(container)
    expect_text("the hook ran", builder.run(container, "helm", "hooked"))


@check(*BUILD_TOOLS, section=Section("recipes.md", "An image of Grafana"))
def dockerfile_grafana(box: Sandbox) -> None:
    """buildah builds the Grafana recipe, and the plugin is where Grafana is told to look."""
    write_set(box)
    builder = Builder(box)
    show = f'cat "$GF_PATHS_PLUGINS/{GRAFANA_PLUGIN}/plugin.json"'
    expect_text(GRAFANA_PLUGIN, builder.run(builder.build_recipe(), "sh", "-c", show))


@check(section=Section("recipes.md", "Any other CI"))
def other_ci(box: Sandbox) -> None:
    """The commands for any CI install the set, and catch a lock that is out of date."""
    job, check_lock = box.examples
    write_set(box)
    expect_text("images", box.shell(job))
    expect((box.work / ".cache/plugset").is_dir(), "the cache is not where the recipe says")
    box.shell(check_lock)
    files.write(box.work / "plugins.yaml", "plugins: [helm:./examples/images]")
    expect_text("plugins.lock", box.refuses("bash", "-c", check_lock))


@check(
    "docker-registry",
    *images.TOOLS,
    section=Section("recipes.md", "A Kubernetes init container for Grafana"),
)
def init_container(box: Sandbox) -> None:
    """The init container's command installs a bundle from a real registry, in the image's files."""
    write_set(box)
    container = images.unpack(box, LINUX_AMD64)
    with network.registry(box.root / "registry") as registry:
        push, pod = (text.replace(images.EXAMPLE_REGISTRY, registry) for text in box.examples)
        box.shell(push)
        spec = yaml.safe_load(pod)["spec"]
        (init,), (grafana,) = spec["initContainers"], spec["containers"]
        user = spec["securityContext"]["runAsUser"]
        for mount in init["volumeMounts"]:
            box.run("install", "-d", "-o", str(user), f"{container.root}{mount['mountPath']}")
        env = (f"{variable['name']}={variable['value']}" for variable in init["env"])
        box.run(*container.command(user, *env), *init["command"], *init["args"])
    (plugins,) = (variable["value"] for variable in grafana["env"])
    manifest = Path(f"{container.root}{plugins}/{GRAFANA_PLUGIN}/plugin.json")
    expect(manifest.is_file(), f"there is no {manifest}")
