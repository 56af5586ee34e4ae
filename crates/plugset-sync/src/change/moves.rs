//! What a new lock changes, in the terms that a reviewer needs.

use std::collections::BTreeSet;

use plugset_store::parallel;
use url::Url;

use super::locking::Resolved;
use crate::fetch::Fetcher;
use crate::lock::Locked;
use crate::resolve::pieces::Tagged;
use crate::{Concern, Manager, Move};

/// Servers that have no page at `REPOSITORY/compare/OLD...NEW`, as GitHub, GitLab and Gitea do.
const WITHOUT_COMPARISONS: [&str; 4] = ["bitbucket", "azure", "googlesource", "sr.ht"];

type Pair<'a> = (Option<&'a Locked>, Option<&'a Locked>);

/// Each plugin that differs, with what it was and what it is.
fn pairs<'a>(old: &'a [Locked], new: &'a [Locked]) -> Vec<Pair<'a>> {
    let mut gone: Vec<&Locked> = old.iter().filter(|each| !new.contains(each)).collect();
    let mut pairs = Vec::new();
    for after in new.iter().filter(|each| !old.contains(each)) {
        let at = gone.iter().position(|each| each.label() == after.label());
        pairs.push((at.map(|at| gone.remove(at)), Some(after)));
    }
    pairs.extend(gone.into_iter().map(|before| (Some(before), None)));
    pairs
}

impl Manager<'_> {
    /// How the resolution differs from the lock that was there.
    pub(super) fn moves(&self, fetcher: Fetcher<'_>, resolved: &Resolved) -> Vec<Move> {
        let before = resolved
            .lock_file
            .as_ref()
            .map(|file| file.ours.as_ref().unwrap_or(&file.lock));
        let after = resolved.resolution.lock();
        let pairs = pairs(before.map_or(&[], |lock| &lock.plugins), &after.plugins);
        let fetcher = Fetcher {
            downloaders: &resolved.downloaders,
            ..fetcher
        };
        let moves = parallel::map(&pairs, self.jobs(), |pair| self.move_of(&fetcher, *pair));
        let mut moves: Vec<Move> = moves.into_iter().flatten().collect();
        moves.sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        moves
    }

    /// `None` if only the way of asking for the plugin has changed.
    fn move_of(&self, fetcher: &Fetcher<'_>, (old, new): Pair<'_>) -> Option<Move> {
        let plugin = new.or(old)?;
        let mut moved = Move {
            host: plugin.host,
            name: plugin.name.clone(),
            from: old.map(|old| old.version.clone()),
            to: new.map(|new| new.version.clone()),
            compare: None,
            review: Vec::new(),
        };
        let mut concerns = vec![(
            "hook",
            new.and_then(|new| self.hook_change(fetcher, old, new)),
        )];
        if let Some((old, new)) = old.zip(new) {
            let own_page = || {
                self.lookups
                    .get(new.host)
                    .changes_page(new)
                    .filter(|_| old.version != new.version)
            };
            moved.compare = comparison(old, new).or_else(own_page);
            concerns.extend([
                ("source", source_change(old, new)),
                ("signer", signer_change(old, new)),
                ("content", content_change(old, new)),
            ]);
        }
        let concern = |(kind, message): (_, Option<String>)| {
            Some(Concern {
                kind,
                message: message?,
            })
        };
        moved.review = concerns.into_iter().filter_map(concern).collect();
        (moved.from != moved.to || !moved.review.is_empty()).then_some(moved)
    }

    fn hook_change(
        &self,
        fetcher: &Fetcher<'_>,
        old: Option<&Locked>,
        new: &Locked,
    ) -> Option<String> {
        let host = self.lookups.get(new.host);
        let is_followed = |locked: &Locked| locked.source.path.is_some();
        if !host.has_hooks() || is_followed(new) || old.is_some_and(|old| old.has_same_files(new)) {
            return None;
        }
        new.artifact(&self.platform).ok()?;
        let hooks = |locked: &Locked| {
            fetcher
                .files(locked, &self.platform)
                .map(|files| host.hooks_in(&files))
        };
        let before = old.filter(|old| !is_followed(old)).map_or(Ok(None), hooks);
        Some(match (before, hooks(new)) {
            (Ok(before), Ok(after)) if before == after => return None,
            (Ok(None), Ok(_)) => "it brings a hook".to_owned(),
            (Ok(_), Ok(None)) => "it has no hook any more".to_owned(),
            (Ok(_), Ok(_)) => "its hooks, or a script that they name, changed".to_owned(),
            (Err(error), _) | (_, Err(error)) => {
                format!("its hooks could not be compared: {error}")
            }
        })
    }
}

/// The repository that the plugin was released from, and its tag or commit.
fn release(locked: &Locked) -> Option<Tagged> {
    let source = &locked.source;
    if let Some(git) = source.git.clone() {
        let tag = source.tag.clone().or_else(|| source.commit.clone())?;
        return Some(Tagged { git, tag });
    }
    release_of(&locked.artifacts.first()?.url)
}

/// The same for a release's file, or for the archive that a server makes of a tag.
fn release_of(url: &str) -> Option<Tagged> {
    Tagged::of_download(url).or_else(|| {
        let (git, file) = url.split_once("/archive/")?;
        let tag = file.strip_suffix(".tar.gz").or(file.strip_suffix(".zip"))?;
        let tag = tag.trim_start_matches("refs/tags/").split('/').next()?;
        Some(Tagged {
            git: git.trim_end_matches("/-").to_owned(),
            tag: tag.to_owned(),
        })
    })
}

