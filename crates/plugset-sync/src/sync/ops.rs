//! The renames that a plan comes to, in an order that keeps every host working.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use plugset_store::files;
use plugset_store::tree::Tree;

use super::plan::{Install, Plan};
use crate::hosts::Layout;
use crate::switch::{Content, Op};
use crate::{ChangeKind, Result};

/// The shared parts that do not exist yet, each with what every plugin adds to it.
pub(super) fn shared_parts<'a>(
    plan: &'a Plan<'_>,
    layouts: &'a [Layout],
) -> Result<BTreeMap<(&'a Path, &'a str), Tree>> {
    let mut shared = BTreeMap::<_, Tree>::new();
    for (install, layout) in plan.installs.iter().zip(layouts) {
        for part in layout.shared.iter().filter(|part| !files::exists(&install.job.dir.join(part))) {
            shared
                .entry((install.job.dir.as_path(), part.as_str()))
                .or_default()
                .graft(part, layout.files.subtree(part))?;
        }
    }
    Ok(shared)
}

pub(super) fn puts<'a>(install: &'a Install<'_>, layout: &'a Layout) -> impl Iterator<Item = Op<'a>> {
    let undoable = install.kind != ChangeKind::Repaired;
    layout.parts.iter().map(move |part| Op {
        dir: &install.job.dir,
        part,
        content: Content::From(&layout.files),
        undoable,
    })
}

/// Removals come first, to free names and paths. A plugin's old parts go only after its new ones are in place.
pub(super) fn ops<'a>(
    plan: &'a Plan<'_>,
    layouts: &'a [Layout],
    displaced: &'a [Vec<usize>],
    shared: &'a BTreeMap<(&'a Path, &'a str), Tree>,
) -> Vec<Op<'a>> {
    let removal = |at: &usize| {
        let occupant = &plan.occupants[*at];
        occupant.parts.iter().rev().map(|part| Op {
            dir: &plan.dirs[&occupant.host],
            part,
            content: Content::Nothing,
            undoable: true,
        })
    };
    let mut ops: Vec<_> = shared
        .iter()
        .map(|((dir, part), tree)| Op { dir, part, content: Content::From(tree), undoable: false })
        .collect();
    ops.extend(plan.removals.iter().flat_map(removal));
    let new_parts: HashSet<_> = plan
        .installs
        .iter()
        .zip(layouts)
        .flat_map(|(install, layout)| puts(install, layout))
        .map(|op| (op.dir, op.part))
        .collect();
    for ((install, layout), displaced) in plan.installs.iter().zip(layouts).zip(displaced) {
        ops.extend(puts(install, layout));
        ops.extend(displaced.iter().flat_map(removal).filter(|op| !new_parts.contains(&(op.dir, op.part))));
    }
    ops
}
