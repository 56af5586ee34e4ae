//! Edits the set and syncs, as one change: if the sync fails, the file is not touched.

use std::path::{Path, PathBuf};

use plugset_manifest::paths::{self, Real};
use plugset_manifest::set::{self, Entry, Source, UrlKind};
use plugset_manifest::{dirs, text};
use plugset_sync::Manager;
use plugset_sync::change::Request;
use plugset_sync::set::edit::Editor;

use crate::commands::sync::Options;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::summary;

/// `open` is called twice: to learn the root, and again once no other plugset can be editing the set.
pub fn edit_and_sync(
    context: &Context,
    options: &Options,
    open: impl Fn() -> Result<Editor, Failure>,
    edit: impl FnOnce(&Manager<'_>, &mut Editor, &mut Request) -> Result<(), Failure>,
) -> Outcome {
    context.json()?;
    let manager = context.manager(open()?.set())?;
    let session = options.session(&manager)?;
    let (mut editor, mut request) = (
        open()?,
        Request {
            is_meant_to_change: true,
            ..options.request()
        },
    );
    manager.refuse_emptied_set(editor.set())?;
    request.selection.check(editor.set())?;
    edit(&manager, &mut editor, &mut request)?;
    request.new_set = editor.bytes();
    let summary = manager.sync(&session, editor.set(), &request)?;
    if request.new_set.is_some() {
        context.status(&format!(
            "{} {}",
            if options.dry_run {
                "Would edit"
            } else {
                "Edited"
            },
            text::one_line(&editor.set().path.to_string_lossy())
        ));
    }
    summary::report(context, &manager.dirs, &summary, options.dry_run)
}

/// Like [`edit_and_sync`], for a command that has nothing to do without a set.
pub fn edit_existing_and_sync(
    context: &Context,
    options: &Options,
    edit: impl FnOnce(&Manager<'_>, &mut Editor, &mut Request) -> Result<(), Failure>,
) -> Outcome {
    edit_and_sync(
        context,
        options,
        || Ok(Editor::open(&context.set()?.path)?),
        edit,
    )
}

/// Where `init` writes: the file that is named or `--user` means, else here.
pub fn new_set_path(context: &Context) -> PathBuf {
    let choice = context.choice();
    if choice.is_named || context.global.user {
        choice.path.clone()
    } else {
        set::FILE_NAME.into()
    }
}

/// The entry with its path, which starts at `from`, written so that it holds in a set in `set_dir`.
pub fn rebased(mut entry: Entry, from: &Path, set_dir: &Path) -> Entry {
    if let Source::Path(path) | Source::Manifest(path) = &mut entry.source
        && UrlKind::of(path).is_none()
    {
        let real = |dir: &Path| dir.real().unwrap_or_else(|_| dirs::absolute(dir));
        let given = dirs::expand_home(path);
        if given.is_absolute() || real(from) != real(set_dir) {
            let whole = real(&from.join(given));
            *path = whole.strip_prefix(real(set_dir)).map_or_else(
                |_| whole.to_string_lossy().into_owned(),
                |inside| format!("./{}", inside.display()),
            );
        }
        *path = paths::with_slashes(&path);
    }
    entry
}
