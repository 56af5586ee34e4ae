//! Opening and installing a bundle. The input gets a right seal, or nearly none would be read past that.
#![no_main]

#[path = "../scene.rs"]
mod scene;

use plugset_sync::change::Request;
use plugset_sync::fetch::bundle::Bundle;

/// `bytes`, with the digest in their seal made right.
fn sealed(bytes: &[u8]) -> Vec<u8> {
    const BLOCK: usize = 512;
    let mut bytes = bytes.to_vec();
    if let Some(seal) = bytes.len().checked_sub(4 * BLOCK) {
        let sha256 = plugset_store::digest::sha256(&bytes[..seal]);
        bytes[seal + BLOCK..][..sha256.len()].copy_from_slice(sha256.as_bytes());
    }
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scene = scene::Scene::new();
    scene.store("bundle", &sealed(bytes));
    scene.run(|manager| {
        let place = manager.dirs.state()?.join("bundle");
        let bundle = Bundle::open(&place.to_string_lossy(), &manager.client)?;
        manager
            .sync_bundle(&manager.session()?, &bundle, &Request::default())
            .map(drop)
    });
});
