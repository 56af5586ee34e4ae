//! The renames that a plan comes to, in an order that keeps every host working.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use plugset_store::files;
use plugset_store::tree::Tree;

use super::{Content, Op};
use crate::plan::Present;
use crate::stage::Staged;
use crate::{ChangeKind, Result};

/// By the host's directory and the part.
type SharedParts<'a> = BTreeMap<(&'a Path, &'a str), Tree>;

/// The shared parts that do not exist yet, each with what every plugin adds to it.
pub(crate) fn shared_parts<'a>(staged: &'a [Staged<'_>]) -> Result<SharedParts<'a>> {
    let mut shared = SharedParts::new();
    for Staged {
        install, layout, ..
    } in staged
    {
        let dir = install.job.dir.as_path();
        for part in layout
            .shared
            .iter()
            .filter(|part| !files::exists(&dir.join(part)))
        {
            shared
                .entry((dir, part))
                .or_default()
                .graft(part, layout.files.subtree(part))?;
        }
    }
    Ok(shared)
}

pub(crate) fn puts<'a>(
    Staged {
        install, layout, ..
    }: &'a Staged<'_>,
) -> impl Iterator<Item = Op<'a>> {
    let (dir, undoable) = (
        install.job.dir.as_path(),
        install.kind != ChangeKind::Repaired,
    );
    layout.parts.iter().map(move |part| Op {
        dir,
        part,
        content: Content::From(&layout.files),
        undoable,
    })
}

fn removal<'a>(present: &'a Present<'_>) -> impl Iterator<Item = Op<'a>> {
    let dir = present.dir.as_path();
    present.parts.iter().rev().map(move |part| Op {
        dir,
        part,
        content: Content::Nothing,
        undoable: true,
    })
}

/// Removals come first, to free names and paths. A plugin's old parts go only after its new ones are in place.
pub(crate) fn all<'a>(
    shared: &'a SharedParts<'a>,
    removals: &'a [Present<'_>],
    staged: &'a [Staged<'_>],
    displaced: &'a [Vec<&Present<'_>>],
) -> Vec<Op<'a>> {
    let new_parts: HashSet<_> = staged
        .iter()
        .flat_map(puts)
        .map(|op| (op.dir, op.part))
        .collect();
    let mut ops = Vec::new();
    for ((dir, part), tree) in shared {
        ops.push(Op {
            dir,
            part,
            content: Content::From(tree),
            undoable: false,
        });
    }
    ops.extend(removals.iter().flat_map(removal));
    for (plugin, displaced) in staged.iter().zip(displaced) {
        ops.extend(puts(plugin));
        let old_parts = displaced.iter().flat_map(|present| removal(present));
        // Where case does not count, a new part may have taken the place of one that is spelt otherwise.
        let job = &plugin.install.job;
        let destination = job.engine().destination(&job.dir);
        let is_replaced = |op: &Op<'_>| {
            let mut own = plugin.layout.parts.iter();
            new_parts.contains(&(op.dir, op.part))
                || own.any(|part| destination.is_same(part, op.part))
        };
        ops.extend(old_parts.filter(|op| !is_replaced(op)));
    }
    ops
}
