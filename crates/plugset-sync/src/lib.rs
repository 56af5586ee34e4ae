//! Internal to plugset, with no stable API: the way from a set to the hosts' directories.
//!
//! The modules are in the order of that way, and each uses only those before it. A step that needs a host's
//! knowledge declares a trait for it, in its own `host.rs`.

mod engine;
mod error;
mod report;

pub mod lock;

pub mod set;

pub mod fetch;

pub mod resolve;

mod records;

pub mod plan;

pub mod stage;

mod switch;

mod host;
mod manager;

pub mod look;

pub mod project;

pub mod change;

pub use engine::{Engine, Hosts};
pub use error::{Error, HostError, Result};
pub use host::{
    Declared, Finding, ImportRequest, Importing, Inquiry, Inspector, Merging, Offer, Severity,
};
pub use manager::Manager;
pub use report::{
    Change, ChangeKind, Concern, Event, HeldBack, LeftBehind, Move, Reporter, Summary, Transfer,
    Unchecked,
};
pub use switch::{Session, recover_if_idle};
