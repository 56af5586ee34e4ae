//! Edits a set's text in place, so that its comments, order and encoding stay.
//!
//! Each edit changes only the bytes of one entry, and is read back before it counts.

use std::path::{Path, PathBuf};

use plugset_manifest::doc::{self, Document, Node, Source, Value, yaml_scalar};
use plugset_manifest::set::{self, Entry, Set};
use plugset_manifest::{Host, Platform};

use super::splice::{Splice, Text};
use crate::{Error, Result};

/// What a new set holds.
pub const TEMPLATE: &str = "\
# Plugins for kubectl, Helm, Restish and Grafana. `plugset sync` installs them.
# An entry is HOST:NAME[@VERSION] or HOST:URL-OR-PATH[@VERSION].
plugins:
";

pub struct Editor {
    path: PathBuf,
    /// The file as it was read, for its encoding.
    original: Source,
    document: Document,
    set: Set,
    is_new: bool,
}

/// An entry without its place in the file.
fn bare(entry: &Entry) -> Entry {
    Entry {
        item: 0,
        position: None,
        ..entry.clone()
    }
}

/// `new`, with what only `old` says of how and where to install. A version or checksum is its source's alone.
fn merged(old: &Entry, new: &Entry) -> Entry {
    let is_same_source = old.source == new.source;
    Entry {
        name: new.name.clone().or_else(|| old.name.clone()),
        version: new
            .version
            .clone()
            .or_else(|| old.version.clone().filter(|_| is_same_source)),
        asset: new
            .asset
            .clone()
            .or_else(|| old.asset.clone().filter(|_| is_same_source)),
        sha256: new
            .sha256
            .clone()
            .or_else(|| old.sha256.clone().filter(|_| is_same_source)),
        hooks: if new.hooks == set::Hooks::default() {
            old.hooks
        } else {
            new.hooks
        },
        platforms: if new.platforms.is_empty() {
            old.platforms.clone()
        } else {
            new.platforms.clone()
        },
        signed: new.signed.or(old.signed),
        groups: if new.groups.is_empty() {
            old.groups.clone()
        } else {
            new.groups.clone()
        },
        completion: new.completion || old.completion,
        ..new.clone()
    }
}

/// The scalar of an item that is written as `HOST:TARGET` or `HOST: TARGET`.
fn spec_of(item: &Node) -> Option<&Node> {
    match (&item.value, item.entries()) {
        (Value::Scalar(_), _) => Some(item),
        (_, [only]) if only.key.parse::<Host>().is_ok() => Some(&only.value),
        _ => None,
    }
}

fn without_version(spec: &Node, has_version: bool) -> &str {
    let text = spec.as_text().unwrap_or_default().trim_end();
    let split = text
        .rsplit_once('@')
        .filter(|(_, version)| has_version || *version == "latest");
    split.map_or(text, |(target, _)| target)
}

impl Editor {
    /// Opens the set at `path`, or starts one if there is none.
    pub fn open(path: &Path) -> Result<Self> {
        let is_new = !path.exists();
        let bytes = if is_new {
            TEMPLATE.into()
        } else {
            doc::read_limited(path, doc::MAX_BYTES)?
        };
        Ok(Self {
            is_new,
            ..Self::from_bytes(path, &bytes)?
        })
    }

    /// A set that will be written to `path`.
    pub fn from_bytes(path: &Path, bytes: &[u8]) -> Result<Self> {
        let document = Document::yaml(&path.display().to_string(), bytes)?;
        Ok(Self {
            path: path.to_owned(),
            original: document.source.clone(),
            set: Set::parse(path, &document)?,
            document,
            is_new: true,
        })
    }

    pub fn set(&self) -> &Set {
        &self.set
    }

    /// The file's new bytes, if it needs writing.
    pub fn bytes(&self) -> Option<Vec<u8>> {
        (self.is_new || self.text() != self.original.text)
            .then(|| self.original.encode(self.text()))
    }

    fn text(&self) -> &str {
        &self.document.source.text
    }

    fn cannot(&self) -> Error {
        Error::CannotEdit(self.path.clone())
    }

