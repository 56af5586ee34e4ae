//! Every lint rule, with the bytes taken for each host's manifest and for whatever they look like.
#![no_main]

use plugset_manifest::Host;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    for host in Host::ALL.map(Some).into_iter().chain([None]) {
        plugset_lint::lint(&[file.path().to_owned()], &plugset_lint::Options { host, ..Default::default() });
    }
});
