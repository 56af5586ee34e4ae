"""Writes link-time stubs for the Apple frameworks that plugset uses, so that linking needs no SDK.

Reads `cargo metadata` on stdin. A stub exports the names that the framework's -sys crate declares.
"""

import json
import re
import sys
from pathlib import Path

FRAMEWORKS = {
    "core-foundation-sys": "CoreFoundation",
    "security-framework-sys": "Security",
}
DECLARATION = re.compile(r"pub (?:unsafe )?(?:fn|static(?: mut)?) (\w+)")
STUB = """\
--- !tapi-tbd
tbd-version: 4
targets: [ x86_64-macos, arm64-macos ]
install-name: '/System/Library/Frameworks/{name}.framework/Versions/A/{name}'
exports:
  - targets: [ x86_64-macos, arm64-macos ]
    symbols: [ {symbols} ]
...
"""


def declared_names(crate: Path) -> list[str]:
    sources = (path.read_text(encoding="utf-8") for path in crate.glob("src/*.rs"))
    return sorted({name for text in sources for name in DECLARATION.findall(text)})


def write_stub(out: Path, name: str, crate: Path) -> None:
    symbols = ", ".join(f"_{symbol}" for symbol in declared_names(crate))
    stub = out / f"{name}.framework" / f"{name}.tbd"
    stub.parent.mkdir(parents=True, exist_ok=True)
    stub.write_text(STUB.format(name=name, symbols=symbols), encoding="utf-8")


def main() -> None:
    out = Path(sys.argv[1])
    for package in json.load(sys.stdin)["packages"]:
        if name := FRAMEWORKS.get(package["name"]):
            write_stub(out, name, Path(package["manifest_path"]).parent)


if __name__ == "__main__":
    main()
