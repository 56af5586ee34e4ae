//! Where a plugin that Helm installed came from. Helm keeps no record, so its directory has to tell.

use std::path::Path;

use plugset_manifest::doc::{self, Document, Node};
use plugset_manifest::listed::Listed;
use plugset_manifest::paths::Real;
use plugset_manifest::plugin_yaml::MANIFEST_FILE;
use plugset_manifest::set::{Entry, Repository, Source, UrlKind, strip_credentials};
use plugset_manifest::{Platform, version};
use plugset_store::tree::Tree;
use plugset_store::{git, scan};
use plugset_sync::Importing;
use plugset_sync::plan::Found;
use plugset_sync::stage::portable;

use crate::HOST;
use crate::install::contains;

fn entry(source: Source, version: Option<String>) -> Entry {
    Entry {
        version,
        ..Entry::new(HOST, None, source)
    }
}

fn ask_git(home: &Path, args: &[&str]) -> Option<String> {
    let answer = git::run(
        git::command(&home.join(".git")).args(args),
        "read the checkout",
    )
    .ok()?;
    Some(answer.trim().to_owned()).filter(|answer| !answer.is_empty())
}

/// The tag with the plugin's version among those that git lists with `option`; with `any`, else the highest.
fn tag(home: &Path, option: &str, found: &Found, any: bool) -> Option<String> {
    let tags = ask_git(home, &["tag", option, "HEAD"])?;
    let tags: Vec<&str> = tags.lines().collect();
    let own = tags.iter().find(|tag| version::same(tag, &found.version));
    own.or_else(|| version::pick(None, &tags, |tag| tag).filter(|_| any))
        .map(|tag| (*tag).to_owned())
}

/// The entry that installs just what is in the plugin's directory.
pub(super) fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let home = dir.join(&found.home);
    if home.is_symlink() {
        let target = home.real().map_err(|error| error.to_string())?;
        return Ok(entry(
            Source::Path(target.to_string_lossy().into_owned()),
            None,
        ));
    }
    let origin = ask_git(&home, &["config", "--get", "remote.origin.url"]).ok_or(
        "it is not a git checkout, and Helm keeps no record of where an archive came from",
    )?;
    let url = if UrlKind::of(&origin).is_some() {
        strip_credentials(&origin)
    } else {
        format!("file://{origin}")
    };
    let pin =
        tag(&home, "--points-at", found, true).or_else(|| ask_git(&home, &["rev-parse", "HEAD"]));
    Ok(entry(
        Source::Url(url),
        Some(pin.ok_or("its checkout has no commit")?),
    ))
}

/// An installed plugin, and its files.
struct Import<'a> {
    plugin: &'a Importing<'a>,
    files: Tree,
}

/// Like [`trace`], preferring a release to a commit and a name to a URL, and finding where an archive came from.
pub(super) fn entry_to_import(
    plugin: &Importing<'_>,
    traced: Result<Entry, String>,
) -> Result<Entry, String> {
    if traced.as_ref().is_ok_and(|entry| {
        Repository::of(&entry.source).is_none() || !matches!(entry.source, Source::Url(_))
    }) {
        return traced;
    }
    let files = scan::dir(&plugin.dir.join(&plugin.found.home), &|_| false).unwrap_or_default();
    let import = Import { plugin, files };
    match traced {
        Ok(entry) => Ok(import.of_checkout(entry)),
        Err(reason) => import.of_archive().ok_or_else(|| match import.namesakes().first() {
Some(listed) => format!("{reason}; if it is the public plugin of that name, `plugset add helm:{}` adds it", listed.name),
None => reason,
}),
    }
}

