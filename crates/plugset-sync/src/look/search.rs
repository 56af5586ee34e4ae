//! What the indexes and the catalog offer, and what a source says of one plugin.

use std::path::Path;

use plugset_manifest::listed::Listed;
use plugset_manifest::set::{Entry, Set, Source, Spec, strip_credentials};
use plugset_manifest::{Explain, Host, Listing, relpath, text};
use plugset_store::parallel;

use crate::lock::{About, Locked};
use crate::resolve::api::FRESH_FOR;
use crate::resolve::{Query, git, github, listed, oci, source};
use crate::{Error, Inspector, Manager, Offer, Result};

/// How well `word` matches, higher being better; `None` if it does not.
fn score(word: &str, name: &str, description: &str) -> Option<usize> {
    let short = name.rsplit('/').next().unwrap_or(name);
    let closeness = 99 - short.len().min(99);
    let starts_a_word = |text: &str| {
        text.split(|c: char| !c.is_alphanumeric())
            .any(|each| each.starts_with(word))
    };
    let mut letters = name.chars();
    Some(match () {
        () if short == word || name == word => 900,
        () if short.starts_with(word) => 800 + closeness,
        () if name.contains(word) => 600 + 100 * usize::from(starts_a_word(name)) + closeness,
        () if description.contains(word) => 400 + 100 * usize::from(starts_a_word(description)),
        () if word.len() > 3
            && short.len().abs_diff(word.len()) < 3
            && text::nearest(word, [short]).is_some() =>
        {
            300 + closeness
        }
        () if word.chars().all(|wanted| letters.any(|c| c == wanted)) => 100 + closeness,
        () => return None,
    })
}

/// The offers that match every word, best first. With no words it is all of them.
pub fn rank(offers: Vec<Offer>, words: &[String]) -> Vec<Offer> {
    best_first(offers.into_iter(), words)
}

fn best_first(offers: impl Iterator<Item = Offer>, words: &[String]) -> Vec<Offer> {
    let words: Vec<String> = words
        .iter()
        .flat_map(|each| each.split_whitespace())
        .map(str::to_lowercase)
        .collect();
    let total = |offer: &Offer| {
        let (name, description) = (offer.name.to_lowercase(), offer.description.to_lowercase());
        words
            .iter()
            .map(|word| score(word, &name, &description))
            .sum::<Option<usize>>()
    };
    let mut scored: Vec<_> = offers
        .filter_map(|offer| Some((total(&offer)?, offer)))
        .collect();
    scored.sort_by(|(a, first), (b, second)| b.cmp(a).then_with(|| first.name.cmp(&second.name)));
    scored.into_iter().map(|(_, offer)| offer).collect()
}

fn label(offer: &Offer) -> String {
    format!("{}:{}", offer.host, offer.name)
}

/// The name without its index.
fn short_name(offer: &Offer) -> &str {
    offer.name.rsplit('/').next().unwrap_or_default()
}

fn hosts_with_names() -> impl Iterator<Item = Host> {
    Host::all()
        .iter()
        .copied()
        .filter(|host| host.facts().listing() == Listing::Names)
}

/// A list knows no versions: they come from the plugin's source.
fn offer_of(name: String, listed: Listed) -> Offer {
    Offer {
        host: listed.entry.host,
        name,
        version: String::new(),
        description: listed.description,
        available: true,
    }
}

fn built_in_offers(host: Host) -> impl Iterator<Item = Offer> {
    Listed::built_in(host).map(|each| offer_of(each.name.clone(), each))
}

fn entry_of(spec: Spec) -> Result<Entry> {
    let shown = strip_credentials(&spec.target);
    Entry::from_spec(spec).map_err(|error| {
        plugset_manifest::Error::in_file(shown, error.to_string())
            .with_hint(error.hint())
            .into()
    })
}

