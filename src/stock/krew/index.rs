//! `update` and `index`.

use plugset_krew::{clones, manifest};
use plugset_manifest::set::{UrlKind, is_valid_index_name, strip_credentials};
use plugset_manifest::text;
use plugset_store::files;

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
    pub(super) fn update_clones(&self) -> Result<(), Failure> {
        Ok(self.indexes().into_iter().try_for_each(|name| {
            clones::update(
                &self.manager,
                &self.root,
                name,
                &location(&self.index_url(name)),
            )
        })?)
    }

    pub(super) fn update(&self) -> Result<(), Failure> {
        self.update_clones()?;
        self.context
            .status("Updated the local copy of each plugin index.");
        for (name, receipt) in self
            .receipts()?
            .iter()
            .filter(|(_, receipt)| receipt.index_name() != manifest::DETACHED)
        {
            if let Ok(Some((_, newer))) = self.newer(name, receipt) {
                self.context.status(&text::one_line(&format!(
                    "  * {name} {} -> {newer}",
                    receipt.spec.version
                )));
            }
        }
        Ok(())
    }

    pub(super) fn index(&self, command: &Command) -> Result<(), Failure> {
        if let Command::Add { name, .. } | Command::Remove { name, .. } = command
            && !is_valid_index_name(name)
        {
            return Err(Failure::new(
                "bad-name",
                format!("`{name}` is not a valid index name: use letters, digits, `-` and `_`"),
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
            Command::Add { name, url } => Ok(clones::update(
                &self.manager,
                &self.root,
                name,
                &location(url),
            )?),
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
