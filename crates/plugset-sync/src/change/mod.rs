//! The commands that change something. Each leads a set through as many steps as it needs.

mod apply;
mod bundle;
mod hook_pins;
mod import;
mod locking;
mod moves;
mod outcome;
mod rollback;
mod runtime;
mod sync;
mod writable;

use plugset_manifest::Host;
use plugset_manifest::set::Selection;

pub use bundle::Created;
pub use import::Imported;
pub use locking::NewLock;
pub use rollback::{RollbackRequest, RolledBack};

use crate::resolve::Upgrade;

/// What is done about the lock file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LockUse {
    /// Use it where it fits the set, and write it if anything changed.
    #[default]
    Update,
    /// It must exist and fit the set, and it is not written.
    Require,
    /// There is none: the set is a list from a command line, and nothing else is removed.
    Without,
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub lock: LockUse,
    pub upgrade: Upgrade,
    /// The plugins that are installed, upgraded or removed. All are locked.
    pub selection: Selection,
    pub dry_run: bool,
    pub no_hooks: bool,
    /// Whether a plugin that the stock tool will not run is an error, and under [`LockUse::Require`] a hook that is
    /// not pinned.
    pub strict: bool,
    /// Whether a Helm plugin may come with another signer than the locked version had.
    pub accept_signer: bool,
    /// The set file's new bytes, which are written only if the sync succeeds.
    pub new_set: Option<Vec<u8>>,
    /// Plugins to remove whoever installed them.
    pub uninstall: Vec<(Host, String)>,
    /// Whether the user expects a change, as from `upgrade`, and may try to roll it back.
    pub is_meant_to_change: bool,
    /// Whether the plugins will be installed, and not only locked.
    pub installs: bool,
}
