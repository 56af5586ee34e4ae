"""Reading the examples out of the manual."""

import re
from dataclasses import dataclass

from packages.release import REPOSITORY

from .failure import Failure


@dataclass(frozen=True)
class Section:
    page: str
    heading: str

    def examples(self) -> list[str]:
        """The code blocks below the heading, in order."""
        if found := examples_of(self.page).get(self):
            return found
        raise Failure(f"docs/{self.page} has no examples under {self.heading!r}")


def examples_of(page: str) -> dict[Section, list[str]]:
    text = (REPOSITORY / "docs" / page).read_text()
    found: dict[Section, list[str]] = {}
    heading = ""
    for match in re.finditer(r"^#+ ([^\n]+)|^```\w*\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if match[1]:
            heading = match[1]
        else:
            found.setdefault(Section(page, heading), []).append(match[2])
    return found