/// The address of a repository in a browser.
fn web_page(git: &str) -> Option<Url> {
    let git = git
        .trim_start_matches("git+")
        .trim_end_matches('/')
        .trim_end_matches(".git");
    let page = match git.split_once("://") {
        Some(("http" | "https", _)) => git.to_owned(),
        Some(("ssh" | "git", _)) => {
            let url = Url::parse(git).ok()?;
            format!("https://{}{}", url.host_str()?, url.path())
        }
        Some(_) => return None,
        None => format!("https://{}", git.split_once('@')?.1.replacen(':', "/", 1)),
    };
    Url::parse(&page).ok()
}

fn comparison(old: &Locked, new: &Locked) -> Option<String> {
    let (before, after) = (release(old)?, release(new)?);
    let mut page =
        web_page(&after.git).filter(|page| Some(page) == web_page(&before.git).as_ref())?;
    let server = page.host_str()?;
    if before.tag == after.tag || WITHOUT_COMPARISONS.iter().any(|name| server.contains(name)) {
        return None;
    }
    page.set_path(&format!(
        "{}/compare/{}...{}",
        page.path(),
        before.tag,
        after.tag
    ));
    Some(page.into())
}

/// Where the plugin is looked up.
fn place(locked: &Locked) -> String {
    let source = &locked.source;
    match (&source.index, &source.catalog) {
        (Some(index), _) => format!("the index {}", source.index_url.as_ref().unwrap_or(index)),
        (_, Some(catalog)) => format!("the catalog {catalog}"),
        _ => locked.source_entry().target(),
    }
}

/// The repositories, or else the servers, that its downloads come from.
fn publishers(locked: &Locked) -> BTreeSet<String> {
    let publisher = |url: &str| match release_of(url) {
        Some(release) => Some(release.git),
        None => Url::parse(url)
            .ok()
            .filter(Url::is_special)
            .map(|url| url.origin().ascii_serialization()),
    };
    let downloads = locked.artifacts.iter().flat_map(|artifact| artifact.all());
    downloads
        .filter_map(|artifact| publisher(&artifact.url))
        .collect()
}

fn source_change(old: &Locked, new: &Locked) -> Option<String> {
    if place(old) != place(new) {
        return Some(format!(
            "its source was {}, and is now {}",
            place(old),
            place(new)
        ));
    }
    let (before, after) = (publishers(old), publishers(new));
    let list = |all: &BTreeSet<String>| Vec::from_iter(all.iter().cloned()).join(", ");
    (before != after).then(|| {
        format!(
            "its downloads came from {}, and now come from {}",
            list(&before),
            list(&after)
        )
    })
}

fn signer_change(old: &Locked, new: &Locked) -> Option<String> {
    let [before, after] = [old, new].map(|each| each.signer.as_deref().unwrap_or("not checked"));
    (before != after).then(|| format!("its signer was {before}, and is now {after}"))
}

fn content_change(old: &Locked, new: &Locked) -> Option<String> {
    let digests = |locked: &Locked| -> BTreeSet<String> {
        let downloads = locked.artifacts.iter().map(|each| each.sha256.clone());
        downloads.chain(locked.source.tree.clone()).collect()
    };
    (old.version == new.version && digests(old) != digests(new))
        .then(|| "it has other files under the same version".to_owned())
}

#[cfg(test)]
mod tests {
    use plugset_manifest::Host;

    use super::*;
    use crate::lock::{Artifact, Origin};

    fn plugin(origin: Origin) -> Locked {
        plugset_manifest::sample_hosts::register();
        Locked::new(Host::all()[0], "x", origin)
    }

    #[test]
    fn a_comparison_is_linked_only_where_a_server_has_one() {
        let link = Some("https://git.example.com/a/b/compare/v1...v2");
        for (git, expected) in [
            ("https://git.example.com/a/b.git", link),
            ("git@git.example.com:a/b.git", link),
            ("ssh://git@git.example.com:2222/a/b", link),
            ("https://bitbucket.org/a/b", None),
            ("file:///srv/b", None),
        ] {
            let at = |tag: &str| {
                plugin(Origin {
                    git: Some(git.to_owned()),
                    tag: Some(tag.to_owned()),
                    ..Origin::default()
                })
            };
            assert_eq!(
                comparison(&at("v1"), &at("v2")).as_deref(),
                expected,
                "{git}"
            );
        }
        for file in [
            "releases/download/TAG/b.tgz",
            "archive/TAG.zip",
            "archive/refs/tags/TAG.tar.gz",
            "-/archive/TAG/b.zip",
        ] {
            let at = |tag| Locked {
                artifacts: vec![Artifact::new(
                    &format!("https://git.example.com/a/b/{}", file.replace("TAG", tag)),
                    "",
                )],
                ..plugin(Origin::default())
            };
            assert_eq!(comparison(&at("v1"), &at("v2")).as_deref(), link, "{file}");
        }
    }

    #[test]
    fn another_signer_is_named() {
        let by = |key: &str| Locked {
            signer: Some(key.to_owned()),
            ..plugin(Origin::default())
        };
        assert_eq!(signer_change(&by("AA"), &by("AA")), None);
        assert_eq!(
            signer_change(&by("AA"), &by("none")).unwrap(),
            "its signer was AA, and is now none"
        );
    }
}
