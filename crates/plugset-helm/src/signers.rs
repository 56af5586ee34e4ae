//! Helm provenance. It is checked when a plugin is locked; from then on the lock's digests stand for it.

use plugset_manifest::set::{Entry, Set};
use plugset_store::signature::Keyring;
use plugset_sync::fetch::{Access, Fetcher, names};
use plugset_sync::lock::{Artifact, Locked, UNSIGNED};
use plugset_sync::resolve::{github, oci};
use plugset_sync::{Error, Result};

use crate::{HOST, InstallError, provenance};

fn is_required(set: &Set, entry: &Entry) -> bool {
    entry.signed.unwrap_or(set.signatures.require)
}

/// Whether the set asks for this entry's `.prov` files to be looked at.
pub(super) fn is_checked(set: &Set, entry: &Entry) -> bool {
    entry.host == HOST
        && entry.signed != Some(false)
        && (set.signatures.keyring.is_some() || is_required(set, entry))
}

fn key_of(locked: &Locked) -> Option<&String> {
    locked.signer.as_ref().filter(|signer| *signer != UNSIGNED)
}

fn keyring(set: &Set) -> Result<Keyring> {
    let path = set.signatures.keyring.as_ref().ok_or(Error::Unsigned(
        "the set names no `signatures.keyring` to check it with",
    ))?;
    Ok(Keyring::read(&set.resolve(path))?)
}

/// Holds a plugin that stays as it was locked to the set's present rules.
pub(super) fn check_kept(fetcher: &Fetcher<'_>, entry: &Entry, locked: &Locked) -> Result<()> {
    match key_of(locked) {
        None if is_required(fetcher.set, entry) => {
            Err(Error::Unsigned("the locked version has none"))
        }
        // A bundle has no keyring: its signers were checked when it was made.
        Some(key) if is_checked(fetcher.set, entry) && fetcher.bundle.is_none() => {
            keyring(fetcher.set)?.still_trusts(key).map_err(|cause| {
                InstallError::Provenance {
                    file: "the locked version".to_owned(),
                    cause,
                }
                .into()
            })
        }
        _ => Ok(()),
    }
}

/// The artifact's file name and its `.prov`, if it has one.
fn signature(
    fetcher: &Fetcher<'_>,
    entry: &Entry,
    locked: &Locked,
    artifact: &Artifact,
) -> Result<Option<(String, Vec<u8>)>> {
    if let (Some(url), Some(digest)) = (&locked.source.oci, &locked.source.digest) {
        return oci::provenance(fetcher.engine, url, digest);
    }
    let (file, query) = artifact
        .url
        .split_once('?')
        .map_or((artifact.url.as_str(), String::new()), |(file, query)| {
            (file, format!("?{query}"))
        });
    let mut beside = Artifact::new(&format!("{file}.prov{query}"), "");
    if let (Some(repository), Some(tag)) = (&locked.source.github, &locked.source.tag) {
        let name = format!("{}.prov", names::last_segment(file));
        let Some(asset) = github::asset(
            fetcher.engine,
            &locked.source_entry(),
            repository,
            tag,
            &name,
        )?
        else {
            return Ok(None);
        };
        beside = asset;
    }
    let published = locked
        .source
        .listed
        .is_some()
        .then(|| locked.source_entry());
    let access = Access::of_entry(fetcher, published.as_ref().unwrap_or(entry));
    Ok(fetcher
        .small_file(&access, &beside)?
        .map(|prov| (names::last_segment(file).to_owned(), prov)))
}

/// What the lock should say of who signed `locked`. `before` is the version that it replaces.
pub(super) fn signer(
    fetcher: &Fetcher<'_>,
    entry: &Entry,
    locked: &Locked,
    before: Option<&Locked>,
) -> Result<Option<String>> {
    let set = fetcher.set;
    let known = before.and_then(key_of);
    if !is_checked(set, entry) {
        return Ok(known
            .filter(|_| before.is_some_and(|before| before.has_same_files(locked)))
            .cloned());
    }
    let keyring = keyring(set)?;
    let mut signers = Vec::new();
    for artifact in locked.artifacts.iter().flat_map(Artifact::all) {
        let verify = |(file, prov): (String, Vec<u8>)| {
            provenance::verify(&prov, &keyring, &file, &artifact.sha256).map_err(|cause| {
                InstallError::Provenance {
                    file: format!("{file}.prov"),
                    cause,
                }
            })
        };
        signers.push(
            signature(fetcher, entry, locked, artifact)?
                .map(verify)
                .transpose()?,
        );
    }
    signers.dedup();
    if signers.len() > 1 {
        return Err(InstallError::MixedSigners.into());
    }
    // No signature covers the files that come from the repository.
    let now = signers
        .pop()
        .flatten()
        .filter(|_| locked.repository.is_none());
    match known {
        Some(before) if Some(before) != now.as_ref() => Err(InstallError::SignerChanged {
            before: before.clone(),
            now,
        }
        .into()),
        _ if now.is_some() || !is_required(set, entry) => {
            Ok(now.or_else(|| Some(UNSIGNED.to_owned())))
        }
        _ if locked.artifacts.is_empty() => {
            Err(Error::Unsigned("a repository or directory cannot have one"))
        }
        _ => Err(Error::Unsigned(
            "there is no `.prov` file beside its archive",
        )),
    }
}
