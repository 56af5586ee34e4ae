//! `plugset.fs`

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::UNIX_EPOCH;

use fs_err as fs;
use mlua::{BString, Error, Lua, LuaString, Result, Table, Variadic};
use plugset_manifest::paths::Real;
use plugset_store::os as files;

use super::{Module, Options, Setting, denied};
use crate::lua::library::OUT_OF_MEMORY;
use crate::lua::value;
use crate::os;

pub(in crate::lua) fn path(bytes: &[u8]) -> PathBuf {
    os::os_string(bytes).into()
}

/// The path to use for `path`, unless the restricted mode forbids it. With `follow`, a link counts as its target.
pub(in crate::lua) fn permit(
    setting: &Setting,
    path: &Path,
    write: bool,
    follow: bool,
) -> Result<PathBuf> {
    let Some(grants) = &setting.limits.grants else {
        return Ok(path.to_owned());
    };
    let (action, flag) = if write {
        ("writing", "write")
    } else {
        ("reading", "read")
    };
    grants
        .path(path, write, follow)
        .ok_or_else(|| denied(&format!("{action} {}", path.display()), flag))
}

pub(in crate::lua) fn read_file(setting: &Setting, path: &Path) -> Result<Vec<u8>> {
    let (file, mut bytes) = (
        fs::File::open(permit(setting, path, false, true)?)?,
        Vec::new(),
    );
    file.take((setting.max_bytes() as u64).saturating_add(1))
        .read_to_end(&mut bytes)?;
    if bytes.len() > setting.max_bytes() {
        Err(Error::runtime(OUT_OF_MEMORY))
    } else {
        Ok(bytes)
    }
}

fn readable(setting: &Setting, name: &BString) -> Result<PathBuf> {
    permit(setting, &path(name), false, true)
}

fn writable(setting: &Setting, name: &BString) -> Result<PathBuf> {
    permit(setting, &path(name), true, true)
}

/// A directory entry that is to be moved or removed, be it a link.
fn movable(setting: &Setting, name: &BString) -> Result<PathBuf> {
    permit(setting, &path(name), true, false)
}

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let module = Module::new(lua, setting)?;
    module.add("read", |_, setting, name: BString| {
        read_file(setting, &path(&name)).map(BString::from)
    })?;
    module.add("write", write)?;
    module.add("exists", |_, setting, name| {
        Ok(readable(setting, &name)?.exists())
    })?;
    module.add("stat", stat)?;
    module.add("list", |lua, setting, name| {
        value::list(lua, names(&readable(setting, &name)?)?)
    })?;
    module.add("walk", walk)?;
    module.add("mkdir", |_, setting, name| {
        Ok(fs::create_dir_all(writable(setting, &name)?)?)
    })?;
    module.add("remove", remove)?;
    module.add("rename", |_, setting, (from, to)| {
        Ok(fs::rename(
            movable(setting, &from)?,
            movable(setting, &to)?,
        )?)
    })?;
    module.add("copy", copy)?;
    module.add("tempdir", |_, setting, ()| {
        let parent = permit(setting, &std::env::temp_dir(), true, true)?;
        Ok(tempfile::Builder::new()
            .prefix("plugset-lua-")
            .tempdir_in(parent)?
            .keep())
    })?;
    module.add("cwd", |_, _, ()| Ok(std::env::current_dir()?))?;
    module.add("join", join)?;
    module.add("basename", |_, _, name: BString| {
        Ok(path(&name).file_name().unwrap_or_default().to_owned())
    })?;
    module.add("dirname", |_, _, name: BString| {
        let whole = path(&name);
        Ok(Some(whole.parent().unwrap_or(&whole))
            .filter(|dir| *dir != Path::new(""))
            .unwrap_or(Path::new("."))
            .to_owned())
    })?;
    Ok(module.table)
}

fn join(_: &Lua, setting: &Setting, parts: Variadic<LuaString>) -> Result<PathBuf> {
    if parts
        .iter()
        .map(|part| part.as_bytes().len())
        .sum::<usize>()
        > setting.max_bytes()
    {
        return Err(Error::runtime(OUT_OF_MEMORY));
    }
    Ok(parts.iter().map(|part| path(&part.as_bytes())).collect())
}

fn write(
    _: &Lua,
    setting: &Setting,
    (name, content, options): (BString, LuaString, Option<Table>),
) -> Result<()> {
    let (path, options) = (
        writable(setting, &name)?,
        Options::new(options, &["append", "executable"])?,
    );
    let append = options.get("append")?.unwrap_or(false);
    let mut file = fs::OpenOptions::new()
        .create(true)
        .write(true)
        .append(append)
        .truncate(!append)
        .open(&path)?;
    file.write_all(&content.as_bytes())?;
    if options.get("executable")?.unwrap_or(false) {
        let mode = files::mode(&file.metadata()?);
        files::set_mode(&path, mode | (mode & 0o444) >> 2)?;
    }
    Ok(())
}

fn copy(_: &Lua, setting: &Setting, (from, to): (BString, BString)) -> Result<()> {
    let (from, to) = (readable(setting, &from)?, writable(setting, &to)?);
    if to.real().ok() == Some(from.real()?) {
        return Err(Error::runtime(format!(
            "cannot copy {} onto itself",
            from.display()
        )));
    }
    Ok(fs::copy(from, to).map(drop)?)
}

fn stat(lua: &Lua, setting: &Setting, name: BString) -> Result<Option<Table>> {
    let metadata = match fs::metadata(readable(setting, &name)?) {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            return Ok(None);
        }
        found => found?,
    };
    let kind = [
        (metadata.is_file(), "file"),
        (metadata.is_dir(), "directory"),
    ]
    .into_iter()
    .find(|(is, _)| *is);
    let table = lua.create_table_from([("type", kind.map_or("other", |(_, kind)| kind))])?;
    table.set("size", metadata.len())?;
    table.set(
        "modified",
        metadata
            .modified()?
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_secs(),
    )?;
    table.set("executable", files::is_executable(&metadata))?;
    Ok(Some(table))
}

fn names(dir: &Path) -> io::Result<Vec<PathBuf>> {
    let mut names = fs::read_dir(dir)?
        .map(|entry| Ok(entry?.file_name().into()))
        .collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

/// Every path below a directory but the directories, in order. Links are listed, not followed.
fn walk(lua: &Lua, setting: &Setting, name: BString) -> Result<Table> {
    let (top, shown) = (readable(setting, &name)?, path(&name));
    let found = value::list(lua, [mlua::Nil; 0])?;
    let mut pending: Vec<PathBuf> = names(&top)?.into_iter().rev().collect();
    while let Some(inner) = pending.pop() {
        if fs::symlink_metadata(top.join(&inner))?.is_dir() {
            pending.extend(
                names(&top.join(&inner))?
                    .iter()
                    .rev()
                    .map(|name| inner.join(name)),
            );
        } else {
            found.raw_push(shown.join(inner))?;
        }
    }
    Ok(found)
}

fn remove(_: &Lua, setting: &Setting, (name, options): (BString, Option<Table>)) -> Result<bool> {
    let path = movable(setting, &name)?;
    let recursive = Options::new(options, &["recursive"])?
        .get("recursive")?
        .unwrap_or(false);
    match fs::symlink_metadata(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
        Ok(found) if found.is_dir() && recursive => fs::remove_dir_all(path)?,
        Ok(found) if found.is_dir() => fs::remove_dir(path)?,
        _ => fs::remove_file(path)?,
    }
    Ok(true)
}
