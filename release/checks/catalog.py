"""The list of checks. A function joins it through the `check` decorator."""

from collections.abc import Callable
from dataclasses import dataclass

from .pages import Section
from .sandbox import Sandbox

Steps = Callable[[Sandbox], None]


@dataclass(frozen=True)
class Check:
    steps: Steps
    tools: tuple[str, ...]
    """What release/tools must install first."""
    section: Section | None
    """The part of the manual whose examples the check runs."""

    @property
    def name(self) -> str:
        return self.steps.__name__.replace("_", "-")


CHECKS: dict[str, Check] = {}


def check(*tools: str, section: Section | None = None) -> Callable[[Steps], Steps]:
    def register(steps: Steps) -> Steps:
        entry = Check(steps, tools, section)
        CHECKS[entry.name] = entry
        return steps

    return register
