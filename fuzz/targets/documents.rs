//! The YAML and JSON readers, every model on top of them, and the YAML writer.
#![no_main]

use plugset_manifest::doc::{self, Document};
use plugset_manifest::{Platform, grafana, helm, krew};
use plugset_sync::lock::Lock;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let platform = Platform::new("linux", "amd64");
    let _ = Document::json("f", bytes).and_then(|document| grafana::Manifest::parse(&document));
    if let Ok(lock) = Lock::parse("f", bytes) {
        assert_eq!(Lock::parse("f", lock.to_yaml().as_bytes()).unwrap(), lock);
    }
    let Ok(document) = Document::yaml("f", bytes) else { return };
    let _ = krew::Manifest::parse(&document).map(|manifest| manifest.build_for(&platform).is_some());
    let _ = plugset_run::restish::Declaration::from_document(&document);
    if let Ok(Ok(forms)) =
        helm::Manifest::parse(&document).map(|manifest| manifest.forms(&document, helm::Target::Both, &platform))
    {
        forms
            .main
            .iter()
            .for_each(|text| drop(helm::Manifest::parse(&Document::yaml("f", text.as_bytes()).unwrap()).unwrap()));
    }
    let text = &document.source.text;
    assert_eq!(
        Document::yaml("f", doc::to_yaml(&[text]).as_bytes()).unwrap().root.items()[0].as_text(),
        Some(text.as_str())
    );
});
