"""As much of a GitHub runner as the steps of action.yml need."""

import re
from pathlib import Path
from typing import Any

import yaml

from packages import files
from packages.release import REPOSITORY

from .failure import expect
from .sandbox import Sandbox

Step = dict[str, Any]
# The command line and the script's suffix for each `shell`.
SHELLS = {
    "bash": (("bash", "--noprofile", "--norc", "-eo", "pipefail"), "sh"),
    "pwsh": (("pwsh", "-NoProfile", "-File"), "ps1"),
}


class Runner:
    def __init__(self, box: Sandbox, system: str, repository: str) -> None:
        self.box = box
        self.env = {"PATH": box.env["PATH"]}
        """The variables that the job's next step would get."""
        self.used: list[dict[str, str]] = []
        """The inputs of each other action that was called. Those actions are not run."""
        self.contexts = {
            "github.action_repository": repository,
            "runner.os": system,
            "runner.arch": "X64",
        }

    def run_action(self, **inputs: str) -> None:
        action = yaml.safe_load((REPOSITORY / "action.yml").read_text())
        expect(inputs.keys() <= action["inputs"].keys(), f"the action lacks one of {list(inputs)}")
        for name, described in action["inputs"].items():
            self.contexts[f"inputs.{name}"] = inputs.get(name, described["default"])
        for step in action["runs"]["steps"]:
            if "if" in step and not self.holds(step["if"]):
                continue
            if "uses" in step:
                self.used.append(self.expand(step["with"]))
            else:
                self.run_step(step)

    def run_step(self, step: Step) -> None:
        shell, suffix = SHELLS[step["shell"]]
        script = self.box.root / f"step.{suffix}"
        files.write(script, step["run"])
        replies = {name: self.box.root / name for name in ("ENV", "PATH", "OUTPUT")}
        for reply in replies.values():
            files.write(reply, "")
        of_runner = {
            "GITHUB_ACTION_PATH": str(REPOSITORY),
            "GITHUB_REPOSITORY": "acme/web",
            "GITHUB_SERVER_URL": self.box.server,
            "RUNNER_OS": self.contexts["runner.os"],
            "RUNNER_TEMP": str(self.box.temp),
            **{f"GITHUB_{name}": str(reply) for name, reply in replies.items()},
        }
        self.box.run(*shell, script, **self.env | of_runner | self.expand(step["env"]))
        self.env |= pairs_in(replies["ENV"])
        for directory in replies["PATH"].read_text().splitlines():
            self.env["PATH"] = f"{directory}:{self.env['PATH']}"
        for name, value in pairs_in(replies["OUTPUT"]).items():
            self.contexts[f"steps.{step['id']}.outputs.{name}"] = value

    def holds(self, condition: str) -> bool:
        """Judges comparisons with a literal that are joined by &&."""
        return all(
            (self.contexts[name] == literal.strip("'")) == {"==": True, "!=": False}[operator]
            for name, operator, literal in map(str.split, condition.split("&&"))
        )

    def expand(self, mapping: dict[str, str]) -> dict[str, str]:
        return {
            name: re.sub(r"\$\{\{ (.+?) \}\}", lambda match: self.evaluate(match[1]), text)
            for name, text in mapping.items()
        }

    def evaluate(self, expression: str) -> str:
        if call := re.fullmatch(r"hashFiles\((.+)\)", expression):
            return files.sha256(self.box.work / self.contexts[call[1]])
        return self.contexts[expression]


def pairs_in(path: Path) -> dict[str, str]:
    return dict(line.split("=", 1) for line in path.read_text().splitlines())