impl Manager<'_> {
    /// The set's indexes and catalog, each with its host.
    fn listings(&self, set: &Set) -> Vec<(&'static dyn Inspector, String)> {
        // This learns the logins that the set's entries have.
        self.fetcher(set);
        let of_host = |host: &'static dyn Inspector| {
            host.listings(set).into_iter().map(move |name| (host, name))
        };
        self.inspectors
            .all()
            .iter()
            .copied()
            .flat_map(of_host)
            .collect()
    }

    /// What the set's indexes, its catalog and the built-in lists offer under `words`, best first. One that cannot be
    /// reached is a warning, unless all are and nothing else matches.
    pub fn search(&self, set: &Set, host: Option<Host>, words: &[String]) -> Result<Vec<Offer>> {
        let is_meant = |name: &str| host.is_none_or(|host| host.as_str() == name);
        let mut listings = self.listings(set);
        listings.retain(|(owner, _)| is_meant(owner.name()));
        let by_name: Vec<Host> = hosts_with_names()
            .filter(|each| is_meant(each.as_str()))
            .collect();
        if let Some(host) = host.filter(|_| listings.is_empty() && by_name.is_empty()) {
            return Err(Error::NoListing(host));
        }
        let mut answers = parallel::map(&listings, listings.len(), |(host, listing)| {
            host.offers(self, set, listing)
        });
        for (host, index) in by_name
            .iter()
            .flat_map(|host| set.indexes.keys().map(move |index| (*host, index)))
        {
            answers.push(self.offers_by_name(set, host, index));
        }
        let built_in = best_first(by_name.into_iter().flat_map(built_in_offers), words);
        if !built_in.is_empty() {
            answers.push(Ok(built_in));
        }
        let answers = self.unless_all_failed(answers, "left out of the search")?;
        Ok(best_first(answers.into_iter().flatten(), words))
    }

    /// All that [`Self::search`] could find.
    pub fn offers(&self, set: &Set, host: Option<Host>) -> Result<Vec<Offer>> {
        self.search(set, host, &[])
    }

    /// The plugins of a host such as Helm in one of the set's indexes.
    fn offers_by_name(&self, set: &Set, host: Host, index: &str) -> Result<Vec<Offer>> {
        let listed = listed::all_in(self, set, host, index)?.into_iter();
        Ok(listed
            .map(|each| offer_of(format!("{index}/{}", each.name), each))
            .collect())
    }

    /// The answers that came. Each failure is a warning that starts with `effect`.
    fn unless_all_failed<T>(&self, answers: Vec<Result<T>>, effect: &str) -> Result<Vec<T>> {
        if answers.iter().all(Result::is_err) {
            return Error::gather(answers);
        }
        let mut failures: Vec<String> = answers
            .iter()
            .filter_map(|answer| Some(answer.as_ref().err()?.to_string()))
            .collect();
        failures.sort();
        failures.dedup();
        failures
            .iter()
            .for_each(|failure| self.warn(format!("{effect}: {failure}")));
        Ok(answers.into_iter().flatten().collect())
    }

    /// The entry for a spec. A bare name is looked for in every index and the catalog.
    pub fn entry_for(&self, set: &Set, spec: Spec) -> Result<Entry> {
        let is_bare = spec.host.is_none()
            && relpath::is_safe_name(&spec.target)
            && entry_of(spec.clone())
                .ok()
                .is_none_or(|entry| entry.source.key_and_value().is_none());
        if is_bare {
            let offer = self.only_offer(set, &spec.target)?;
            return self.entry_for(
                set,
                Spec {
                    host: Some(offer.host),
                    target: offer.name,
                    ..spec
                },
            );
        }
        let has_index = |host: &Host| {
            let indexes = self.inspectors.get(*host).listings(set);
            spec.target
                .split_once('/')
                .is_some_and(|(index, _)| indexes.iter().any(|each| each == index))
        };
        let host = spec
            .host
            .or_else(|| Host::with_listing(Listing::Indexes).filter(has_index));
        let entry = entry_of(Spec { host, ..spec })?;
        let is_path_here = matches!(&entry.source, Source::Path(path) if Path::new(path).exists());
        Ok(if is_path_here {
            entry
        } else {
            set.with_index(entry)
        })
    }

    fn only_offer(&self, set: &Set, name: &str) -> Result<Offer> {
        let answers = self
            .listings(set)
            .into_iter()
            .map(|(host, listing)| host.offer(self, set, &listing, name));
        let answers: Vec<_> = answers.collect();
        let is_known_to_none = answers.iter().all(|answer| matches!(answer, Ok(None)));
        let answers =
            self.unless_all_failed(answers, &format!("`{name}` was not looked for everywhere"))?;
        let mut offers: Vec<Offer> = answers.into_iter().flatten().collect();
        // A bare name means a plugin of Helm or Restish only where it can mean nothing else.
        for host in hosts_with_names().filter(|_| is_known_to_none) {
            offers.extend(
                Listed::find_built_in(host, name).map(|each| offer_of(each.name.clone(), each)),
            );
            for index in set.indexes.keys() {
                offers.extend(
                    self.offers_by_name(set, host, index)?
                        .into_iter()
                        .filter(|offer| short_name(offer) == name),
                );
            }
        }
        match offers.as_slice() {
            [only] => Ok(only.clone()),
            [] => {
                let suggestion = self
                    .nearest_offer(set, name)
                    .map(|offer| format!("did you mean `{}`?", label(&offer)));
                Err(Error::NotFound {
                    place: "the Krew index or Grafana catalog".to_owned(),
                    suggestion,
                }
                .about(name))
            }
            _ => Err(Error::Ambiguous {
                name: name.to_owned(),
                options: offers.iter().map(label).collect(),
            }),
        }
    }

    fn nearest_offer(&self, set: &Set, name: &str) -> Option<Offer> {
        let listings = self.listings(set).into_iter();
        let offers: Vec<Offer> = listings
            .flat_map(|(host, listing)| host.offers(self, set, &listing).unwrap_or_default())
            .chain(hosts_with_names().flat_map(built_in_offers))
            .collect();
        // A program is called `kubectl-stern`, and its plugin `stern`.
        let is_its_program =
            |offer: &&Offer| name == format!("{}-{}", offer.host, short_name(offer));
        if let Some(offer) = offers.iter().find(is_its_program) {
            return Some(offer.clone());
        }
        match text::nearest_name(name, offers.iter().map(short_name)) {
            Some(near) => offers
                .iter()
                .find(|offer| short_name(offer) == near)
                .cloned(),
            None => rank(offers, &[name.to_owned()]).into_iter().next(),
        }
    }

    /// What an entry would be locked as, downloading only what its source does not tell.
    pub fn describe(&self, set: &Set, entry: &Entry) -> Result<Locked> {
        let query = Query {
            inspect: !matches!(entry.source, Source::Index { .. } | Source::Catalog),
            takes_delisted: entry.version.is_some(),
            takes_old_news: true,
            ..Query::new(self.lookups.get(entry.host), entry)
        };
        let describe = || {
            let mut locked = source::resolve(&self.fetcher(set), &query)?;
            if matches!(entry.source, Source::Listed { .. }) {
                let summary = listed::find(self, set, entry, FRESH_FOR)?.description;
                locked.about = Some(About {
                    summary,
                    ..About::default()
                });
            }
            Ok(locked)
        };
        describe().map_err(|error: Error| error.about_entry(entry))
    }

    /// Every version that the entry's source has, newest first. `locked` is what [`Self::describe`] gave.
    pub fn versions(&self, set: &Set, entry: &Entry, locked: &Locked) -> Result<Vec<String>> {
        match (&entry.source, &locked.source.git, &locked.source.oci) {
            (Source::Index { .. } | Source::Catalog, ..) => {
                self.inspectors.get(entry.host).versions(self, set, entry)
            }
            (Source::Listed { .. }, None, None) => {
                let published =
                    listed::with_source(entry, listed::find(self, set, entry, FRESH_FOR)?);
                self.versions(set, &published, locked)
            }
            (Source::Github(repository), ..) => github::versions(self, entry, repository),
            (_, Some(url), _) => Ok(git::versions(&self.mirror(url).refs()?)),
            (.., Some(url)) => oci::tags(self, url),
            _ => Ok(vec![locked.version.clone()]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_rank_above_descriptions_and_those_above_loose_matches() {
        plugset_manifest::sample_hosts::register();
        let offer = |name: &str, description: &str| Offer {
            host: Host::all()[0],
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
        let names = |word: &str| {
            rank(all.clone(), &[word.to_owned()])
                .into_iter()
                .map(|each| each.name)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            names("tree"),
            ["tree", "treeview", "a-big-tree-x", "ls", "t-r-e-e"]
        );
        assert_eq!(names("ohter"), ["other"]);
    }
}
