//! Questions about plugins that change nothing: what there is, and what is newer.

use plugset_manifest::set::{Entry, Set, Source, Spec};
use plugset_manifest::{Host, krew, text};
use plugset_store::parallel;
use serde::Serialize;

use crate::fetch::Fetcher;
use crate::lock::Locked;
use crate::resolve::index::{self, FRESH_FOR, Index};
use crate::resolve::{self, Query, catalog, git, github, oci};
use crate::{Engine, Error, Result};

/// A plugin that an index or the catalog offers.
#[derive(Clone, Debug, Serialize)]
pub struct Offer {
    pub host: Host,
    /// As an entry would have it: `ctx`, or `corp/deploy`.
    pub name: String,
    pub version: String,
    pub description: String,
    /// False if it is known to have no build for this platform.
    pub available: bool,
}

/// How well `word` matches, higher being better; `None` if it does not.
fn score(word: &str, name: &str, description: &str) -> Option<usize> {
    let short = name.rsplit('/').next().unwrap_or(name);
    let closeness = 99 - short.len().min(99);
    let starts_a_word = |text: &str| text.split(|c: char| !c.is_alphanumeric()).any(|each| each.starts_with(word));
    let mut letters = name.chars();
    Some(match () {
        () if short == word || name == word => 900,
        () if short.starts_with(word) => 800 + closeness,
        () if starts_a_word(name) => 700 + closeness,
        () if name.contains(word) => 600 + closeness,
        () if starts_a_word(description) => 500,
        () if description.contains(word) => 400,
        () if word.len() > 3 && short.len().abs_diff(word.len()) < 3 && text::nearest(word, [short]).is_some() => {
            300 + closeness
        }
        () if word.chars().all(|wanted| letters.any(|c| c == wanted)) => 100 + closeness,
        () => return None,
    })
}

/// The offers that match every word, best first. With no words it is all of them.
pub fn rank(offers: Vec<Offer>, words: &[String]) -> Vec<Offer> {
    let words: Vec<String> = words.iter().flat_map(|each| each.split_whitespace()).map(str::to_lowercase).collect();
    let total = |offer: &Offer| {
        let (name, description) = (offer.name.to_lowercase(), offer.description.to_lowercase());
        words.iter().map(|word| score(word, &name, &description)).sum::<Option<usize>>()
    };
    let mut scored: Vec<_> = offers.into_iter().filter_map(|offer| Some((total(&offer)?, offer))).collect();
    scored.sort_by(|(a, first), (b, second)| b.cmp(a).then_with(|| first.name.cmp(&second.name)));
    scored.into_iter().map(|(_, offer)| offer).collect()
}

/// The set's Krew indexes, `default` first.
fn index_names(set: &Set) -> Vec<&str> {
    std::iter::once(krew::DEFAULT_INDEX)
        .chain(set.indexes.keys().map(String::as_str).filter(|name| *name != krew::DEFAULT_INDEX))
        .collect()
}

