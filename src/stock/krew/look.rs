//! The commands that only print, in Krew's form.

use std::io::IsTerminal;

use plugset_krew::manifest;
use plugset_manifest::set::DEFAULT_INDEX;
use plugset_manifest::{Platform, text};
use plugset_sync::Inspector;

use super::{Krew, display_name};
use crate::failure::Failure;
use crate::output;

/// A table on a terminal, and otherwise only the first column with no header.
fn table_or_names<const N: usize>(
    header: [&str; N],
    mut rows: Vec<[String; N]>,
) -> Result<(), Failure> {
    rows.sort();
    let names = || {
        rows.iter()
            .map(|row| text::one_line(&row[0]))
            .collect::<Vec<_>>()
            .join("\n")
            + "\n"
    };
    Ok(output::print(&if std::io::stdout().is_terminal() {
        output::table(header, rows.clone())
    } else {
        names()
    })?)
}

impl Krew<'_> {
    pub(super) fn list(&self) -> Result<(), Failure> {
        let rows = self.receipts()?.into_iter().map(|(name, receipt)| {
            [
                display_name(&name, receipt.index_name()),
                receipt.spec.version,
            ]
        });
        table_or_names(["PLUGIN", "VERSION"], rows.collect())
    }

    pub(super) fn outdated(&mut self) -> Result<(), Failure> {
        self.manager.keep_indexes = true;
        let (mut rows, mut is_complete) = (
            Vec::new(),
            plugset_krew::unreadable_receipts(&self.root)?.is_empty(),
        );
        for (name, receipt) in self
            .receipts()?
            .iter()
            .filter(|(_, receipt)| receipt.index_name() != manifest::DETACHED)
        {
            match self.newer(name, receipt) {
                Ok(Some((_, newer))) => {
                    rows.push([
                        display_name(name, receipt.index_name()),
                        receipt.spec.version.clone(),
                        newer,
                    ]);
                }
                Ok(None) => {}
                Err(failure) => {
                    is_complete = false;
                    failure.warn(self.context);
                }
            }
        }
        if rows.is_empty() {
            self.context.status(if is_complete {
                "All plugins are up to date."
            } else {
                "No newer version was found among what could be checked."
            });
            return Ok(());
        }
        table_or_names(["PLUGIN", "INSTALLED", "AVAILABLE"], rows)
    }

    pub(super) fn search(&self, words: &[String]) -> Result<(), Failure> {
        let (receipts, wanted) = (self.receipts()?, words.concat().to_lowercase());
        let (mut rows, mut result) = (Vec::new(), Ok(()));
        for index in self.indexes() {
            // The other indexes are still searched.
            let offers = plugset_krew::Krew
                .offers(&self.manager, &self.set, index)
                .map_err(|error| result = Err(error.into()));
            for offer in offers.unwrap_or_default() {
                let name = offer.name.rsplit('/').next().unwrap_or_default();
                let whole = format!("{index}/{name}").to_lowercase();
                let mut letters = whole.chars();
                if !wanted.chars().all(|each| letters.any(|c| c == each))
                    && !offer
                        .description
                        .to_lowercase()
                        .replace(' ', "")
                        .contains(&wanted)
                {
                    continue;
                }
                let status = match receipts
                    .get(name)
                    .is_some_and(|receipt| receipt.index_name() == index)
                {
                    true => "yes".to_owned(),
                    false if offer.available => "no".to_owned(),
                    false => format!("unavailable on {}", self.manager.platform),
                };
                rows.push([
                    offer.name.clone(),
                    output::shortened(&offer.description, 50),
                    status,
                ]);
            }
        }
        rows.sort();
        if !rows.is_empty() {
            output::print(&output::table(["NAME", "DESCRIPTION", "INSTALLED"], rows))?;
        }
        result
    }

    pub(super) fn info(&self, name: &str) -> Result<(), Failure> {
        let locked = self.manager.describe(&self.set, &self.entry(name)?)?;
        let (about, artifact) = (
            locked.about.clone().unwrap_or_default(),
            locked.artifact(&self.manager.platform).ok().flatten(),
        );
        let barred: String = about
            .caveats
            .trim_end()
            .lines()
            .map(|line| format!(" | {line}\n"))
            .collect();
        let fields = [
            ("NAME: ", locked.name.clone()),
            ("INDEX: ", locked.source.index.clone().unwrap_or_default()),
            (
                "URI: ",
                artifact.map(|each| each.url.clone()).unwrap_or_default(),
            ),
            (
                "SHA256: ",
                artifact.map(|each| each.sha256.clone()).unwrap_or_default(),
            ),
            ("VERSION: ", locked.version.clone()),
            ("HOMEPAGE: ", about.homepage),
            ("DESCRIPTION: \n", about.description),
            (
                "CAVEATS:\n",
                if about.caveats.is_empty() {
                    String::new()
                } else {
                    format!("\\\n{barred}/")
                },
            ),
        ];
        let lines: String = fields
            .iter()
            .filter(|(_, value)| !value.is_empty())
            .map(|(label, value)| format!("{label}{value}\n"))
            .collect();
        Ok(output::print(&text::printable(&lines))?)
    }

    pub(super) fn version(&self) -> Result<(), Failure> {
        let path = |below: &str| {
            self.root
                .join(below)
                .components()
                .as_path()
                .to_string_lossy()
                .into_owned()
        };
        let Platform { os, arch } = &self.manager.platform;
        let rows = [
            (
                "GitTag",
                concat!("plugset-", env!("CARGO_PKG_VERSION")).to_owned(),
            ),
            ("GitCommit", "unknown".to_owned()),
            (
                "IndexURI",
                plugset_manifest::set::strip_credentials(&self.index_url(DEFAULT_INDEX)),
            ),
            ("BasePath", path("")),
            ("IndexPath", path("index/default")),
            ("InstallPath", path("store")),
            ("BinPath", path("bin")),
            ("DetectedPlatform", format!("{os}/{arch}")),
        ];
        Ok(output::print(&output::table(
            ["OPTION", "VALUE"],
            rows.map(|(option, value)| [option.to_owned(), value]),
        ))?)
    }
}