impl Import<'_> {
    fn warn(&self, message: &str) {
        self.plugin
            .engine
            .warn(format!("helm:{}: {message}", self.plugin.found.name));
    }

    fn by_name(listed: &Listed, version: Option<String>) -> Entry {
        Entry {
            version,
            ..Entry::new(HOST, Some(&listed.name), Source::Listed { index: None })
        }
    }

    fn namesakes(&self) -> Vec<Listed> {
        Listed::built_in(HOST)
            .filter(|listed| listed.own_name == self.plugin.found.name)
            .collect()
    }

    fn mentions(&self, text: &str) -> bool {
        self.files
            .files()
            .any(|(_, file)| contains(file, text.as_bytes()).unwrap_or(false))
    }

    fn of_checkout(&self, mut entry: Entry) -> Entry {
        let is_commit = |entry: &Entry| entry.version.as_deref().is_some_and(git::is_commit_id);
        if is_commit(&entry)
            && let Some(release) = tag(
                &self.plugin.dir.join(&self.plugin.found.home),
                "--merged",
                self.plugin.found,
                false,
            )
        {
            self.plugin.engine.note(format!("helm:{}: it was installed from a commit after {release}, and the set gets that release", self.plugin.found.name));
            entry.version = Some(release);
        }
        let repository = Repository::of(&entry.source).filter(|repository| repository.is_public);
        let is_it = |listed: &Listed| {
            let has_this_version =
                !is_commit(&entry) || matches!(listed.entry.source, Source::Url(_));
            has_this_version
                && repository
                    .as_ref()
                    .is_some_and(|repository| listed.is_from(repository))
        };
        if let Some(listed) = self.namesakes().into_iter().find(is_it) {
            return Self::by_name(&listed, entry.version);
        }
        let has_hook = portable::manifest(&self.files)
            .is_ok_and(|(manifest, _)| manifest.hook("install", &Platform::current()).is_some());
        if has_hook && (is_commit(&entry) || self.has_script_that_takes_latest()) {
            self.warn("its install hook may download the latest release whatever is pinned, so a later install may be refused; a `github:` entry would last");
        }
        entry
    }

    fn has_script_that_takes_latest(&self) -> bool {
        let is_script = |path: &str| path.ends_with(".sh") || path == MANIFEST_FILE;
        self.files.files().any(|(path, file)| {
            is_script(path) && contains(file, b"releases/latest").unwrap_or(false)
        })
    }

    /// The repository that a v1 manifest names.
    fn source_url(&self) -> Option<Repository> {
        let bytes = self.files.file(MANIFEST_FILE)?.read(doc::MAX_BYTES).ok()?;
        let document = Document::yaml(MANIFEST_FILE, &bytes).ok()?;
        let url = document.root.get("sourceURL").and_then(Node::as_text)?;
        Repository::of(&Source::Url(url.to_owned())).filter(|repository| repository.is_public)
    }

    /// A name alone proves nothing, because a private plugin may have the same.
    fn has_manifest_of(&self, guess: &Entry) -> bool {
        let published =
            (self.plugin.published)(guess).and_then(|files| portable::plugin_dir(&files.tree));
        let digest = |tree: &Tree| tree.file(MANIFEST_FILE).map(|file| file.digest);
        published.is_ok_and(|published| digest(&published) == digest(&self.files))
    }

    fn of_archive(&self) -> Option<Entry> {
        let Found { name, version, .. } = self.plugin.found;
        let pin = version::parse(version).map(|_| version.clone());
        let (namesakes, named) = (self.namesakes(), self.source_url());
        let is_shown = |listed: &&Listed| match (&named, listed.repository()) {
            (Some(named), _) => listed.is_from(named),
            (None, own) => own.is_some_and(|own| {
                self.mentions(&format!("{}/{}", own.owner.unwrap_or_default(), own.name))
            }),
        };
        if let Some(listed) = namesakes.iter().find(is_shown) {
            return Some(Self::by_name(listed, pin));
        }
        if let Some(Repository {
            owner: Some(owner),
            name,
            ..
        }) = named
        {
            return Some(entry(Source::Github(format!("{owner}/{name}")), pin));
        }
        // A manifest's version may lag behind its release's.
        let mut guesses = namesakes
            .iter()
            .flat_map(|listed| [pin.clone(), None].map(|pin| Self::by_name(listed, pin)));
        if let Some(checked) = guesses.find(|guess| self.has_manifest_of(guess)) {
            return Some(checked);
        }
        // Helm 4 keeps the archive beside the plugin.
        let kept = Some(self.plugin.dir.join(format!("{name}-{version}.tgz")))
            .filter(|path| path.is_file())?;
        self.warn("its entry names the archive that Helm kept, which only this machine has; give it the archive's URL");
        Some(entry(
            Source::Path(kept.to_string_lossy().into_owned()),
            None,
        ))
    }
}
