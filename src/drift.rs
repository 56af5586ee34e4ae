//! Tells the user where what is installed is not what the lock has.

use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::Set;
use plugset_manifest::{Host, text};
use plugset_sync::look::drift::{Comparison, Drift};

use crate::context::Context;
use crate::output::Level;

pub const REMEDY: &str = "`plugset sync` installs what the lock has";
const SHOWN: usize = 5;

/// The drift from the lock of `set`, or else of the set here. A root that a flag names counts only if the set was
/// synced into it.
pub fn find(context: &Context, set: Option<&Set>, dirs: &Dirs) -> Vec<Drift> {
    find_among(context, set, dirs, None)
}

/// Like [`find`], for every plugin or for `only` one.
pub fn find_among(
    context: &Context,
    set: Option<&Set>,
    dirs: &Dirs,
    only: Option<(Host, &str)>,
) -> Vec<Drift> {
    let is_root_named = context.global.root.is_some();
    let here = (set.is_none() && is_root_named)
        .then(|| Set::read(&context.choice().path).ok())
        .flatten();
    let Some(set) = set.or(here.as_ref()).filter(|set| set.lock_path().exists()) else {
        return Vec::new();
    };
    let comparison = Comparison::new(dirs, set);
    if is_root_named && !comparison.was_synced() {
        return Vec::new();
    }
    let Ok(platform) = context.platform() else {
        return Vec::new();
    };
    comparison.drift(&platform, only).unwrap_or_else(|error| {
        context.say(
            Level::Warning,
            &format!("the plugins were not compared with the lock: {error}"),
        );
        Vec::new()
    })
}

pub fn tell(context: &Context, drift: &[Drift]) {
    for Drift {
        host,
        name,
        problem,
        ..
    } in drift.iter().take(SHOWN)
    {
        context.say(Level::Warning, &format!("{host}:{name}: {problem}"));
    }
    if let Some(rest @ 1..) = drift.len().checked_sub(SHOWN) {
        context.say(
            Level::Warning,
            &format!("the lock differs in {} more", text::count(rest, "plugin")),
        );
    }
    if !drift.is_empty() {
        context.say(Level::Hint, REMEDY);
    }
}
