"""Checks of the GitHub Action."""

from pathlib import Path

import yaml

from packages import files
from packages.platforms import LINUX_AMD64, WINDOWS_AMD64

from . import main_job
from .catalog import check
from .failure import Failure, expect, expect_equal, expect_text
from .pages import Section
from .recipes import write_set
from .runner import Runner
from .sandbox import Sandbox
from .scripts import add_powershell


@check("curl", section=Section("recipes.md", "GitHub Actions"))
def action(box: Sandbox) -> None:
    """The action's steps find its own release, and later steps have the plugins."""
    (steps,) = map(yaml.safe_load, box.examples)
    (call,) = (step for step in steps if "/plugset@" in step.get("uses", ""))
    repository = call["uses"].partition("@")[0]
    box.serve_release(f"{repository}/releases/download/v{box.dist.version}")
    write_set(box)
    (box.bin / "plugset").unlink()

    runner = Runner(box, "Linux", repository)
    runner.run_action(**call.get("with", {}))
    main_job.expect_hosts_to_run_plugins(box, **runner.env)
    (cache,) = runner.used
    expect_text(files.sha256(box.work / "plugins.lock"), cache["key"])
    expect(any(Path(cache["path"]).iterdir()), "the directory that is cached is empty")


@check("curl")
def action_inputs(box: Sandbox) -> None:
    """The action heeds its inputs, and fails on a damaged archive or a lock that is out of date."""
    url, file = box.env["RELEASE"], "examples/plugins.yaml"
    damaged = box.serve_damaged_release(LINUX_AMD64)
    expect_text("the checksum of", failure_of_action(box, url=damaged, file=file))

    runner = Runner(box, "Linux", "")
    runner.run_action(url=url, sync="false")
    expect_text(box.dist.version, box.run("plugset", "--version", **runner.env))
    expect_equal(list(runner.env), ["PATH"], "what is exported with no sync")

    runner.run_action(url=url, file=file, root="my plugins", cache="false")
    expect_equal(runner.env["HELM_PLUGINS"], f"{box.work}/my plugins/helm", "HELM_PLUGINS")
    expect_equal(runner.used, [], "what is cached")

    files.write(box.work / file, "plugins: [helm:./images]")
    expect_text("plugins.lock", failure_of_action(box, url=url, file=file))


def failure_of_action(box: Sandbox, **inputs: str) -> str:
    try:
        Runner(box, "Linux", "").run_action(**inputs)
    except Failure as failure:
        return str(failure)
    raise Failure(f"the action passed with {inputs}")


@check("curl", "pwsh")
def action_windows(box: Sandbox) -> None:
    """The action's Windows steps install plugset.exe. The Linux program then stands in for it."""
    add_powershell(box)
    add_powershell(box, "powershell")
    box.add_program()
    runner = Runner(box, "Windows", "")
    runner.run_action(url=box.env["RELEASE"], file="examples/plugins.yaml")
    installed = (box.temp / "plugset/bin/plugset.exe").read_bytes()
    expect(installed == box.dist.program(WINDOWS_AMD64), "that is not the Windows program")
    main_job.expect_hosts_to_run_plugins(box, **runner.env)
