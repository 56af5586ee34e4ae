//! The questions that change nothing.

mod doctor;
pub mod drift;
pub mod inventory;
pub mod outdated;
pub mod sbom;
pub mod search;
mod server;
pub mod verify;
