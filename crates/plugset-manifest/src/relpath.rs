//! Slash-separated paths inside a plugin. The plugin's top directory is the empty string.

/// Resolves `.`, `..` and repeated slashes. A leading slash means the top directory.
/// Returns `None` when the path climbs above it.
pub fn clean(path: &str) -> Option<String> {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => {
                parts.pop()?;
            }
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

pub fn join(dir: &str, name: &str) -> String {
    match (dir, name) {
        ("", only) | (only, "") => only.to_owned(),
        _ => format!("{dir}/{name}"),
    }
}

pub fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(dir, _)| dir)
}

pub fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// What is left of `path` below `dir`; the empty string for `dir` itself.
pub fn below<'a>(path: &'a str, dir: &str) -> Option<&'a str> {
    match path.strip_prefix(dir)? {
        rest if dir.is_empty() || rest.is_empty() => Some(rest),
        rest => rest.strip_prefix('/'),
    }
}

/// The relative link text that leads from the directory `from` to `to`.
pub fn between(from: &str, to: &str) -> String {
    let split = |path| {
        str::split(path, '/')
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
    };
    let (from, to) = (split(from), split(to));
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    let mut parts = vec![".."; from.len() - shared];
    parts.extend(&to[shared..]);
    if parts.is_empty() {
        ".".to_owned()
    } else {
        parts.join("/")
    }
}

/// Whether `name` can be one component of a path on any system, and no option or hidden file.
pub fn is_safe_name(name: &str) -> bool {
    !name.is_empty()
        && name.len() <= 200
        && !name.starts_with(['.', '-'])
        && name
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"._-+".contains(&b))
}

/// Whether `path` names something below the top directory, just as [`clean`] would write it.
pub fn is_plain(path: &str) -> bool {
    let is_barred = |byte: &u8| *byte == 0 || (cfg!(windows) && matches!(byte, b':' | b'\\'));
    let climbs_on_windows =
        |name: &[u8]| name.split(|byte| *byte == b'\\').any(|part| part == b"..");
    let is_name = |name: &[u8]| {
        !matches!(name, b"" | b".") && !climbs_on_windows(name) && !name.iter().any(is_barred)
    };
    path.as_bytes().split(|byte| *byte == b'/').all(is_name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cleaning_stays_below_the_top() {
        assert_eq!(clean("/a/./b//../c/").as_deref(), Some("a/c"));
        assert_eq!(clean("a/../../b"), None);
        assert_eq!(below("ab/c", "a"), None);
        assert_eq!(below("a/c", "a"), Some("c"));
        assert_eq!(between("a/b", "a/c/d"), "../c/d");
    }
}
