//! What an upgrade moved, as the body of a pull request.

use plugset_manifest::set::hide_logins;
use plugset_manifest::text;
use plugset_sync::{LeftBehind, Move};

/// Someone else's text, in which nothing is read as Markdown, HTML or a mention.
fn code(words: &str) -> String {
    let line = text::one_line(&hide_logins(words))
        .replace('`', "'")
        .replace('|', "\u{a6}");
    if line.trim().is_empty() {
        String::new()
    } else {
        format!("`{line}`")
    }
}

fn row(moved: &Move) -> String {
    let version = |version: &Option<String>| version.as_deref().map_or("none".to_owned(), code);
    let link = moved.compare.as_ref().map(|url| {
        let url = url
            .replace('|', "%7C")
            .replace('(', "%28")
            .replace(')', "%29");
        format!("[compare]({url})")
    });
    format!(
        "| {} | {} | {} | {} |\n",
        code(&format!("{}:{}", moved.host, moved.name)),
        version(&moved.from),
        version(&moved.to),
        link.unwrap_or_default()
    )
}

fn section(title: &str, items: impl Iterator<Item = String>) -> String {
    let list: String = items.map(|item| format!("- {item}\n")).collect();
    if list.is_empty() {
        list
    } else {
        format!("\n### {title}\n\n{list}")
    }
}

pub fn markdown(moved: &[Move], left_behind: &LeftBehind) -> String {
    let table = if moved.is_empty() {
        "No plugin has moved.\n".to_owned()
    } else {
        let rows: String = moved.iter().map(row).collect();
        format!("| Plugin | From | To | Changes |\n|---|---|---|---|\n{rows}")
    };
    let label = |host, name: &str| code(&format!("{host}:{name}"));
    let concerns = moved.iter().flat_map(|each| {
        let concerns = each.review.iter();
        concerns.map(|concern| {
            format!(
                "{}, {}: {}",
                label(each.host, &each.name),
                concern.kind,
                code(&concern.message)
            )
        })
    });
    let held_back = left_behind.held_back.iter().map(|each| {
        format!(
            "{} stays at {}, and {} is out",
            label(each.host, &each.name),
            code(&each.version),
            code(&each.latest)
        )
    });
    let unchecked = left_behind
        .unchecked
        .iter()
        .map(|each| format!("{}: {}", label(each.host, &each.name), code(&each.reason)));
    [
        table,
        section("To review", concerns),
        section("Held back by the set", held_back),
        section("Not upgraded", unchecked),
    ]
    .concat()
}
