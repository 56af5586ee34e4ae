//! The set's reader and its editor.
#![no_main]

#[path = "../hosts.rs"]
mod hosts;

use plugset_manifest::set::Entry;
use plugset_sync::set::edit::Editor;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hosts::register();
    let Ok(mut editor) = Editor::from_bytes("plugins.yaml".as_ref(), bytes) else {
        return;
    };
    if !editor.set().entries.is_empty() {
        let _ = editor.set_version(0, "^2");
        let _ = editor.remove(editor.set().entries.len() - 1);
    }
    let _ = editor.add_index("corp", "https://example.com/index.git");
    let _ = editor.add(&Entry::from_spec("kubectl:new@1".parse().unwrap()).unwrap());
    let saved = Editor::from_bytes("plugins.yaml".as_ref(), &editor.bytes().unwrap()).unwrap();
    assert_eq!(saved.set().entries.len(), editor.set().entries.len());
});
