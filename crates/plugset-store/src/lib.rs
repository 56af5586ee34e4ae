//! Internal to plugset, with no stable API: gets bytes from HTTP, git, OCI registries and archives,
//! checks them, keeps them in a content-addressed cache and puts them on disk.

pub mod archive;
pub mod cache;
pub mod digest;
mod error;
pub mod files;
mod fingerprint;
pub mod git;
pub mod http;
pub mod interrupt;
pub mod lfs;
mod lock;
pub mod names;
pub mod oci;
pub mod os;
pub mod parallel;
pub mod place;
pub mod private_key;
pub mod scan;
pub mod signature;
pub mod spawn;
pub mod stamps;
pub mod tree;

pub use error::{Error, Result};
