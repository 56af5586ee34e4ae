//! `update` and `index`.

use std::collections::BTreeSet;

use plugset_krew::{clones, manifest};
use plugset_manifest::set::{UrlKind, is_valid_index_name, strip_credentials};
use plugset_manifest::text;
use plugset_store::files;
use plugset_sync::Inspector;

use super::Krew;
use crate::failure::Failure;
use crate::{output, stock};

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Add an index
    Add { name: String, url: String },
    /// List the indexes
    #[command(visible_alias = "ls")]
    List,
    /// Remove an index
    #[command(visible_alias = "rm")]
    Remove {
        name: String,
        /// Also if plugins from it are installed, or it does not exist
        #[arg(long)]
        force: bool,
    },
}

/// A URL as it is, and a path made absolute.
fn location(given: &str) -> String {
    if UrlKind::of(given).is_some() {
        given.to_owned()
    } else {
        stock::absolute(given)
    }
}

impl Krew<'_> {
    /// The plugins in the root's clone of an index, if it has one.
    fn names_in(&self, index: &str) -> Option<BTreeSet<String>> {
        clones::filled(&self.root, index)?;
        let offers = plugset_krew::Krew
            .offers(&self.manager, &self.set, index)
            .ok()?;
        Some(offers.into_iter().map(|offer| offer.name).collect())
    }

    /// Updates every index that answers. That one does not is an error only if it `is_needed`.
    pub(super) fn update_clones(&self, is_needed: impl Fn(&str) -> bool) -> Result<(), Failure> {
        let (mut failed, mut new) = (Vec::new(), Vec::new());
        for name in self.indexes() {
            let before = self.names_in(name);
            match clones::update(
                &self.manager,
                &self.root,
                name,
                &location(&self.index_url(name)),
            ) {
                Ok(()) => new.extend(
                    before
                        .and_then(|before| Some(&self.names_in(name)? - &before))
                        .into_iter()
                        .flatten(),
                ),
                Err(error) if plugset_store::interrupt::requested() => return Err(error.into()),
                Err(error) if is_needed(name) => failed.push((name, Failure::from(error))),
                Err(error) => Failure::from(error).warn(self.context),
            }
        }
        self.announce("New plugins available:", &new);
        let names = failed
            .iter()
            .map(|(name, _)| *name)
            .collect::<Vec<_>>()
            .join(", ");
        if failed.is_empty() {
            return Ok(());
        }
        for (_, failure) in failed {
            failure.report();
        }
        Err(Failure::new(
            "index-not-updated",
            format!("failed to update the following indexes: {names}"),
        ))
    }

    fn announce(&self, heading: &str, items: &[String]) {
        if !items.is_empty() {
            self.context.status(heading);
        }
        for item in items {
            self.context
                .status(&format!("  * {}", text::one_line(item)));
        }
    }

    pub(super) fn update(&self) -> Result<(), Failure> {
        self.update_clones(|_| true)?;
        self.context
            .status("Updated the local copy of each plugin index.");
        let upgrade = |(name, receipt): (&String, &manifest::Manifest)| {
            let (_, newer) = self.newer(name, receipt).ok()??;
            Some(format!("{name} {} -> {newer}", receipt.spec.version))
        };
        let upgrades: Vec<_> = self.receipts()?.iter().filter_map(upgrade).collect();
        self.announce("Upgrades available for installed plugins:", &upgrades);
        Ok(())
    }

    pub(super) fn index(&self, command: &Command) -> Result<(), Failure> {
        if let Command::Add { name, .. } | Command::Remove { name, .. } = command
            && !is_valid_index_name(name)
        {
            return Err(Failure::new(
                "bad-name",
                format!("`{name}` is an invalid index name: use letters, digits, `-` and `_`"),
            ));
        }
        let dir = |name: &str| self.root.join("index").join(name);
        match command {
            Command::List => {
                let rows = self
                    .set
                    .indexes
                    .iter()
                    .map(|(name, url)| [name.clone(), strip_credentials(url)]);
                Ok(output::print(&output::table(["INDEX", "URL"], rows))?)
            }
            Command::Add { name, .. } if files::exists(&dir(name)) => Err(Failure::new(
                "exists",
                format!("the index `{name}` exists already"),
            )),
            Command::Add { name, url } => {
                clones::update(&self.manager, &self.root, name, &location(url))?;
                self.context.status("WARNING: You have added a new index. Its plugins run with your rights, so install only those that you trust.");
                Ok(())
            }
            Command::Remove { name, force: false } if !files::exists(&dir(name)) => Err(
                Failure::new("unknown-index", format!("there is no index `{name}`")),
            ),
            Command::Remove { name, force } => {
                let users: Vec<_> = self
                    .receipts()?
                    .into_iter()
                    .filter(|(_, receipt)| receipt.index_name() == name)
                    .map(|(plugin, _)| plugin)
                    .collect();
                if !users.is_empty() && !force {
                    let message = format!(
                        "plugins from the index `{name}` are still installed: {}",
                        text::list_some(&users, 8)
                    );
                    return Err(Failure::new("index-in-use", message)
                        .with_hint("uninstall them first, or pass --force".to_owned()));
                }
                Ok(files::remove(&dir(name))?)
            }
        }
    }
}
