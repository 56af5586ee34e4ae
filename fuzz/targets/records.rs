//! The records and the rollback record: listed, verified, rolled back and synced away.
#![no_main]

#[path = "../scene.rs"]
mod scene;

use plugset_sync::{Request, RollbackRequest, Session, inventory};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scene = scene::Scene::new();
    scene.store("state.json", bytes);
    scene.store("previous/change.json", bytes);
    scene.run(|engine| {
        let _ = inventory::managed(&engine.dirs);
        let (session, set) = (Session::open(engine)?, scene.set());
        let _ = session.verify(None);
        let _ = session.rollback(&set, RollbackRequest { force: true, dry_run: false });
        session.sync(&set, &Request { no_hooks: true, ..Request::default() }).map(drop)
    });
});
