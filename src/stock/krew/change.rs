//! `install`, `upgrade` and `uninstall`.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Read};
use std::path::PathBuf;
use std::process::ExitCode;

use plugset_krew::{HOST, manifest};
use plugset_manifest::doc::{self, Source as Text};
use plugset_manifest::set::{DEFAULT_INDEX, Entry, Source, is_valid_index_name};
use plugset_manifest::{dirs, text, version};

use super::{Krew, bad_name, display_name};
use crate::failure::{Failure, Outcome};
use crate::output::Level;
use crate::{stock, summary};

#[derive(Debug, clap::Args)]
pub struct Install {
    #[arg(value_name = "[INDEX/]NAME", conflicts_with = "detached")]
    names: Vec<String>,
    /// Install from this manifest file
    #[arg(long, group = "detached", value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// Install from the manifest at this URL
    #[arg(long, group = "detached", value_name = "URL")]
    manifest_url: Option<String>,
    /// Use this file in place of the manifest's download; its checksum must still match
    #[arg(long, requires = "detached", value_name = "FILE")]
    archive: Option<PathBuf>,
    #[command(flatten)]
    fetching: Fetching,
}

#[derive(Debug, clap::Args)]
pub struct Upgrade {
    names: Vec<String>,
    #[command(flatten)]
    fetching: Fetching,
}

#[derive(Debug, clap::Args)]
struct Fetching {
    /// Use the indexes as they were last fetched
    #[arg(long)]
    no_update_index: bool,
    /// Has no effect: netrc is always read
    #[arg(long)]
    enable_netrc: bool,
    /// The netrc file to read
    #[arg(long, value_name = "FILE")]
    netrc_file: Option<PathBuf>,
}

