//! Takes a plugin's own path out of what its hook wrote, and puts the final path in. That makes
//! the result's digest the same wherever the hook ran.

use std::path::Path;

use memchr::memmem;
use plugset_manifest::relpath;
use plugset_store::tree::{File, Node, Tree};
use plugset_sync::Result;

/// Stands for the plugin's directory in a hook's result. Locks and bundles depend on it.
const PLACEHOLDER: &[u8] = b"@@PLUGSET_PLUGIN_DIR@@";
/// A larger file is not taken for text.
const MAX_TEXT_BYTES: usize = 1 << 20;

/// The content of a text file that holds `needle`.
fn text_with(file: &File, needle: &[u8]) -> Result<Option<Vec<u8>>> {
    if file.size > MAX_TEXT_BYTES as u64 {
        return Ok(None);
    }
    Ok(Some(file.read(MAX_TEXT_BYTES)?)
        .filter(|bytes| memmem::find(bytes, needle).is_some() && !bytes.contains(&0)))
}

fn replaced(bytes: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let (mut out, mut done) = (Vec::new(), 0);
    for at in memmem::find_iter(bytes, from) {
        out.extend([&bytes[done..at], to].concat());
        done = at + from.len();
    }
    [&out, &bytes[done..]].concat()
}

/// Searches a file of any size, a piece at a time.
pub(crate) fn contains(file: &File, needle: &[u8]) -> Result<bool> {
    use std::io::Read;
    let (mut reader, mut window) = (file.open()?, Vec::new());
    while (&mut reader)
        .take(MAX_TEXT_BYTES as u64)
        .read_to_end(&mut window)?
        > 0
    {
        if memmem::find(&window, needle).is_some() {
            return Ok(true);
        }
        window.drain(..window.len().saturating_sub(needle.len()));
    }
    Ok(false)
}

/// Replaces `dir` in the text files and links that differ from `source`. Says whether no other file holds it.
pub(super) fn unbind(tree: &mut Tree, source: &Tree, dir: &Path) -> Result<bool> {
    let dir = dir.to_string_lossy();
    let (mut rewritten, mut is_free) = (Vec::new(), true);
    for (path, node) in tree
        .iter()
        .filter(|(path, node)| source.get(path) != Some(node))
    {
        match node {
            Node::Link(target) => {
                let inside = relpath::below(target, &dir)
                    .map(|inside| relpath::between(relpath::parent(path), inside));
                rewritten.extend(inside.map(|relative| (path.to_owned(), Node::Link(relative))));
            }
            Node::File(file) => match text_with(file, dir.as_bytes())? {
                Some(text) => rewritten.push((
                    path.to_owned(),
                    Node::File(File::from_bytes(
                        replaced(&text, dir.as_bytes(), PLACEHOLDER),
                        file.executable,
                    )),
                )),
                None => is_free = is_free && !contains(file, dir.as_bytes())?,
            },
            Node::Dir => {}
        }
    }
    rewritten
        .into_iter()
        .try_for_each(|(path, node)| tree.insert(&path, node))?;
    Ok(is_free)
}

/// Puts `dir` where [`unbind`] took a path out. Says whether there was such a place.
pub(super) fn bind(tree: &mut Tree, dir: &Path) -> Result<bool> {
    let mut is_bound = false;
    for (_, file) in tree.files_mut() {
        if let Some(text) = text_with(file, PLACEHOLDER)? {
            *file = File::from_bytes(
                replaced(&text, PLACEHOLDER, dir.to_string_lossy().as_bytes()),
                file.executable,
            );
            is_bound = true;
        }
    }
    Ok(is_bound)
}