    /// Makes the edit, and keeps the result if its entries are `expected`.
    fn splice(&mut self, edit: Option<Splice>, expected: &[Entry]) -> Result<()> {
        let text = edit.ok_or_else(|| self.cannot())?.applied_to(self.text());
        let document = Document::yaml(&self.document.source.name, text.as_bytes())
            .map_err(|_| self.cannot())?;
        let set = Set::parse(&self.path, &document)?;
        if !set.entries.iter().map(bare).eq(expected.iter().map(bare)) {
            return Err(self.cannot());
        }
        (self.document, self.set) = (document, set);
        Ok(())
    }

    /// Adds an item to the top-level list or mapping under `key`. `block` and `flow` are its two spellings.
    fn append(&mut self, key: &str, block: &str, flow: &str, expected: &[Entry]) -> Result<()> {
        let (text, root) = (Text(self.text()), &self.document.root);
        let find = |key: &str| root.entries().iter().find(|entry| entry.key == key);
        let edit = match find(key) {
            Some(entry) => text.append_item(root, entry, block, flow),
            None => Some(text.insert_key(key, block, find("plugins"))),
        };
        self.splice(edit, expected)
    }

    /// The index of the entry for the same plugin; of several, the one for this machine.
    pub fn position_of(&self, entry: &Entry) -> Option<usize> {
        let is_alike =
            |each: &Entry| each.is_same_plugin(entry) && each.shares_a_platform_with(entry);
        let alike = self
            .set
            .entries
            .iter()
            .enumerate()
            .filter(|(_, each)| is_alike(each));
        alike
            .min_by_key(|(_, each)| !each.applies_to(&Platform::current()))
            .map(|(at, _)| at)
    }

    /// Adds an entry. If the set has its plugin already, that takes its version, if it has one.
    /// Says whether the entry is new.
    pub fn add(&mut self, entry: &Entry) -> Result<bool> {
        if let Some(at) = self.position_of(entry) {
            let old = self.set.entries[at].clone();
            let merged = merged(&old, entry);
            if bare(&Entry {
                version: old.version.clone(),
                ..merged.clone()
            }) != bare(&old)
            {
                self.remove(at)?;
                return self.add(&merged).map(|_| false);
            }
            return entry
                .version
                .as_deref()
                .map_or(Ok(()), |version| self.set_version(at, version))
                .map(|()| false);
        }
        let line = entry.to_yaml();
        let flow = if line.starts_with(['"', '{']) {
            line.clone()
        } else {
            format!("\"{line}\"")
        };
        self.append(
            "plugins",
            &format!("- {line}"),
            &flow,
            &[self.set.entries.as_slice(), std::slice::from_ref(entry)].concat(),
        )
        .map(|()| true)
    }

    pub fn add_index(&mut self, name: &str, url: &str) -> Result<()> {
        match self.set.indexes.get(name) {
            Some(present) if set::strip_credentials(present) == set::strip_credentials(url) => {
                return Ok(());
            }
            Some(present) if self.set.resolve(present) == self.set.resolve(url) => return Ok(()),
            Some(_) => {
                return Err(Error::OtherIndex {
                    name: name.to_owned(),
                    url: set::strip_credentials(url),
                });
            }
            None => {}
        }
        let (name, expected) = (yaml_scalar(name), self.set.entries.clone());
        self.append(
            "indexes",
            &format!("{name}: {}", yaml_scalar(url)),
            &format!("{name}: {}", serde_json::Value::from(url)),
            &expected,
        )
    }

    /// Gives a top-level key a text as its value.
    pub fn set_setting(&mut self, key: &str, value: &str) -> Result<()> {
        let edit = Text(self.text()).set_setting(&self.document.root, key, value);
        self.splice(edit, &self.set.entries.clone())
    }

    fn list(&self) -> &Node {
        self.document
            .root
            .get("plugins")
            .unwrap_or(&self.document.root)
    }

    /// Removes the entry at `index`, with any comment on its own lines. Comments above it stay.
    pub fn remove(&mut self, index: usize) -> Result<()> {
        let mut expected = self.set.entries.clone();
        let edit = Text(self.text()).remove_item(self.list(), expected.remove(index).item);
        self.splice(edit, &expected)
    }

