//! The first bytes of compiled programs, which are enough to tell their platform.

/// A 64-bit ELF header, and one segment that names `loader` if there is one.
pub fn elf(machine: u8, loader: Option<&str>) -> Vec<u8> {
    let mut bytes = vec![0; 120];
    bytes[..7].copy_from_slice(b"\x7fELF\x02\x01\x01");
    (bytes[16], bytes[18], bytes[20]) = (2, machine, 1);
    if let Some(loader) = loader {
        (bytes[32], bytes[54], bytes[56]) = (64, 56, 1);
        (bytes[64], bytes[72], bytes[96]) = (3, 120, loader.len() as u8 + 1);
        bytes.extend(loader.bytes().chain([0]));
    }
    bytes
}

pub fn mach_o(processor: u32) -> Vec<u8> {
    [&b"\xcf\xfa\xed\xfe"[..], &processor.to_le_bytes(), &[0; 56]].concat()
}

pub fn pe(machine: u16) -> Vec<u8> {
    let mut bytes = vec![0; 512];
    bytes[..2].copy_from_slice(b"MZ");
    bytes[60] = 64;
    bytes[64..68].copy_from_slice(b"PE\0\0");
    bytes[68..70].copy_from_slice(&machine.to_le_bytes());
    (bytes[84], bytes[88], bytes[89]) = (240, 0x0b, 0x02);
    bytes
}
