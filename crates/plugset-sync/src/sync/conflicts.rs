//! What new plugins would collide with, now that their names and paths are known.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use plugset_manifest::Host;
use plugset_store::files;

use super::plan::Plan;
use crate::hosts::Layout;
use crate::{Error, Result};

/// The occupants that each install takes the place of. Fails if two plugins would share a name or a path.
pub(super) fn displaced_by(plan: &Plan<'_>, layouts: &[Layout]) -> Result<Vec<Vec<usize>>> {
    #[derive(PartialEq, Eq, Hash)]
    enum Claim<'a> {
        Name(Host, &'a str),
        Path(Host, &'a str),
    }
    fn claims<'a>(host: Host, names: &'a [String], parts: &'a [String]) -> impl Iterator<Item = Claim<'a>> {
        names
            .iter()
            .map(move |name| Claim::Name(host, name))
            .chain(parts.iter().map(move |part| Claim::Path(host, part)))
    }
    let leaving: HashSet<usize> =
        plan.removals.iter().chain(plan.installs.iter().flat_map(|install| &install.replaces)).copied().collect();
    let mut staying: HashMap<Claim<'_>, Vec<usize>> = HashMap::new();
    for (at, occupant) in plan.occupants.iter().enumerate().filter(|(at, _)| !leaving.contains(at)) {
        claims(occupant.host, &occupant.names, &occupant.parts)
            .for_each(|claim| staying.entry(claim).or_default().push(at));
    }
    let mut claimed: HashMap<Claim<'_>, String> = HashMap::new();
    let checked = plan.installs.iter().zip(layouts).map(|(install, layout)| {
        let (locked, mut displaced) = (install.job.locked, install.replaces.clone());
        for claim in claims(locked.host, &layout.names, &layout.parts) {
            let (Claim::Name(_, what) | Claim::Path(_, what)) = claim;
            for (at, holder) in staying.get(&claim).into_iter().flatten().map(|at| (*at, &plan.occupants[*at])) {
                if holder.record.is_some() || !layout.names.contains(&holder.name) {
                    return Err(Error::Occupied {
                        path: install.job.dir.join(&holder.home),
                        holder: holder.name.clone(),
                    }
                    .about(locked.label()));
                }
                displaced.extend((!displaced.contains(&at)).then_some(at));
            }
            if let Some(first) = claimed.insert(claim, locked.label()) {
                return Err(Error::Duplicate { name: what.to_owned(), first, second: locked.label() });
            }
        }
        // A directory of several plugins cannot be removed for the sake of one.
        let old_parts = displaced.iter().flat_map(|at| &plan.occupants[*at].parts);
        let mut neighbours =
            old_parts.flat_map(|part| staying.get(&Claim::Path(locked.host, part)).into_iter().flatten());
        match neighbours.find(|at| !displaced.contains(at)).map(|at| &plan.occupants[*at]) {
            Some(holder) => {
                Err(Error::Occupied { path: install.job.dir.join(&holder.home), holder: holder.name.clone() }
                    .about(locked.label()))
            }
            None => Ok(displaced),
        }
    });
    Error::gather(checked)
}

/// What is at a path that a new plugin needs, and is no part of any plugin.
pub(super) fn strays(plan: &Plan<'_>, layouts: &[Layout]) -> Vec<PathBuf> {
    let known: HashSet<_> =
        plan.occupants.iter().flat_map(|each| each.parts.iter().map(|part| (each.host, part))).collect();
    let parts = plan
        .installs
        .iter()
        .zip(layouts)
        .flat_map(|(install, layout)| layout.parts.iter().map(move |part| (&install.job, part)));
    parts
        .filter(|(job, part)| !known.contains(&(job.locked.host, *part)))
        .map(|(job, part)| job.dir.join(part))
        .filter(|path| files::exists(path))
        .collect()
}
