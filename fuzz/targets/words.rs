//! Specs, ranges, globs, platforms, sizes and OCI references.
#![no_main]

#[path = "../hosts.rs"]
mod hosts;

use plugset_manifest::glob::Glob;
use plugset_manifest::set::{Entry, Spec, strip_credentials};
use plugset_manifest::version::{self, Range};
use plugset_manifest::{Platform, text};

libfuzzer_sys::fuzz_target!(|line: &str| {
    hosts::register();
    let (first, second) = line.split_once('\n').unwrap_or((line, "1.2.3"));
    let _ = first
        .parse::<Spec>()
        .and_then(Entry::from_spec)
        .map(|entry| (entry.label(), entry.to_yaml()));
    let _ = Range::parse(first)
        .map(|range| version::parse(second).map(|version| range.matches(&version)));
    let _ =
        [Glob::new(first), Glob::extended(first)].map(|glob| glob.map(|glob| glob.matches(second)));
    let _ = (
        first.parse::<Platform>(),
        strip_credentials(first),
        plugset_run::limits::parse_size(first),
    );
    let _ = plugset_store::oci::Reference::parse(first);
    assert!(!text::one_line(line).contains(char::is_control));
});
