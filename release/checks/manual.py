"""Checks that the manual's pages on releases are covered, and of docs/releasing.md itself."""

from packages.release import REPOSITORY

from .catalog import CHECKS, check
from .failure import expect_equal, expect_text
from .pages import Section, examples_of
from .sandbox import Sandbox

PAGES = ("install.md", "recipes.md", "releasing.md")
NOT_RUN = {
    Section("install.md", "Choosing a way"): "it only sets variables, which each sandbox sets too",
    Section("install.md", "Homebrew"): "Homebrew needs the network",
    Section("install.md", "From source"): "Cargo needs the network",
    Section("releasing.md", "Building and checking"): "these commands start the checks",
}


@check()
def pages(box: Sandbox) -> None:
    """Some check runs each example of the pages on installing, recipes and releasing."""
    sections = {section for page in PAGES for section in examples_of(page)}
    covered = {entry.section for entry in CHECKS.values() if entry.section} | NOT_RUN.keys()
    expect_equal(sections - covered, set(), "what no check runs")
    expect_equal(covered - sections, set(), "what the pages no longer have")


@check("ca-certificates", "curl", section=Section("releasing.md", "Packaging without compiling"))
def packaging(box: Sandbox) -> None:
    """A single program can be packaged and checked."""
    (example,) = box.examples
    (box.work / "release").symlink_to(REPOSITORY / "release")
    (box.work / "target/debug").mkdir(parents=True)
    box.add_program().rename(box.work / "target/debug/plugset")
    expect_text("0 failed", box.shell(example))
