//! The all-or-nothing switch.
//!
//! New parts are staged inside each host's directory, where the host does not look, and renamed into
//! place. The journal is written before each thing that it describes. Until it says `committed`,
//! recovery undoes every step; after that, it finishes by renaming the state, lock and set into place.

mod failpoint;
mod journal;
pub(crate) mod ops;
pub(crate) mod previous;
mod session;
mod soundness;
mod step;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use fs_err as fs;
use plugset_manifest::paths::Real;
use plugset_manifest::relpath;
use plugset_store::digest::Digest;
use plugset_store::place::{Placer, Twins};
use plugset_store::tree::{Node, Tree};
use plugset_store::{files, interrupt, os, parallel};

use crate::records::bounds::{self, DirectPlaces, Place};
use crate::records::{Owner, State, portable, real};
use crate::{Error, Result};

use journal::Pending;
use previous::{Edit, LastChange, Slot, UserFile};
use step::Step;

use journal::Journal;
pub use session::{Session, recover_if_idle};

const STAGE_PREFIX: &str = ".plugset-stage-";
/// Helm looks one level down, Restish and Krew not at all, and Grafana everywhere but in `node_modules`.
const SLOTS_DIR: &str = "node_modules";
const TEMPORARY_PREFIX: &str = ".plugset-";

/// What a part becomes.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Nothing,
    /// What this tree has at the part's path.
    From(&'a Tree),
    CopyOf(&'a Path),
}

/// A change to one path in a host's directory.
pub(crate) struct Op<'a> {
    pub dir: &'a Path,
    pub part: &'a str,
    pub content: Content<'a>,
    /// Whether `rollback` should bring back what is there now.
    pub undoable: bool,
}

impl Op<'_> {
    fn parent(&self) -> Option<PathBuf> {
        self.dir.join(self.part).parent().map(Path::to_owned)
    }
}

pub(crate) struct Transaction<'a> {
    session: &'a Session<'a>,
    id: String,
    journal: Journal,
    /// The first step that touched each path that `rollback` should bring back.
    undoable: Vec<usize>,
    /// The files that new ones of the same content are linked to.
    pub twins: Option<Twins>,
}

impl<'a> Transaction<'a> {
    /// Runs `work` and commits, or undoes all that it did.
    pub(crate) fn run<T>(
        session: &'a Session<'a>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_nanos();
        let id = Digest::of(format!("{} {now}", std::process::id())).short()[..8].to_owned();
        let mut transaction = Self {
            session,
            id,
            journal: Journal::default(),
            undoable: Vec::new(),
            twins: None,
        };
        let engine = session.engine;
        let result = work(&mut transaction).and_then(|value| {
            interrupt::check()?;
            failpoint::reached("commit")?;
            transaction.journal.commit(&session.dir)?;
            Ok(value)
        });
        match result {
            Ok(value) => transaction
                .journal
                .finish(&engine.dirs, &session.dir, engine.reporter)
                .map(|()| value),
            Err(error) => match transaction.journal.undo(&engine.dirs, &session.dir) {
                Ok(()) => Err(error),
                Err(failed) => Err(Error::Several(vec![error, Error::Undo(Box::new(failed))])),
            },
        }
    }

    fn stored(&self, path: &Path) -> PathBuf {
        portable(&self.session.engine.dirs, path)
    }

    fn stage_name(&self) -> String {
        format!("{STAGE_PREFIX}{}", self.id)
    }

    fn stage(&self, host_dir: &Path) -> PathBuf {
        host_dir.join(self.stage_name()).join(SLOTS_DIR)
    }

    /// Fails if a change would reach through a link to something that is not a plugin.
    fn check_bounds(&self, ops: &[Op<'_>]) -> Result<()> {
        let engine = self.session.engine;
        let is_ours_already = |place: &Place<'_>| {
            let target = self.stored(&place.path());
            self.journal.steps.iter().any(|step| step.target == target)
        };
        let places = ops.iter().map(|op| Place {
            dir: op.dir,
            part: op.part,
        });
        let mut direct = DirectPlaces::default();
        let linked: Vec<_> = places
            .filter(|place| !direct.has(&engine.dirs, *place) && !is_ours_already(place))
            .collect();
        if linked.is_empty() {
            return Ok(());
        }
        let state = self.session.state()?;
        for place in linked {
            place.refuse_committed_links(&engine.dirs)?;
            if !self.session.hosts.may_displace(engine, &state, place) {
                return Err(Error::BehindLink(place.path()));
            }
        }
        Ok(())
    }

