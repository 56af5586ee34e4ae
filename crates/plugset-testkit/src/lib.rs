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
