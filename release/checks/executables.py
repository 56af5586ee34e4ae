"""Reading the headers of ELF, Mach-O and PE programs."""

import hashlib
import struct

from packages.platforms import Platform

from .failure import expect, expect_equal

ELF_MACHINES = {"amd64": 62, "arm64": 183}
ELF_INTERPRETER = 3
PE_MACHINES = {"amd64": 0x8664}
MACH_O_CPUS = {"amd64": 0x01000007, "arm64": 0x0100000C}
MACH_O_SIGNATURE = 0x1D
# The two commands that can name the oldest macOS, and where in each the version is.
MACH_O_VERSIONS = {0x24: 8, 0x32: 12}
CODE_DIRECTORY_SLOT = 0
OLDEST_MACOS = (11, 0)


def expect_kind(platform: Platform, program: bytes) -> None:
    expectation = {"linux": expect_static_elf, "darwin": expect_mach_o, "windows": expect_pe}
    expectation[platform.os](platform, program)


def number(layout: str, data: bytes, offset: int) -> int:
    return int(struct.unpack_from(layout, data, offset)[0])


def expect_static_elf(platform: Platform, program: bytes) -> None:
    expect(program.startswith(b"\x7fELF\x02"), f"{platform} is not a 64-bit ELF program")
    expect_equal(number("<H", program, 18), ELF_MACHINES[platform.arch], f"the CPU of {platform}")
    table = number("<Q", program, 32)
    entry_size, count = struct.unpack_from("<HH", program, 54)
    segments = [number("<I", program, table + index * entry_size) for index in range(count)]
    expect(ELF_INTERPRETER not in segments, f"{platform} is not static")


def expect_pe(platform: Platform, program: bytes) -> None:
    header = number("<I", program, 60)
    is_pe = program.startswith(b"MZ") and program.startswith(b"PE\0\0", header)
    expect(is_pe, f"{platform} is not a PE program")
    machine = number("<H", program, header + 4)
    expect_equal(machine, PE_MACHINES[platform.arch], f"the CPU of {platform}")


def expect_mach_o(platform: Platform, program: bytes) -> None:
    expect(program.startswith(b"\xcf\xfa\xed\xfe"), f"{platform} is not a 64-bit Mach-O program")
    expect_equal(number("<I", program, 4), MACH_O_CPUS[platform.arch], f"the CPU of {platform}")
    commands = load_commands(program)
    versions = [commands[kind] + at for kind, at in MACH_O_VERSIONS.items() if kind in commands]
    expect(versions, f"{platform} does not say which macOS it needs")
    _, minor, major = struct.unpack_from("<BBH", program, versions[0])
    expect((major, minor) <= OLDEST_MACOS, f"{platform} needs macOS {major}.{minor}")
    if platform.arch == "arm64":
        expect(MACH_O_SIGNATURE in commands, f"{platform} has no code signature")
        expect_signed_pages(program, number("<I", program, commands[MACH_O_SIGNATURE] + 8))


def load_commands(program: bytes) -> dict[int, int]:
    """The offset of a command of each kind."""
    offsets, offset = {}, 32
    for _ in range(number("<I", program, 16)):
        kind, length = struct.unpack_from("<II", program, offset)
        offsets[kind] = offset
        offset += length
    return offsets


def expect_signed_pages(program: bytes, start: int) -> None:
    """macOS kills a program whose pages differ from the hashes in its signature at `start`."""
    signature = program[start:]
    slots = dict(struct.iter_unpack(">II", signature[12 : 12 + 8 * number(">I", signature, 8)]))
    directory = signature[slots[CODE_DIRECTORY_SLOT] :]
    expect_equal(number(">I", directory, 32), start, "the end of what is signed")
    page_size = 1 << directory[39]
    pages = (program[at : min(at + page_size, start)] for at in range(0, start, page_size))
    hashes = b"".join(hashlib.sha256(page).digest() for page in pages)
    is_valid = directory.startswith(hashes, number(">I", directory, 16))
    expect(is_valid, "the program was changed after it was signed")
