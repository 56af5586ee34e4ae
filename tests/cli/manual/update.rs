//! Holds a file of the manual to what it should be, or rewrites it if `UPDATE_MANUAL` is set.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::shown::comparable;

fn is_wanted() -> bool {
    std::env::var_os("UPDATE_MANUAL").is_some()
}

/// Keeps two tests from rewriting one page at once.
pub fn take_turn() -> Option<MutexGuard<'static, ()>> {
    static TURN: Mutex<()> = Mutex::new(());
    is_wanted().then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner))
}

pub fn hold(path: &Path, real: &str) -> Result<(), String> {
    let written = std::fs::read_to_string(path).unwrap_or_default();
    match difference(&written, real) {
        None => Ok(()),
        Some(_) if is_wanted() => std::fs::write(path, real).map_err(|error| error.to_string()),
        Some(difference) => Err(format!(
            "{difference}\nif plugset is right, run `UPDATE_MANUAL=1 cargo test --test cli manual -- --include-ignored`"
        )),
    }
}

/// The first line in which two texts differ.
pub fn difference(written: &str, real: &str) -> Option<String> {
    let (mut written, mut real) = (written.lines(), real.lines());
    let pairs = std::iter::repeat_with(|| (written.next(), real.next()));
    let (at, (written, real)) = pairs
        .take_while(|pair| *pair != (None, None))
        .enumerate()
        .find(|(_, (written, real))| written.map(comparable) != real.map(comparable))?;
    let [written, real] = [written, real].map(|line| line.unwrap_or("(the end)"));
    Some(format!(
        "line {} is stale\n  it says: {written}\n  in fact: {real}",
        at + 1
    ))
}
