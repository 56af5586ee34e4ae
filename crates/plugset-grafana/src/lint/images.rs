//! A plugin's logos, screenshots and other SVG files.

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::Package;
use plugset_manifest::doc::{MAX_BYTES, Node};
use plugset_manifest::relpath;
use xmlparser::{Token, Tokenizer};

use super::{info, rules};

/// PNG, JPEG and GIF. The catalog takes these and SVG.
const MAGICS: [&[u8]; 3] = [b"\x89PNG", b"\xff\xd8\xff", b"GIF8"];
const HEAD_BYTES: usize = 4 << 10;
/// Elements that run or embed something, or make a browser read what follows as HTML.
const UNSAFE_ELEMENTS: [&str; 11] = [
    "script",
    "iframe",
    "audio",
    "math",
    "annotation-xml",
    "template",
    "noscript",
    "noembed",
    "noframes",
    "plaintext",
    "xmp",
];

/// The images that the manifest names must be there.
pub(super) fn named(root: &Node, package: &Package<'_>, check: &mut Check) {
    let images = root.field("info").into_iter().flat_map(info::images);
    for (node, path) in images.filter(|(_, path)| info::is_package_path(path) && !package.has(path))
    {
        check.report(
            rules::MISSING_FILE,
            node,
            format!("the plugin has no file `{path}`"),
        );
    }
}

pub(super) fn screenshots(root: &Node, package: &Package<'_>, check: &mut Check) {
    let info = root.field("info");
    for (node, path) in info
        .list("screenshots")
        .iter()
        .filter_map(|each| each.text("path"))
    {
        let head = package
            .path(path)
            .and_then(|path| package.files.read(&path, HEAD_BYTES).ok());
        if head.is_some_and(|head| !is_image(&head)) {
            let message = format!("`{path}` is no PNG, JPEG, GIF or SVG image");
            check.report(rules::CATALOG, node, message);
        }
    }
}

fn is_image(head: &[u8]) -> bool {
    MAGICS.iter().any(|magic| head.starts_with(magic))
        || head.windows(4).any(|word| word == b"<svg")
}

/// Every SVG file below the package, those of nested plugins too.
pub(super) fn vectors(package: &Package<'_>, check: &mut Check) {
    let mut pending = vec![String::new()];
    while let Some(dir) = pending.pop() {
        for (name, is_dir) in package.children(&dir) {
            let path = relpath::join(&dir, &name);
            if is_dir && name != "node_modules" && !name.starts_with('.') {
                pending.push(path);
            } else if let Some(danger) = name
                .ends_with(".svg")
                .then(|| danger_in(package, &path))
                .flatten()
            {
                let message = format!("`{path}` has {danger}, which the catalog refuses as unsafe");
                check.report(rules::UNSAFE, Place::File, message);
            }
        }
    }
}

fn danger_in(package: &Package<'_>, path: &str) -> Option<String> {
    let path = package
        .path(path)
        .filter(|path| package.files.is_file(path))?;
    let bytes = package.files.read(&path, MAX_BYTES).ok()?;
    let text = String::from_utf8_lossy(&bytes);
    let mut tokens = Tokenizer::from(text.trim_start()).map_while(Result::ok);
    tokens.find_map(|token| match token {
        Token::ElementStart { local, .. } if UNSAFE_ELEMENTS.contains(&local.as_str()) => {
            Some(format!("the element `{local}`"))
        }
        Token::Attribute { prefix, local, .. }
            if prefix.is_empty() && local.to_lowercase().starts_with("on") =>
        {
            Some(format!("the event handler `{local}`"))
        }
        _ => None,
    })
}