    /// Gives the entry at `index` another version.
    pub fn set_version(&mut self, index: usize, version: &str) -> Result<()> {
        let mut expected = self.set.entries.clone();
        let entry = &mut expected[index];
        // Only for a URL can `latest` be a tag. For any other source it reads as no version.
        let is_version = version != "latest" || matches!(entry.source, set::Source::Url(_));
        let had_version =
            std::mem::replace(&mut entry.version, is_version.then(|| version.to_owned())).is_some();
        let (text, item) = (Text(self.text()), &self.list().items()[entry.item]);
        let edit = match spec_of(item) {
            Some(spec) => Some(text.replace_scalar(
                spec,
                &format!("{}@{version}", without_version(spec, had_version)),
            )),
            None => text.set_key(item, "version", version),
        };
        self.splice(edit, &expected)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn editor(text: &str) -> Editor {
        Editor::from_bytes(Path::new("plugins.yaml"), text.as_bytes()).unwrap()
    }

    fn entry(spec: &str) -> Entry {
        Entry::from_spec(spec.parse().unwrap()).unwrap()
    }

    #[test]
    fn an_entry_is_added_to_any_layout() {
        plugset_manifest::sample_hosts::register();
        let cases = [
            ("", "plugins:\n  - kubectl:b\n"),
            ("helm: 3", "helm: 3\nplugins:\n  - kubectl:b\n"),
            (
                "plugins: [] # none\nhelm: 3\n",
                "plugins: # none\n  - kubectl:b\nhelm: 3\n",
            ),
            (
                "plugins:\n- kubectl:a # why\n\n# next\nhelm: 3\n",
                "plugins:\n- kubectl:a # why\n- kubectl:b\n\n# next\nhelm: 3\n",
            ),
            (
                "plugins:\n    - path: x\n      hooks: no",
                "plugins:\n    - path: x\n      hooks: no\n    - kubectl:b\n",
            ),
            (
                "plugins: [kubectl:a]\n",
                "plugins: [kubectl:a, \"kubectl:b\"]\n",
            ),
            ("{\"plugins\": []}", "{\"plugins\": [\"kubectl:b\"]}"),
            (
                "\u{feff}plugins:\r\n",
                "\u{feff}plugins:\r\n  - kubectl:b\r\n",
            ),
        ];
        for (before, after) in cases {
            let mut edited = editor(before);
            edited.add(&entry("kubectl:b")).unwrap();
            assert_eq!(String::from_utf8(edited.bytes().unwrap()).unwrap(), after);
        }
    }

    #[test]
    fn a_version_changes_in_the_style_it_was_written_in() {
        plugset_manifest::sample_hosts::register();
        let mut edited = editor(
            "plugins:\n  - 'kubectl:a@1' # x\n  - krew: b\n  - {path: c}\n  - path: d # y\n  - path: e\n    version: \"1\"\n",
        );
        (0..5).for_each(|index| edited.set_version(index, "2.0.0").unwrap());
        let expected = "plugins:\n  - 'kubectl:a@2.0.0' # x\n  - krew: b@2.0.0\n  - {path: c, version: 2.0.0}\n  - path: d # y\n    version: 2.0.0\n  - path: e\n    version: \"2.0.0\"\n";
        assert_eq!(edited.text(), expected);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn edits_keep_every_comment_line_and_adding_then_removing_changes_nothing(
            styles in prop::collection::vec(0..5usize, 1..5),
            indent in " {0,4}",
            victim: prop::sample::Index,
        ) {
            let item = |(at, style): (usize, &usize)| {
                let forms = [format!("kubectl:p{at} # same line"), format!("\"kubectl:p{at}@1\""), format!("{{ path: p{at} }}"), format!("path: p{at}\n{indent}  platforms:\n{indent}    - linux"), format!("\n{indent}  path: p{at}")];
                format!("{indent}# comment {at}\n{indent}- {}\n", forms[*style])
            };
            let text = format!("# top\nplugins:\n{}\n# end\nhelm: 3\n", styles.iter().enumerate().map(item).collect::<String>());
            let mut edited = editor(&text);
            edited.add(&entry("grafana:new@^1")).unwrap();
            edited.remove(styles.len()).unwrap();
            prop_assert_eq!(edited.text(), &text);
            edited.set_version(victim.index(styles.len()), ">=1 <2").unwrap();
            edited.remove(victim.index(styles.len())).unwrap();
            let comments = |text: &str| text.lines().filter(|line| line.trim_start().starts_with('#')).map(str::to_owned).collect::<Vec<_>>();
            prop_assert_eq!(comments(edited.text()), comments(&text));
            prop_assert_eq!(edited.set().entries.len(), styles.len() - 1);
        }
    }
}
