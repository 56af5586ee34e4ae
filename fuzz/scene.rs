//! A root in a scratch directory, with a link out of it and a file beside it that must outlast any input.

#[path = "hosts.rs"]
mod hosts;

use std::fs;
use std::path::PathBuf;

use plugset_manifest::config::Config;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::Set;
use plugset_manifest::{Environment, Platform};
use plugset_store::cache::Cache;
use plugset_store::http::Client;
use plugset_sync::{Engine, Event, Manager, Reporter, Transfer};

struct Silent;

impl Reporter for Silent {
    fn event(&self, _: Event<'_>) {}

    fn transfer(&self, _: &str, _: Option<u64>) -> Box<dyn Transfer + '_> {
        Box::new(Self)
    }
}

impl Transfer for Silent {
    fn advance(&mut self, _: u64) {}

    fn finish(&mut self) {}
}

pub struct Scene(tempfile::TempDir);

impl Scene {
    pub fn new() -> Self {
        let scene = Self(tempfile::tempdir().unwrap());
        // The stage is the one that the sample journal names.
        for dir in [
            "root/state/previous",
            "root/krew/store",
            "root/krew/.plugset-stage-54af521f/node_modules",
            "x/v",
        ] {
            fs::create_dir_all(scene.path(dir)).unwrap();
        }
        fs::write(scene.path("x/v/mine"), "mine").unwrap();
        for link in ["root/x", "root/krew/store/x"] {
            std::os::unix::fs::symlink(scene.path("x"), scene.path(link)).unwrap();
        }
        scene
    }

    fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn store(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path("root/state").join(name), bytes).unwrap();
    }

    /// The set that the sample records were made for, with no plugin left in it.
    #[allow(dead_code, reason = "not every target needs a set")]
    pub fn set(&self) -> Set {
        Set {
            path: self.path("plugins.yaml"),
            ..Set::default()
        }
    }

    /// The platform is that of the samples, and is foreign, so no plugin is started.
    pub fn run(&self, work: impl FnOnce(&Manager<'_>) -> plugset_sync::Result<()>) {
        let environment = Environment::default();
        let dirs = Dirs::new(&environment, Some(&self.path("root")));
        let cache = Cache::open(&self.path("cache"), &|_| {}).unwrap();
        let client = Client::new(&environment, Config::default(), true);
        let engine = Engine::new(
            dirs,
            cache,
            client,
            Platform::new("freebsd", "arm64"),
            &Silent,
        );
        let _ = work(&Manager::new(engine, &hosts::register()));
        assert_eq!(fs::read(self.path("x/v/mine")).unwrap(), b"mine");
    }
}
