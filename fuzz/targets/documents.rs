//! The YAML and JSON readers, every model on top of them, and the YAML writer.
#![no_main]

#[path = "../hosts.rs"]
mod hosts;

use plugset_manifest::doc::{self, Document};
use plugset_manifest::{Platform, plugin_yaml};
use plugset_sync::lock::Lock;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hosts::register();
    let platform = Platform::new("linux", "amd64");
    let _ = Document::json("f", bytes)
        .and_then(|document| plugset_grafana::manifest::Manifest::parse(&document));
    if let Ok(lock) = Lock::parse("f", bytes) {
        assert_eq!(Lock::parse("f", lock.to_yaml().as_bytes()).unwrap(), lock);
    }
    let Ok(document) = Document::yaml("f", bytes) else {
        return;
    };
    let _ = plugset_krew::manifest::Manifest::parse(&document)
        .map(|manifest| manifest.build_for(&platform).is_some());
    let _ = plugset_restish_host::client::Declaration::from_document(&document);
    if let Ok(Ok(forms)) = plugin_yaml::Manifest::parse(&document).map(|manifest| {
        plugset_helm::manifest::forms(&manifest, &document, plugin_yaml::Target::Both, &platform)
    }) {
        forms.main.iter().for_each(|text| {
            drop(
                plugin_yaml::Manifest::parse(&Document::yaml("f", text.as_bytes()).unwrap())
                    .unwrap(),
            )
        });
    }
    let text = &document.source.text;
    assert_eq!(
        Document::yaml("f", doc::to_yaml(&[text]).as_bytes())
            .unwrap()
            .root
            .items()[0]
            .as_text(),
        Some(text.as_str())
    );
});
