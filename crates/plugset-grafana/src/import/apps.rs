//! Finds the app that a panel or data source comes inside of. The catalog lists only the app.

use std::cmp::Reverse;

use plugset_lint::input::Files;
use plugset_manifest::set::{Entry, Source};
use plugset_store::parallel;
use plugset_sync::fetch::Fetcher;
use plugset_sync::lock::Origin;
use plugset_sync::resolve::{Query, source};

use crate::found::{self, Plugin};
use crate::{Grafana, HOST, catalog, install};

/// How many apps are downloaded at most, to look for one id.
const MOST_TRIED: usize = 3;
const LOOKUPS_AT_ONCE: usize = 8;
/// Words that so many ids have that they tell nothing.
const COMMON_WORDS: [&str; 4] = ["grafana", "app", "panel", "datasource"];

/// For each id, the app that has it inside, if there is one: among the installed plugins, else in the catalog.
pub(super) fn around_each(fetcher: &Fetcher<'_>, ids: &[&String]) -> Vec<Option<String>> {
    let dir = fetcher.engine.dirs.host(HOST).unwrap_or_default();
    let installed = found::all(Files::Disk(&dir));
    parallel::map(ids, LOOKUPS_AT_ONCE, |id| {
        outer_of(id, &installed).or_else(|| in_catalog(fetcher, id))
    })
}

fn outer_of(id: &str, plugins: &[Plugin]) -> Option<String> {
    let inner = plugins
        .iter()
        .find(|each| each.id() == id && !each.is_top_level())?;
    let outer = plugins.iter().find(|each| each.dir == inner.top_dir)?;
    Some(outer.id().to_owned())
}

fn in_catalog(fetcher: &Fetcher<'_>, id: &str) -> Option<String> {
    if !catalog::releases(fetcher.engine, fetcher.set, id)
        .ok()?
        .is_empty()
    {
        return None;
    }
    let mut likely = likely_apps(fetcher, id).into_iter().take(MOST_TRIED);
    likely.find(|app| plugins_of(fetcher, app).is_some_and(|all| outer_of(id, &all).is_some()))
}

/// The catalog's apps that share words with `id`, the most alike first.
fn likely_apps(fetcher: &Fetcher<'_>, id: &str) -> Vec<String> {
    let listed = catalog::listing(fetcher.engine, fetcher.set).unwrap_or_default();
    let shared_words = |app: &str| {
        let telling = id.split('-').filter(|word| !COMMON_WORDS.contains(word));
        telling
            .filter(|word| app.split('-').any(|each| each == *word))
            .count()
    };
    let mut apps: Vec<String> = listed.into_iter().map(|each| each.slug).collect();
    apps.retain(|slug| slug.ends_with("-app") && shared_words(slug) > 0);
    apps.sort_by_cached_key(|app| (Reverse(shared_words(app)), app.len()));
    apps
}

fn plugins_of(fetcher: &Fetcher<'_>, app: &str) -> Option<Vec<Plugin>> {
    let entry = Entry::new(HOST, Some(app), Source::Catalog);
    let query = Query::new(&Grafana, &entry);
    let mut locked = catalog::resolve(fetcher, &query, Origin::default()).ok()?;
    source::inspect_artifacts(fetcher, &query, &mut locked).ok()?;
    let own = &fetcher.engine.platform;
    let other = locked.artifacts.first()?.platform.as_ref();
    let platform = other
        .filter(|_| locked.artifact(own).is_err())
        .unwrap_or(own);
    let tree = install::package(&fetcher.files(&locked, platform).ok()?).ok()?;
    Some(found::plugins_in(Files::Tree(&tree), ""))
}
