//! The `info` section: what the catalog shows.

use plugset_lint::Severity;
use plugset_lint::check::{Check, Lookup};
use plugset_manifest::doc::{Node, Value};
use url::Url;

use crate::lint::rules;

pub(super) const VERSION_PLACEHOLDER: &str = "%VERSION%";
pub(super) const DATE_PLACEHOLDER: &str = "%TODAY%";

pub(super) fn check(root: &Node, check: &mut Check) {
    let Some(info) = root
        .field("info")
        .filter(|info| matches!(info.value, Value::Map(_)))
    else {
        return;
    };
    let is_version = |text| text == VERSION_PLACEHOLDER || semver::Version::parse(text).is_ok();
    if let Some((node, version)) = info
        .text("version")
        .filter(|(_, version)| !is_version(version))
    {
        let help = plugset_manifest::version::parse(version)
            .map(|fixed| format!("did you mean `{fixed}`?"));
        check
            .report(
                rules::SCHEMA,
                node,
                format!("`{version}` is not a semantic version"),
            )
            .maybe_help(help);
    }
    if let Some((node, date)) = info
        .text("updated")
        .filter(|(_, date)| *date != DATE_PLACEHOLDER && !is_date(date))
    {
        check.report(
            rules::SCHEMA,
            node,
            format!("`{date}` is not a date of the form YYYY-MM-DD"),
        );
    }
    if let Some(node) = info
        .field("keywords")
        .filter(|node| matches!(&node.value, Value::List(all) if all.is_empty()))
    {
        check.report(rules::SCHEMA, node, "`keywords` needs at least one item");
    }
    if info.word("description").is_empty() {
        check.report(
            rules::CATALOG,
            info,
            "there is no `description` for the catalog to show and search",
        );
    }
    let author = info.field("author");
    if let Some((node, email)) = author
        .text("email")
        .filter(|(_, email)| !email.contains('@'))
    {
        check.report(
            rules::SCHEMA,
            node,
            format!("`{email}` is not an email address"),
        );
    }
    let links = info.list("links").iter().chain(author);
    links
        .filter_map(|link| link.text("url"))
        .for_each(|(node, url)| absolute_url(node, url, check));
    for (node, path) in images(info).filter(|(_, path)| !is_package_path(path)) {
        check
            .report(
                rules::CATALOG,
                node,
                format!("the catalog refuses the path `{path}`"),
            )
            .help("give a path inside the plugin, such as img/logo.svg");
    }
    for (node, _) in
        logos(info).filter(|(_, path)| !path.is_empty() && !path.to_lowercase().ends_with(".svg"))
    {
        check
            .report(
                rules::CATALOG,
                node,
                "the published schema asks for logos in SVG",
            )
            .severity(Severity::Note);
    }
}

fn is_date(text: &str) -> bool {
    text.len() == 10
        && text.bytes().enumerate().all(|(at, b)| {
            if at == 4 || at == 7 {
                b == b'-'
            } else {
                b.is_ascii_digit()
            }
        })
}

pub(super) fn absolute_url(node: &Node, url: &str, check: &mut Check) {
    if Url::parse(url).is_err()
        || url.contains(|c: char| !c.is_ascii_graphic() || "<>\"{}|\\^`".contains(c))
    {
        check.report(rules::SCHEMA, node, format!("`{url}` is not a full URL"));
    }
}

fn logos(info: &Node) -> impl Iterator<Item = (&Node, &str)> {
    ["small", "large"]
        .into_iter()
        .filter_map(|size| info.field("logos")?.text(size))
}

/// The paths of the logos and screenshots.
pub(super) fn images(info: &Node) -> impl Iterator<Item = (&Node, &str)> {
    logos(info).chain(
        info.list("screenshots")
            .iter()
            .filter_map(|each| each.text("path")),
    )
}

pub(super) fn is_package_path(path: &str) -> bool {
    !path.is_empty() && !path.starts_with(['.', '/']) && !path.contains("://")
}
