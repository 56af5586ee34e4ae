//! Internal to plugset, with no stable API: set → resolve → lock → fetch → stage → switch.

mod bounds;
pub mod bundle;
pub mod doctor;
pub mod edit;
mod engine;
mod error;
mod fetch;
pub mod hosts;
pub mod import;
pub mod inventory;
pub mod lock;
pub mod lookup;
mod names;
pub mod outdated;
mod report;
mod resolve;
mod rollback;
pub mod sbom;
pub mod select;
mod session;
mod state;
mod switch;
mod sync;
pub mod trusted;
mod verify;

pub use engine::Engine;
pub use error::{Error, Result};
pub use report::{Change, ChangeKind, Event, HeldBack, LeftBehind, Reporter, Summary, Transfer, Unchecked};
pub use resolve::Upgrade;
pub use rollback::{RollbackRequest, RolledBack};
pub use session::{Session, recover_if_idle};
pub use sync::{LockUse, NewLock, Request};
pub use verify::Verdict;
