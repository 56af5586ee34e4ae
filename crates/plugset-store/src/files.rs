//! Small file operations that never leave half a result.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::paths::Real;
use plugset_manifest::{Environment, variables};

use crate::os;

pub use crate::lock::{Access, Lock};

/// Whether anything is at `path`, a dangling link included.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Whether `path` is a directory, and no link to one.
pub fn is_real_dir(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

/// Turns "not found" into `None`.
pub fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            Ok(None)
        }
        result => result.map(Some),
    }
}

/// The children of `dir` by name; none if it does not exist.
pub fn children(dir: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = if_found(fs::read_dir(dir))?.into_iter().flatten();
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    // They have one parent, so their text has the order of their components, and is quicker to compare.
    paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    Ok(paths)
}

/// The last component of `path`, as text.
pub fn name_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// Makes a directory that everyone can read, whatever the umask.
pub fn create_dir(path: &Path) -> io::Result<()> {
    fs::create_dir(path)?;
    os::set_mode(path, 0o755)
}

/// Like [`create_dir`], with the missing parents.
pub fn create_dirs(path: &Path) -> io::Result<()> {
    for dir in missing_dirs(path) {
        create_dir(&dir).or_else(|error| if dir.is_dir() { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

/// `path` and those of its parents that are no directory yet, outermost first.
pub fn missing_dirs(path: &Path) -> Vec<PathBuf> {
    let mut missing: Vec<_> = path
        .ancestors()
        .take_while(|dir| !dir.as_os_str().is_empty() && !dir.is_dir())
        .map(Path::to_owned)
        .collect();
    missing.reverse();
    missing
}

/// Removes a file, link or directory tree, if there is one. Read-only directories go too.
pub fn remove(path: &Path) -> io::Result<()> {
    match if_found(fs::symlink_metadata(path))? {
        None => Ok(()),
        Some(metadata) if !metadata.is_dir() => if_found(os::remove_file(path)).map(drop),
        Some(_) => fs::remove_dir_all(path).or_else(|error| {
            os::set_mode(path, 0o700).map_err(|_| error)?;
            children(path)?.iter().try_for_each(|child| remove(child))?;
            os::remove_dir(path)
        }),
    }
}

/// Copies a file, link or directory tree as it is, with hard links where `link` allows and they work.
pub fn duplicate(from: &Path, to: &Path, link: bool) -> io::Result<()> {
    let metadata = fs::symlink_metadata(from)?;
    if metadata.is_symlink() {
        os::symlink(&fs::read_link(from)?, to)
    } else if metadata.is_dir() {
        fs::create_dir(to)?;
        for entry in fs::read_dir(from)? {
            let entry = entry?;
            duplicate(&entry.path(), &to.join(entry.file_name()), link)?;
        }
        fs::set_permissions(to, metadata.permissions())
    } else if !metadata.is_file() || (link && std::fs::hard_link(from, to).is_ok()) {
        Ok(())
    } else {
        fs::copy(from, to).map(drop)
    }
}

/// Renames, or where that cannot be done copies beside `to`, renames the copy and removes `from`.
pub fn relocate(from: &Path, to: &Path) -> io::Result<()> {
    match os::rename(from, to) {
        Err(error) if os::must_copy_to_rename(&error) => {
            let partial = to.with_added_extension("partial");
            remove(&partial)?;
            duplicate(from, &partial, false)?;
            os::rename(&partial, to)?;
            remove(from)
        }
        result => result,
    }
}

/// A temporary file in `dir`, with errors that name the directory.
pub fn temporary_in(dir: &Path) -> io::Result<tempfile::NamedTempFile> {
    (tempfile::Builder::new()
        .prefix(".plugset-")
        .tempfile_in(dir))
    .map_err(|error| {
        io::Error::new(
            error.kind(),
            format!(
                "cannot create a file in `{}`: {}",
                dir.display(),
                error.kind()
            ),
        )
    })
}

/// Replaces the file at `path` in one step with what `write` produces. A link is followed, and an
/// existing file keeps its permissions.
pub fn replace_with<E: From<io::Error>>(
    path: &Path,
    write: impl FnOnce(&mut tempfile::NamedTempFile) -> Result<(), E>,
) -> Result<(), E> {
    let may_lead_elsewhere = path.is_symlink() || path.iter().any(|part| part == "..");
    let path = may_lead_elsewhere
        .then(|| path.real().ok())
        .flatten()
        .unwrap_or_else(|| plugset_manifest::dirs::absolute(path));
    let mut file = temporary_in(path.parent().unwrap_or(&path))?;
    write(&mut file)?;
    os::set_mode(
        file.path(),
        path.metadata().map_or(0o644, |old| os::mode(&old)),
    )?;
    Ok(rename_file(&file.into_temp_path(), &path)?)
}

pub fn replace(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    replace_with(path, |file| file.write_all(bytes.as_ref()))
}

/// Like [`replace`], for a file that a power cut must not leave empty.
pub fn replace_durably(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    replace_with(path, |file| {
        file.write_all(bytes.as_ref())
            .and_then(|()| file.as_file().sync_data())
    })
}

/// Creates a file that only its owner can read.
pub fn create_private(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = fs::File::create_new(path)?;
    os::set_mode(path, 0o600)?;
    file.write_all(bytes)
}

/// Renames a file over another. One that is mounted into a container can only be written in place.
pub fn rename_file(from: &Path, to: &Path) -> io::Result<()> {
    match os::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::ResourceBusy => {
            fs::write(to, fs::read(from)?)?;
            fs::remove_file(from)
        }
        result => result,
    }
}

/// The first program called `name` on `PATH`.
pub fn which(environment: &Environment, name: &str) -> Option<PathBuf> {
    let dirs = environment.paths(&variables::PATH);
    dirs.iter()
        .find_map(|dir| program_at(environment, &dir.join(name)))
}

/// The program that `path` names. On Windows its ending, such as `.exe` or `.cmd`, may be left out.
pub fn program_at(environment: &Environment, path: &Path) -> Option<PathBuf> {
    let (endings, name) = (
        os::program_endings(environment),
        name_of(path).to_lowercase(),
    );
    if endings.iter().any(|ending| name.ends_with(ending)) && is_program(path) {
        return Some(path.to_owned());
    }
    let with_ending = |ending: &String| {
        let mut whole = path.as_os_str().to_owned();
        whole.push(ending);
        PathBuf::from(whole)
    };
    let more = endings.iter().filter(|ending| !ending.is_empty());
    more.map(with_ending).find(|path| is_program(path))
}

/// Whether `path` leads to a file with the execute bit, or on Windows to any file.
pub fn is_program(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|found| found.is_file() && (os::is_executable(&found) || !os::HAS_MODES))
}
