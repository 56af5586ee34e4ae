"""How a check fails."""


class Failure(Exception):
    """The release did not do what it should."""


def expect(condition: object, fault: str) -> None:
    if not condition:
        raise Failure(fault)


def expect_text(wanted: str, text: str) -> None:
    expect(wanted in text, f"expected {wanted!r} in:\n{text}")


def expect_equal(actual: object, wanted: object, what: str) -> None:
    expect(actual == wanted, f"{what} is {actual!r}, not {wanted!r}")
