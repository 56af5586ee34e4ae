//! What new plugins would collide with, now that their names and paths are known.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use plugset_manifest::Host;
use plugset_store::files;
use plugset_store::names::{NameFault, folded};

use super::Staged;
use crate::plan::{Plan, Present};
use crate::{Error, Result};

/// What only one plugin can have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Claim<'a> {
    Name(Host, &'a str),
    Path(Host, &'a str),
}

fn claims<'a>(
    host: Host,
    names: &'a [String],
    parts: &'a [String],
) -> impl Iterator<Item = Claim<'a>> {
    let names = names.iter().map(move |name| Claim::Name(host, name));
    names.chain(parts.iter().map(move |part| Claim::Path(host, part)))
}

fn is_among(all: &[&Present<'_>], one: &Present<'_>) -> bool {
    all.iter().any(|each| std::ptr::addr_eq(*each, one))
}

#[derive(Default)]
struct Claims<'s, 'a> {
    of_staying: HashMap<Claim<'s>, Vec<&'a Present<'a>>>,
    /// With the label of the new plugin.
    of_new: HashMap<Claim<'s>, String>,
}

impl<'s, 'a: 's> Claims<'s, 'a> {
    fn holders(&self, claim: Claim<'s>) -> impl Iterator<Item = &'a Present<'a>> {
        self.of_staying.get(&claim).into_iter().flatten().copied()
    }

    /// Adds the claims of a new plugin, and gives the plugins that it takes the place of.
    fn add(
        &mut self,
        Staged {
            install, layout, ..
        }: &'s Staged<'a>,
    ) -> Result<Vec<&'a Present<'a>>> {
        let locked = install.job.locked;
        let occupied = |holder: &Present<'_>| {
            Error::Occupied {
                path: holder.path(),
                holder: holder.name.clone(),
            }
            .about(locked.label())
        };
        let mut displaced: Vec<&Present<'_>> = install.replaces.iter().collect();
        for claim in claims(locked.host, &layout.names, &layout.parts) {
            for holder in self.holders(claim) {
                if holder.record.is_some() || !layout.names.contains(&holder.name) {
                    return Err(occupied(holder));
                }
                if !is_among(&displaced, holder) {
                    displaced.push(holder);
                }
            }
            if let Some(first) = self.of_new.insert(claim, locked.label()) {
                let (Claim::Name(_, name) | Claim::Path(_, name)) = claim;
                return Err(Error::Duplicate {
                    name: name.to_owned(),
                    first,
                    second: locked.label(),
                });
            }
        }
        // A directory of several plugins cannot be removed for the sake of one.
        let old_parts = displaced.iter().flat_map(|present| &present.parts);
        let neighbours = old_parts.flat_map(|part| self.holders(Claim::Path(locked.host, part)));
        let harmed = neighbours
            .into_iter()
            .find(|neighbour| !is_among(&displaced, neighbour));
        harmed.map_or(Ok(displaced), |neighbour| Err(occupied(neighbour)))
    }
}

/// The plugins that each new one takes the place of. Fails if two plugins would share a name or a path.
pub(crate) fn displaced_by<'a>(
    plan: &'a Plan<'a>,
    staged: &[Staged<'a>],
) -> Result<Vec<Vec<&'a Present<'a>>>> {
    let mut all = Claims::default();
    for present in &plan.staying {
        for claim in claims(present.host, &present.names, &present.parts) {
            all.of_staying.entry(claim).or_default().push(present);
        }
    }
    let displaced = Error::gather(staged.iter().map(|each| all.add(each)))?;
    refuse_alike_paths(plan, staged, &displaced)?;
    Ok(displaced)
}

/// Fails if a new plugin's path differs from another plugin's only in case, where that does not count.
fn refuse_alike_paths(
    plan: &Plan<'_>,
    staged: &[Staged<'_>],
    displaced: &[Vec<&Present<'_>>],
) -> Result<()> {
    let mut holders: HashMap<(Host, String), (&str, String)> = HashMap::new();
    let stays = |present: &&Present<'_>| !displaced.iter().any(|all| is_among(all, present));
    for present in plan.staying.iter().filter(stays) {
        for part in &present.parts {
            holders.insert((present.host, folded(part)), (part, present.label()));
        }
    }
    for Staged {
        install, layout, ..
    } in staged
    {
        let (job, label) = (&install.job, install.job.locked.label());
        for part in &layout.parts {
            let earlier = holders.insert((job.locked.host, folded(part)), (part, label.clone()));
            if let Some((other, holder)) = earlier
                && other != part
                && job.engine().destination(&job.dir).ignores_case()
            {
                let fault = NameFault::Alike(part.clone(), other.to_owned());
                return Err(Error::AlikePlugins { fault, holder }.about(label));
            }
        }
    }
    Ok(())
}

/// What is at a path that a new plugin needs, and is no part of any plugin.
pub(crate) fn strays(plan: &Plan<'_>, staged: &[Staged<'_>]) -> Vec<PathBuf> {
    let present = plan.staying.iter().chain(plan.leaving());
    let known: HashSet<_> = present
        .flat_map(|each| each.parts.iter().map(|part| (each.host, part)))
        .collect();
    let mut strays = Vec::new();
    for Staged {
        install, layout, ..
    } in staged
    {
        let unknown = layout
            .parts
            .iter()
            .filter(|part| !known.contains(&(install.job.locked.host, *part)));
        strays.extend(
            unknown
                .map(|part| install.job.dir.join(part))
                .filter(|path| files::exists(path)),
        );
    }
    strays
}
