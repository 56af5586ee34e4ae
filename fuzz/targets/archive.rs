//! Unpacking, and following the links that come out.
#![no_main]

use std::io::{self, Seek};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let store = tempfile::tempdir().unwrap();
    let unpacked = plugset_store::archive::unpack(&mut &*bytes, store.path(), |rest| {
        let mut file = tempfile::tempfile()?;
        io::copy(rest, &mut file)?;
        file.rewind().map(|()| file)
    });
    if let Ok(unpacked) = unpacked {
        let _ = unpacked.tree.check_links();
        assert!(
            unpacked.tree.iter().all(
                |(path, _)| !path.starts_with('/') && !path.split('/').any(|part| part == "..")
            )
        );
    }
});
