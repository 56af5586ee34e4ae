//! What the start of a program says of the processor and the interpreter that it needs.

use object::read::elf::{FileHeader, ProgramHeader};
use object::read::macho::{FatArch, MachHeader, MachOFatFile32};
use object::read::pe::ImageNtHeaders;
use object::{Endianness, FileKind, LittleEndian, elf, macho, pe};
use plugset_manifest::Platform;

/// Enough of a file for its headers and its interpreter's name.
pub(super) const MAX_BYTES: usize = 16 << 10;

type Elf32 = elf::FileHeader32<Endianness>;
type Elf64 = elf::FileHeader64<Endianness>;

/// The processors that a compiled program has code for, as Go names them. None if the header does not tell.
pub(super) fn processors(head: &[u8]) -> Vec<&'static str> {
    let only = match FileKind::parse(head) {
        Ok(FileKind::Elf32) => of_elf::<Elf32>(head),
        Ok(FileKind::Elf64) => of_elf::<Elf64>(head),
        Ok(FileKind::MachO64) => of_mach_o(head),
        Ok(FileKind::MachOFat32) => return of_universal(head).unwrap_or_default(),
        Ok(FileKind::Pe32) => of_pe::<pe::ImageNtHeaders32>(head),
        Ok(FileKind::Pe64) => of_pe::<pe::ImageNtHeaders64>(head),
        _ => None,
    };
    Vec::from_iter(only)
}

/// Whether `platform` can run code for `processor`, itself or through the emulation that its system brings.
pub(super) fn runs_on(processor: &str, platform: &Platform) -> bool {
    match (processor, platform.os.as_str(), platform.arch.as_str()) {
        ("amd64", "darwin" | "windows", "arm64") | ("386", "windows", "arm64") => true,
        ("386", _, "amd64") | ("arm", _, "arm64") => true,
        (_, _, own) => processor == own,
    }
}

/// The program that the system starts in order to run this one: an ELF loader, or the one after `#!`.
pub(super) fn interpreter(head: &[u8]) -> Option<String> {
    let path = match (head.strip_prefix(b"#!"), FileKind::parse(head)) {
        (Some(line), _) => {
            let line = line.split(|byte| *byte == b'\n').next()?.trim_ascii_start();
            line.split(u8::is_ascii_whitespace).next()
        }
        (_, Ok(FileKind::Elf32)) => loader::<Elf32>(head),
        (_, Ok(FileKind::Elf64)) => loader::<Elf64>(head),
        _ => None,
    };
    String::from_utf8(path?.to_vec()).ok()
}

fn loader<H: FileHeader>(head: &[u8]) -> Option<&[u8]> {
    let header = H::parse(head).ok()?;
    let endian = header.endian().ok()?;
    let segments = header.program_headers(endian, head).ok()?;
    segments
        .iter()
        .find_map(|segment| segment.interpreter(endian, head).ok()?)
}

fn of_elf<H: FileHeader>(head: &[u8]) -> Option<&'static str> {
    let header = H::parse(head).ok()?;
    Some(match header.e_machine(header.endian().ok()?) {
        elf::EM_X86_64 => "amd64",
        elf::EM_386 => "386",
        elf::EM_AARCH64 => "arm64",
        elf::EM_ARM => "arm",
        elf::EM_PPC64 if header.is_little_endian() => "ppc64le",
        elf::EM_PPC64 => "ppc64",
        elf::EM_S390 => "s390x",
        elf::EM_RISCV => "riscv64",
        elf::EM_LOONGARCH => "loong64",
        _ => return None,
    })
}

fn of_apple(processor: macho::CpuType) -> Option<&'static str> {
    match processor {
        macho::CPU_TYPE_X86_64 => Some("amd64"),
        macho::CPU_TYPE_ARM64 => Some("arm64"),
        _ => None,
    }
}

fn of_mach_o(head: &[u8]) -> Option<&'static str> {
    let header = macho::MachHeader64::<Endianness>::parse(head, 0).ok()?;
    of_apple(header.cputype(header.endian().ok()?))
}

fn of_universal(head: &[u8]) -> Option<Vec<&'static str>> {
    let file = MachOFatFile32::parse(head).ok()?;
    let builds = file.arches().iter();
    Some(builds.filter_map(|each| of_apple(each.cputype())).collect())
}

fn of_pe<H: ImageNtHeaders>(head: &[u8]) -> Option<&'static str> {
    let mut offset = pe::ImageDosHeader::parse(head)
        .ok()?
        .nt_headers_offset()
        .into();
    let (headers, _) = H::parse(head, &mut offset).ok()?;
    match headers.file_header().machine.get(LittleEndian) {
        pe::IMAGE_FILE_MACHINE_AMD64 => Some("amd64"),
        pe::IMAGE_FILE_MACHINE_I386 => Some("386"),
        pe::IMAGE_FILE_MACHINE_ARM64 => Some("arm64"),
        _ => None,
    }
}