impl Engine<'_> {
    /// What one Krew index of the set offers, from the cached copy unless that is old or `refresh` is set.
    pub fn index_offers(&self, set: &Set, index: &str, refresh: bool) -> Result<Vec<Offer>> {
        let opened = Index::open(
            self,
            &index::location(set, index),
            if refresh { std::time::Duration::ZERO } else { FRESH_FOR },
        )?;
        let prefix = if index == krew::DEFAULT_INDEX { String::new() } else { format!("{index}/") };
        let offer = |each: index::Summary| Offer {
            host: Host::Kubectl,
            name: format!("{prefix}{}", each.name),
            version: each.version,
            description: each.description,
            available: each.available,
        };
        Ok(opened.summaries(self)?.into_iter().map(offer).collect())
    }

    fn catalog_offers(&self, set: &Set) -> Result<Vec<Offer>> {
        let offer = |each: catalog::Listed| Offer {
            host: Host::Grafana,
            name: each.slug,
            version: each.version.unwrap_or_default(),
            description: each.description.or(each.category).unwrap_or_default(),
            available: true,
        };
        Ok(catalog::listing(self, set)?.into_iter().map(offer).collect())
    }

    /// What the set's indexes and catalog offer. One that cannot be reached is a warning, unless all are.
    pub fn offers(&self, set: &Set, host: Option<Host>) -> Result<Vec<Offer>> {
        Fetcher::new(self, set);
        let mut places: Vec<Option<&str>> =
            index_names(set).into_iter().map(Some).filter(|_| host.is_none_or(|host| host == Host::Kubectl)).collect();
        places.extend(host.is_none_or(|host| host == Host::Grafana).then_some(None));
        if let Some(host) = host.filter(|_| places.is_empty()) {
            return Err(Error::unusable_but(
                format!("{host} has no index to search"),
                "its plugins are added by URL, path or GitHub repository",
            ));
        }
        let results = parallel::map(&places, places.len(), |place| {
            place.map_or_else(|| self.catalog_offers(set), |index| self.index_offers(set, index, false))
        });
        if results.iter().all(Result::is_err) {
            return Error::gather(results).map(|all| all.concat());
        }
        Ok(results
            .into_iter()
            .flat_map(|result| result.map_err(|error| self.warn(format!("left out of the search: {error}"))))
            .flatten()
            .collect())
    }

    /// The entry for a spec. A bare name is looked for in every index and the catalog.
    pub fn entry_for(&self, set: &Set, spec: Spec) -> Result<Entry> {
        let as_host = |host, target: &str| Entry::from_spec(Spec { host, target: target.to_owned(), ..spec.clone() });
        let invalid = |error: plugset_manifest::set::SpecError| {
            Error::from(
                plugset_manifest::Error::in_file(
                    plugset_manifest::set::strip_credentials(&spec.target),
                    error.to_string(),
                )
                .with_hint(plugset_manifest::Explain::hint(&error)),
            )
        };
        let name = spec.target.as_str();
        let is_in_named_index = name.split_once('/').is_some_and(|(index, _)| index_names(set).contains(&index));
        let is_bare = plugset_manifest::relpath::is_safe_name(name) && as_host(None, name).is_err();
        if spec.host.is_some() || !is_bare {
            return as_host(spec.host.or(is_in_named_index.then_some(Host::Kubectl)), name).map_err(invalid);
        }
        Fetcher::new(self, set);
        let in_indexes = index_names(set).into_iter().map(|index| self.index_offers(set, index, true));
        let in_catalog = catalog::releases(self, set, name).map(|releases| {
            let offer = Offer {
                host: Host::Grafana,
                name: name.to_owned(),
                version: String::new(),
                description: String::new(),
                available: true,
            };
            releases.first().map(|_| offer).into_iter().collect()
        });
        let (reached, unreached): (Vec<_>, Vec<_>) = in_indexes.chain([in_catalog]).partition(Result::is_ok);
        if reached.is_empty() {
            return Err(Error::Several(unreached.into_iter().filter_map(Result::err).collect()));
        }
        unreached
            .into_iter()
            .filter_map(Result::err)
            .for_each(|error| self.warn(format!("`{name}` was not looked for everywhere: {error}")));
        let mut offers: Vec<Offer> = reached.into_iter().flatten().flatten().collect();
        let label = |offer: &Offer| format!("{}:{}", offer.host, offer.name);
        let short = |offer: &Offer| offer.name.rsplit('/').next().unwrap_or_default().to_owned();
        match offers.iter().filter(|offer| short(offer) == name).collect::<Vec<_>>()[..] {
            [only] => as_host(Some(only.host), &only.name).map_err(invalid),
            [] => {
                offers.extend(self.catalog_offers(set).unwrap_or_default());
                let shorts: Vec<_> = offers.iter().map(short).collect();
                let nearest = text::nearest(name, shorts.iter().map(String::as_str))
                    .and_then(|near| offers.iter().find(|offer| short(offer) == near))
                    .cloned();
                let suggestion = nearest
                    .or_else(|| rank(offers, &[name.to_owned()]).into_iter().next())
                    .map(|offer| format!("did you mean `{}`?", label(&offer)));
                Err(Error::NotFound { place: "the Krew index or Grafana catalog".to_owned(), suggestion }.about(name))
            }
            ref several => Err(Error::Ambiguous {
                name: name.to_owned(),
                options: several.iter().map(|offer| label(offer)).collect(),
            }),
        }
    }

    /// What an entry would be locked as, downloading only what its source does not tell.
    pub fn describe(&self, set: &Set, entry: &Entry) -> Result<Locked> {
        let fetcher = Fetcher::new(self, set);
        let described = || {
            if let Source::Index { index } = &entry.source {
                self.known_index(set, index)?;
            }
            let inspect = entry.source.key_and_value().is_some();
            resolve::look_up(
                &fetcher,
                &Query { entry, preferred: None, inspect, takes_delisted: entry.version.is_some() },
            )
        };
        described().map_err(|error| error.about_entry(entry))
    }

    /// Opens an index of the set, from the cached copy unless that is old.
    fn known_index(&self, set: &Set, index: &str) -> Result<std::sync::Arc<Index>> {
        if !index_names(set).contains(&index) {
            return Err(Error::unusable_but(
                format!("there is no index `{index}`"),
                "name it under `indexes` in the set",
            ));
        }
        Index::open(self, &index::location(set, index), FRESH_FOR)
    }

    /// Every version that the entry's source has, newest first. `locked` is what [`Self::describe`] gave.
    pub fn versions(&self, set: &Set, entry: &Entry, locked: &Locked) -> Result<Vec<String>> {
        let name = entry.name.as_deref().unwrap_or_default();
        Ok(match (&entry.source, &locked.source.git, &locked.source.oci) {
            (Source::Index { index }, ..) => resolve::newest_first(
                self.known_index(set, index)?.revisions(self, name)?.into_iter().map(|(_, each)| each.spec.version),
            ),
            (Source::Catalog, ..) => {
                catalog::releases(self, set, name)?.into_iter().map(|release| release.version).collect()
            }
            (Source::Github(repository), ..) => {
                let all = github::releases(self, &Entry { version: None, ..entry.clone() }, repository)?;
                resolve::newest_first(all.iter().map(|release| release.version().to_owned()))
            }
            (_, Some(url), _) => git::versions(&self.mirror(url).refs()?),
            (.., Some(url)) => oci::tags(self, url)?,
            _ => vec![locked.version.clone()],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_rank_above_descriptions_and_those_above_loose_matches() {
        let offer = |name: &str, description: &str| Offer {
            host: Host::Kubectl,
            name: name.to_owned(),
            version: String::new(),
            description: description.to_owned(),
            available: true,
        };
        let all = vec![
            offer("a-big-tree-x", ""),
            offer("t-r-e-e", ""),
            offer("ls", "Shows a Tree"),
            offer("tree", ""),
            offer("treeview", ""),
            offer("other", ""),
        ];
        let names =
            |word: &str| rank(all.clone(), &[word.to_owned()]).into_iter().map(|each| each.name).collect::<Vec<_>>();
        assert_eq!(names("tree"), ["tree", "treeview", "a-big-tree-x", "ls", "t-r-e-e"]);
        assert_eq!(names("ohter"), ["other"]);
    }
}
