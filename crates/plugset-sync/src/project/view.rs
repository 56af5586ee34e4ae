//! A directory of links that shows a host the plugins of a project and the user's own, each name once.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs::Dirs;
use plugset_manifest::paths;
use plugset_store::digest::Digest;
use plugset_store::files::{self, Access, Lock};
use plugset_store::os;

use super::Project;
use crate::{Merging, Result};

pub struct View {
    merging: Merging,
    /// The directory that the host is pointed at.
    pub dir: PathBuf,
    /// The project's directory, and then the user's.
    pub sources: Vec<PathBuf>,
}

impl View {
    /// Shells in which the user's directories differ get different views.
    pub fn new(merging: Merging, project: &Project, of_project: &Dirs, of_user: &Dirs) -> Self {
        let sources = [of_project, of_user].map(merging.dirs).concat();
        let id = Digest::of(format!("{} {sources:?}", merging.variable)).short();
        let dir = project.shell_dir().join(&id[..8]);
        Self {
            merging,
            dir,
            sources,
        }
    }

    pub fn variable(&self) -> &'static str {
        self.merging.variable
    }

    /// What changes whenever a plugin comes, goes or is replaced in one of the directories.
    fn stamp(&self) -> String {
        let changed = |dir: &PathBuf| dir.metadata().and_then(|found| found.modified()).ok();
        let times: Vec<_> = self
            .sources
            .iter()
            .chain([&self.dir])
            .map(changed)
            .collect();
        format!("{times:?}")
    }

    /// Brings the links up to date. It works in place, because other shells are pointed at it too.
    pub fn refresh(&self) -> Result<()> {
        let stamp_file = self.dir.with_extension("stamp");
        if std::fs::read_to_string(&stamp_file).is_ok_and(|kept| kept == self.stamp()) {
            return Ok(());
        }
        files::create_dirs(&self.dir)?;
        let _held = Lock::dir(&self.dir, Access::Exclusive, &|_| {})?;
        let (mut links, names) = self.wanted_links()?;
        // Whatever goes, goes first, so that the host never sees a name twice.
        for path in files::children(&self.dir)? {
            let entry = path.file_name().unwrap_or_default();
            let target = path.read_link().ok().map(|target| paths::plain(&target));
            let is_ours = target
                .as_deref()
                .and_then(Path::parent)
                .is_some_and(|dir| self.sources.iter().any(|each| each == dir));
            let is_rival =
                || (self.merging.name_at)(&path).is_some_and(|name| names.contains(&name));
            if target.is_some() && links.get(entry) == target.as_ref() {
                links.remove(entry);
            } else if is_ours {
                files::remove(&path)?;
            } else if links.contains_key(entry) || is_rival() {
                self.set_aside(&path)?;
            }
        }
        for (entry, target) in links {
            os::link_to_dir(&target, &self.dir.join(entry))?;
        }
        Ok(files::replace(&stamp_file, self.stamp())?)
    }

    /// The target of each link, and the names of those plugins. The first plugin of a name wins.
    fn wanted_links(&self) -> Result<(BTreeMap<OsString, PathBuf>, HashSet<String>)> {
        let (mut links, mut names) = (BTreeMap::new(), HashSet::new());
        for source in &self.sources {
            for path in files::children(source)? {
                if !(self.merging.name_at)(&path).is_some_and(|name| names.insert(name)) {
                    continue;
                }
                // Scripts name their plugin by its directory, so that changes only if it is taken.
                let mut entry = path.file_name().unwrap_or_default().to_owned();
                while links.contains_key(&entry) {
                    entry.push("-own");
                }
                links.insert(entry, path);
            }
        }
        Ok((links, names))
    }

    /// Moves away what the stock tool has installed into the view, and is now in a plugin's way.
    fn set_aside(&self, path: &Path) -> Result<()> {
        let aside = self.dir.with_extension("displaced");
        files::create_dirs(&aside)?;
        let place = aside.join(path.file_name().unwrap_or_default());
        files::remove(&place)?;
        Ok(os::rename(path, &place)?)
    }
}
