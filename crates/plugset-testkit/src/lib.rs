//! Internal to plugset: fixtures for its tests and its benchmark. Every failure here is a panic.

mod files;
pub mod headers;
pub mod os;
mod repo;
mod sandbox;
mod server;
pub mod stock;
mod tls;

pub use files::{Files, gzip, sha256};
pub use repo::Repo;
pub use sandbox::{Outcome, Sandbox, snapshot_dir};
pub use server::{Reply, Request, Server};
pub use tls::Authority;

/// A path in this repository.
pub fn in_checkout(path: &str) -> std::path::PathBuf {
    let crates = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).parent();
    let top = crates.and_then(std::path::Path::parent).unwrap();
    // A test that was compiled on Linux for Wine knows the path without its drive.
    std::path::absolute(top.join(path)).unwrap()
}
