//! Recovery from any journal, which must leave the files beside the root alone.
#![no_main]

#[path = "../scene.rs"]
mod scene;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scene = scene::Scene::new();
    scene.store("journal.json", bytes);
    scene.run(|manager| manager.session().map(drop));
});
