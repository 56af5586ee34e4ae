//! Every lint rule, with the bytes taken for each host's manifest and for whatever they look like.
#![no_main]

#[path = "../hosts.rs"]
mod hosts;

use plugset_manifest::Host;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let linters = hosts::register().map(|host| host as &dyn plugset_lint::Linter);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    for host in Host::all().iter().copied().map(Some).chain([None]) {
        plugset_lint::lint(
            &[file.path().to_owned()],
            &plugset_lint::Options {
                hosts: &linters,
                host,
                ..Default::default()
            },
        );
    }
});