    /// Stages every new part, and then makes the changes in order.
    pub(crate) fn switch(&mut self, ops: &[Op<'_>]) -> Result<()> {
        if ops.is_empty() {
            return Ok(());
        }
        let session = self.session;
        self.check_bounds(ops)?;
        let first = self.journal.steps.len();
        self.announce_dirs(ops)?;
        let staged: Vec<_> = ops
            .iter()
            .enumerate()
            .map(|(at, op)| (op, self.stage(op.dir).join((first + at).to_string())))
            .collect();
        let placer = Placer::new(session.engine.link_mode).with_twins(self.twins.take());
        let ids = Error::gather(parallel::map(&staged, parallel::cores(), |(op, slot)| {
            stage(&placer, op, &Step::new_path(slot))
        }))?;
        failpoint::reached("staged")?;

        let mut touched: HashSet<PathBuf> = self
            .journal
            .steps
            .iter()
            .map(|step| step.target.clone())
            .collect();
        for ((op, slot), new_id) in staged.iter().zip(ids) {
            let step = Step {
                target: self.stored(&op.dir.join(op.part)),
                slot: self.stored(slot),
                puts: !matches!(op.content, Content::Nothing),
                new_id,
            };
            if touched.insert(step.target.clone()) && op.undoable {
                self.undoable.push(self.journal.steps.len());
            }
            self.journal.steps.push(step);
        }
        self.journal.save(&session.dir)?;
        for step in &self.journal.steps[first..] {
            interrupt::check()?;
            failpoint::reached("step")?;
            step.apply(&session.engine.dirs)?;
        }
        self.tell_hosts(ops);
        failpoint::reached("switched")
    }

    fn tell_hosts(&self, ops: &[Op<'_>]) {
        let Session { engine, hosts, .. } = self.session;
        for of_one_dir in ops.chunk_by(|one, next| one.dir == next.dir) {
            if let Some(host) = bounds::host_of(&engine.dirs, of_one_dir[0].dir) {
                for op in of_one_dir {
                    hosts.get(host).note_change(op.dir, op.part);
                }
            }
        }
    }

    /// Notes every directory that will be made, and makes the stages.
    fn announce_dirs(&mut self, ops: &[Op<'_>]) -> Result<()> {
        let mut stages: Vec<PathBuf> = ops.iter().map(|op| self.stage(op.dir)).collect();
        stages.sort();
        stages.dedup();
        let (removals, puts): (Vec<_>, Vec<_>) = ops
            .iter()
            .partition(|op| matches!(op.content, Content::Nothing));
        let parent = |op: &&Op<'_>| op.parent();
        let mut parents: Vec<PathBuf> = puts.iter().filter_map(parent).collect();
        parents.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        parents.dedup();
        let mut created: Vec<_> = stages
            .iter()
            .chain(&parents)
            .flat_map(|dir| files::missing_dirs(dir))
            .map(|dir| self.stored(&dir))
            .collect();
        created.sort();
        created.dedup();
        self.journal.created.extend(created);
        // A directory that held only the removed part, such as Krew's `store/NAME`, goes with it.
        let emptied = removals
            .iter()
            .filter(|op| op.part.matches('/').count() > 1 || op.part.starts_with('.'))
            .filter_map(parent);
        let emptied: Vec<_> = emptied
            .filter(|dir| !ops.iter().any(|op| op.dir == dir))
            .map(|dir| self.stored(&dir))
            .collect();
        self.journal.emptied.extend(emptied);
        let tops: Vec<_> = stages
            .iter()
            .filter_map(|stage| stage.parent())
            .map(|dir| self.stored(dir))
            .collect();
        self.journal.stages.extend(tops);
        let one_in_each_dir: BTreeMap<_, _> = ops
            .iter()
            .map(|op| ((op.dir.as_os_str(), relpath::parent(op.part)), op))
            .collect();
        let links = one_in_each_dir
            .values()
            .flat_map(|op| bounds::links_between(op.dir, &op.dir.join(op.part)));
        let marks: BTreeSet<_> = links.map(|link| link.join(self.stage_name())).collect();
        let stored_marks: Vec<_> = marks.iter().map(|mark| self.stored(mark)).collect();
        self.journal.marks.extend(stored_marks);
        self.journal.save(&self.session.dir)?;
        failpoint::reached("journal")?;
        let mut dirs = stages.iter().chain(&marks);
        Ok(dirs.try_for_each(|dir| files::create_dirs(dir))?)
    }

    /// Replaces or, with no `bytes`, removes a file once the switch is committed. If `was` is given and
    /// the file no longer has those bytes by then, someone has edited it, and it is left alone.
    pub(crate) fn write_after_commit(
        &mut self,
        path: &Path,
        bytes: Option<&[u8]>,
        was: Option<&[u8]>,
    ) -> Result<()> {
        let path = path
            .real()
            .ok()
            .filter(|_| path.is_symlink())
            .unwrap_or_else(|| plugset_manifest::dirs::absolute(path));
        let beside = path.with_file_name(format!(
            "{TEMPORARY_PREFIX}{}-{}",
            self.id,
            self.journal.files.len()
        ));
        let pending = Pending {
            target: self.stored(&path),
            temporary: bytes.is_some().then(|| self.stored(&beside)),
            mark: bytes.is_none().then(|| self.stored(&beside)),
            was: was.map(Digest::of),
        };
        self.journal.files.push(pending);
        self.journal.save(&self.session.dir)?;
        let cannot = |error: std::io::Error| {
            std::io::Error::new(
                error.kind(),
                format!("cannot write {}: {error}", path.display()),
            )
        };
        path.parent().map(files::create_dirs).transpose()?;
        std::fs::write(&beside, bytes.unwrap_or_default()).map_err(cannot)?;
        // Everything else can be made again after a power cut, but not the user's set or lock.
        if !path.starts_with(&self.session.dir) {
            fs::OpenOptions::new()
                .write(true)
                .open(&beside)?
                .sync_data()?;
        }
        os::set_mode(&beside, path.metadata().map_or(0o644, |old| os::mode(&old)))?;
        failpoint::reached("pending-file")
    }

    /// Keeps what was displaced, so that `rollback` can bring it back. `state` is what the change started from.
    pub(crate) fn keep_for_rollback(
        &mut self,
        owner: &Owner,
        state: &State,
        edits: &[(UserFile, Edit)],
    ) -> Result<()> {
        let dirs = &self.session.engine.dirs;
        let mut slots = Vec::new();
        for step in self.undoable.iter().map(|at| &self.journal.steps[*at]) {
            let kept = step
                .displaced(dirs)
                .map(|old| self.journal.kept.push(portable(dirs, &old)))
                .map(|()| self.journal.kept.len() - 1);
            let host_dir = step.slot.ancestors().nth(3).unwrap_or(&step.slot);
            let part = step
                .target
                .strip_prefix(host_dir)
                .unwrap_or(&step.target)
                .to_string_lossy()
                .replace('\\', "/");
            let is_filled = Some(files::exists(&real(dirs, &step.target)));
            slots.push(Slot {
                dir: host_dir.to_owned(),
                part,
                kept,
                is_filled,
            });
        }
        let next = self.session.dir.join(previous::NEXT_DIR);
        // The journal need not say so before the commit, because undoing always removes `next`.
        self.journal.keeps_previous = true;
        files::remove(&next)?;
        files::create_dir(&next)?;
        LastChange::new(owner, self.session.command, slots, state).save(&next, edits)
    }
}

/// Makes the part's new content at `path`, and the directory that it will go to. Gives what identifies it there.
fn stage(placer: &Placer, op: &Op<'_>, path: &Path) -> Result<Option<u64>> {
    match op.content {
        Content::Nothing => return Ok(None),
        Content::CopyOf(source) => files::duplicate(source, path, true)?,
        Content::From(tree) => match tree.get(op.part) {
            None | Some(Node::Dir) => placer.tree(&tree.subtree(op.part), path)?,
            Some(node) => placer.node(node, path)?,
        },
    }
    op.parent().as_deref().map(files::create_dirs).transpose()?;
    Ok(os::file_id(&fs::symlink_metadata(path)?))
}