fn names_on_stdin() -> Result<Vec<String>, Failure> {
    let mut bytes = Vec::new();
    if !std::io::stdin().is_terminal() {
        std::io::stdin()
            .take(doc::MAX_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
    }
    Ok(Text::decode("stdin", &bytes, doc::MAX_BYTES)?
        .text
        .split_whitespace()
        .map(str::to_owned)
        .collect())
}

impl Krew<'_> {
    /// `needed` names the indexes that must be up to date, if any is to be updated.
    fn prepare(&mut self, fetching: &Fetching, needed: Option<&[&str]>) -> Result<(), Failure> {
        fetching
            .netrc_file
            .as_ref()
            .map(|path| self.manager.client.credentials().use_netrc(path))
            .transpose()?;
        self.manager.keep_indexes = fetching.no_update_index;
        let updates = !fetching.no_update_index && !self.manager.client.is_offline();
        needed.filter(|_| updates).map_or(Ok(()), |needed| {
            self.update_clones(|index| needed.contains(&index))
        })
    }

    /// Installs all at once. If that fails, each is tried alone, because in Krew one failure does not stop the rest.
    fn install_each(&self, entries: &[Entry], verb: &str) -> Vec<Failure> {
        match (
            stock::install(&self.manager, &self.set, entries.to_vec()),
            entries,
        ) {
            (Ok(done), _) => {
                done.changes.iter().for_each(|change| {
                    self.context
                        .status(&format!("{verb} plugin: {}", text::one_line(&change.name)))
                });
                summary::advise(self.context, &self.manager.dirs, &done);
                Vec::new()
            }
            (Err(_), [_, _, ..]) if !plugset_store::interrupt::requested() => entries
                .chunks(1)
                .flat_map(|one| self.install_each(one, verb))
                .collect(),
            (Err(error), _) => vec![error.into()],
        }
    }

    pub(super) fn install(&mut self, args: &Install) -> Outcome {
        let manifest = args
            .manifest
            .as_ref()
            .map(stock::absolute)
            .or_else(|| args.manifest_url.clone());
        let names = if args.names.is_empty() && manifest.is_none() {
            names_on_stdin()?
        } else {
            args.names.clone()
        };
        if names.is_empty() && manifest.is_none() {
            self.context.say(
                Level::Hint,
                "name the plugins to install, or give --manifest; --help says more",
            );
            return Ok(ExitCode::SUCCESS);
        }
        let named = names
            .iter()
            .map(|name| self.entry(name))
            .collect::<Result<Vec<_>, _>>()?;
        let needed: Vec<_> = names
            .iter()
            .map(|name| {
                name.split_once('/')
                    .map_or(DEFAULT_INDEX, |(index, _)| index)
            })
            .collect();
        self.prepare(&args.fetching, manifest.is_none().then_some(&needed))?;
        self.manager.archive = args.archive.as_ref().map(dirs::absolute);
        let mut present: Vec<String> = self.receipts()?.into_keys().collect();
        let mut entries = Vec::new();
        for entry in named
            .into_iter()
            .chain(manifest.map(|place| Entry::new(HOST, None, Source::Manifest(place))))
        {
            let name = self.manager.describe(&self.set, &entry)?.name;
            if present.contains(&name) {
                self.context.say(
                    Level::Warning,
                    &format!("skipping {name}: it is already installed"),
                );
            } else {
                present.push(name);
                entries.push(entry);
            }
        }
        let failures = if entries.is_empty() {
            Vec::new()
        } else {
            self.install_each(&entries, "Installed")
        };
        Ok(report(failures))
    }

    /// The index's version of an installed plugin, if that is newer.
    pub(super) fn newer(
        &self,
        name: &str,
        receipt: &manifest::Manifest,
    ) -> Result<Option<(Entry, String)>, Failure> {
        if receipt.index_name() == manifest::DETACHED || plugset_krew::is_plugset(&self.root, name)
        {
            return Ok(None);
        }
        let entry = self.entry(&format!("{}/{name}", receipt.index_name()))?;
        let offered = self.manager.describe(&self.set, &entry)?;
        offered
            .artifact(&self.manager.platform)
            .map_err(|error| error.about(offered.label()))?;
        Ok(version::is_newer(&offered.version, &receipt.spec.version)
            .then_some((entry, offered.version)))
    }

    /// Says so, if the plugin is one that no index upgrades.
    fn skips(&self, name: &str, receipt: &manifest::Manifest) -> bool {
        let reason = match receipt.index_name() {
            _ if plugset_krew::is_plugset(&self.root, name) => "plugset stands in for it",
            manifest::DETACHED => "it was installed from a manifest",
            _ => return false,
        };
        self.context
            .status(&format!("Skipping upgrade of {name}: {reason}"));
        true
    }

    /// The entry to upgrade a plugin with, if there is a newer version.
    fn upgrade_of(
        &self,
        name: &str,
        receipt: &manifest::Manifest,
    ) -> Result<Option<Entry>, Failure> {
        let newer = self.newer(name, receipt)?.map(|(entry, _)| entry);
        if newer.is_some() {
            self.context.status(&format!(
                "Upgrading plugin: {}",
                display_name(name, receipt.index_name())
            ));
        }
        Ok(newer)
    }

    pub(super) fn upgrade(&mut self, args: &Upgrade) -> Result<(), Failure> {
        check_plain_names(&args.names)?;
        let receipts = self.receipts()?;
        let concerned = receipts
            .iter()
            .filter(|(name, _)| args.names.is_empty() || args.names.contains(name));
        let needed: Vec<_> = concerned.map(|(_, receipt)| receipt.index_name()).collect();
        self.prepare(&args.fetching, Some(&needed))?;
        if args.names.is_empty() {
            self.upgrade_all(&receipts);
        }
        for name in &args.names {
            let receipt = receipts
                .get(name)
                .ok_or_else(|| stock::not_installed(HOST, name))?;
            if !self.skips(name, receipt) {
                let entry = self.upgrade_of(name, receipt)?.ok_or_else(|| {
                    Failure::new(
                        "already-newest",
                        format!("kubectl:{name}: the newest version is already installed"),
                    )
                })?;
                self.install_each(&[entry], "Upgraded")
                    .into_iter()
                    .try_for_each(Err)?;
            }
        }
        Ok(())
    }

    /// With no names, Krew goes on after a failure and exits with 0.
    fn upgrade_all(&self, receipts: &BTreeMap<String, manifest::Manifest>) {
        let (mut entries, mut failures) = (Vec::new(), Vec::new());
        for (name, receipt) in receipts
            .iter()
            .filter(|(name, receipt)| !self.skips(name, receipt))
        {
            match self.upgrade_of(name, receipt) {
                Ok(entry) => entries.extend(entry),
                Err(failure) => failures.push(failure),
            }
        }
        if !entries.is_empty() {
            failures.extend(self.install_each(&entries, "Upgraded"));
        }
        if !failures.is_empty() {
            report(failures);
            self.context
                .status("WARNING: Some plugins failed to upgrade. The errors above say why.");
        } else if entries.is_empty() {
            self.context
                .status("No plugin has a newer version to upgrade to.");
        }
    }

    pub(super) fn uninstall(&self, names: &[String]) -> Result<(), Failure> {
        check_plain_names(names)?;
        for name in names {
            if name == "krew" {
                return Err(
                    Failure::new("not-removable", "Krew does not uninstall itself").with_hint(
                        format!(
                            "delete {} to remove it and all its plugins",
                            self.root.display()
                        ),
                    ),
                );
            }
            stock::uninstall(&self.manager, HOST, name)?;
            self.context
                .status(&format!("Uninstalled plugin: {}", text::one_line(name)));
        }
        Ok(())
    }
}

/// Prints every failure, and gives the exit code for them.
fn report(failures: Vec<Failure>) -> ExitCode {
    failures
        .into_iter()
        .fold(ExitCode::SUCCESS, |_, failure| failure.report())
}

fn check_plain_names(names: &[String]) -> Result<(), Failure> {
    let Some(given) = names.iter().find(|name| !manifest::is_valid_name(name)) else {
        return Ok(());
    };
    Err(match given.split_once('/') {
        Some((index, name)) if is_valid_index_name(index) && manifest::is_valid_name(name) => {
            Failure::new(
                "bad-name",
                format!("this command does not take INDEX/PLUGIN: write `{name}`, not `{given}`"),
            )
        }
        _ => bad_name(given),
    })
}
