//! The records and the rollback record: listed, verified, rolled back and synced away.
#![no_main]

#[path = "../scene.rs"]
mod scene;

use plugset_sync::change::{Request, RollbackRequest};
use plugset_sync::look::inventory;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scene = scene::Scene::new();
    scene.store("state.json", bytes);
    scene.store("previous/change.json", bytes);
    scene.run(|manager| {
        let _ = inventory::managed(&manager.dirs);
        let (session, set) = (manager.session()?, scene.set());
        let _ = manager.verify(&session, None);
        let _ = session.rollback(
            &set,
            RollbackRequest {
                force: true,
                dry_run: false,
            },
        );
        manager
            .sync(
                &session,
                &set,
                &Request {
                    no_hooks: true,
                    ..Request::default()
                },
            )
            .map(drop)
    });
});
